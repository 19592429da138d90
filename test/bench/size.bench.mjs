import { bundle } from "./frame/bundle.mjs";
import { figure, printTable } from "./frame/report.mjs";

const BUNDLES = {
  "s3-seam: the three signing helpers":
    'export { createUploadIntent, getSignedDownloadUrl, getPublicUrl } from "s3-seam";',
  "s3-seam: put, get, head and delete": 'export { putObject, getObject, headObject, deleteObject } from "s3-seam";',
  "s3-seam: the whole root entry": 'export * from "s3-seam";',
  "s3-seam: uploadFile": 'export { uploadFile } from "s3-seam/client";',
  "s3-seam: uploadFile and createUploader": 'export * from "s3-seam/client";',
  "s3-seam: the element, with both": 'export * from "s3-seam/element"; export * from "s3-seam/client";',
  aws4fetch: 'export * from "aws4fetch";',
  s3mini: 'export * from "s3mini";',
  "AWS SDK: presigned GET and PUT": `
    export { S3Client, GetObjectCommand, PutObjectCommand } from "@aws-sdk/client-s3";
    export { getSignedUrl } from "@aws-sdk/s3-request-presigner";`,
  "AWS SDK: the operations of our root entry": `
    export {
      S3Client, GetObjectCommand, PutObjectCommand, HeadObjectCommand, DeleteObjectCommand, DeleteObjectsCommand,
      CopyObjectCommand, UploadPartCopyCommand, ListPartsCommand, ListMultipartUploadsCommand, paginateListObjectsV2,
    } from "@aws-sdk/client-s3";
    export { Upload } from "@aws-sdk/lib-storage";
    export { createPresignedPost } from "@aws-sdk/s3-presigned-post";
    export { getSignedUrl } from "@aws-sdk/s3-request-presigner";`,
};

export default async function size() {
  const rows = [];
  for (const [name, source] of Object.entries(BUNDLES)) {
    const { minifiedBytes, gzippedBytes } = await bundle(source);
    rows.push({ Bundle: name, Minified: figure(minifiedBytes), Gzipped: figure(gzippedBytes) });
  }
  printTable("Bundle size, bytes", rows, ["esbuild", "aws4fetch", "s3mini", "@aws-sdk/client-s3"]);
}
