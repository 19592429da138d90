export type { RetryPolicy } from "../core/async/retry.js";
export type { Body, Chunk } from "../core/bodies/body.js";
export { type Refusal, S3SeamError, type S3SeamErrorCode, type S3SeamErrorData } from "../core/errors.js";
export type { Attempt, RequestOptions } from "../core/http/call.js";
export type { ByteRange } from "../core/http/ranges.js";
export { joinKey } from "../core/objects/keys.js";
export type { MultipartUpload, OpenMultipartUpload, UploadedPart } from "../core/objects/multipart.js";
export type {
  ListedObject,
  ObjectAttributes,
  ObjectBody,
  ObjectInfo,
  ReadConditions,
  StoredObject,
  WriteConditions,
} from "../core/objects/objects.js";
export type { UploadPolicy, UploadScope } from "../core/uploads/upload-policy.js";
export { setMemoryBudget } from "../parts/memory-budget.js";
export type { PartOptions } from "../parts/plan.js";
export type { Progress, UploadOptions } from "../parts/upload.js";
export type { CustomerKeyOption } from "../s3/request/customer-key.js";
export type { Credentials } from "../s3/target/credentials.js";
export type { ProviderName, UrlStyle } from "../s3/target/providers.js";
export type { Target, TargetOptions } from "../s3/target/resolve-target.js";
export type { WriteOptions } from "../s3/write/object-headers.js";
export { type ConfirmUploadOptions, confirmUpload } from "./confirm-upload.js";
export { type CopyObjectOptions, copyObject } from "./copy-object.js";
export { type CreateTargetOptions, createTarget } from "./create-target.js";
export { type DeleteObjectOptions, deleteObject } from "./delete-object.js";
export { type DeleteObjectsResult, deleteObjects } from "./delete-objects.js";
export { type GetObjectOptions, getObject } from "./get-object.js";
export { type HeadObjectOptions, headObject, objectExists } from "./head-object.js";
export {
  type ListObjectsOptions,
  type ListPageOptions,
  listObjects,
  listPage,
  type ObjectPage,
} from "./list-objects.js";
export {
  abortMultipartUpload,
  completeMultipartUpload,
  createMultipartUpload,
  getSignedPartUrls,
  listMultipartUploads,
  listParts,
  type SignedPartUrl,
  uploadPart,
} from "./multipart.js";
export { createPostIntent, type PostIntent, type PostIntentOptions } from "./post-intent.js";
export { type PresignedRequest, type PresignRequestOptions, presignRequest } from "./presign-request.js";
export { getPublicUrl } from "./public-url.js";
export { createUploadStream, type PutObjectOptions, putObject, type UploadStream } from "./put-object.js";
export { type ServeObjectOptions, serveObject } from "./serve-object.js";
export { getSignedDownloadUrl, type SignedDownloadOptions } from "./signed-download-url.js";
export { type SignedFetchOptions, signedFetch } from "./signed-fetch.js";
export { getSignedUploadUrl, type SignedUploadOptions, type UploadIntent } from "./signed-upload-url.js";
export { createUploadIntent, type UploadIntentOptions } from "./upload-intent.js";
