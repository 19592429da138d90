// An S3 server that does as little as it can, so that the client is what is measured. It checks no signature.
//   PUT and multipart  Counts the bytes and drops them. Under `hashed/` it also takes their SHA-256.
//   GET pattern/<size> That many bytes of the pattern, or a range of whole MiB. HEAD gives its size and its MD5.
//   GET ?list-type=2   A listing of `listed/<count>/`, in the form that AWS gives.
import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { createLinkShaper } from "./link-shaper.mjs";
import { CHUNK_BYTES, MIB, patternChunk } from "./pattern.mjs";

const ETAG = '"9b2cf535f27731c974343645a3985328"';
const MAX_KEPT_BLOCKS = 512;
const objects = new Map();
const uploads = new Map();
const pages = new Map();
const patternBlocks = [];
const patternEtags = new Map();

const xml = (root, content) =>
  `<?xml version="1.0" encoding="UTF-8"?>\n<${root} xmlns="http://s3.amazonaws.com/doc/2006-03-01/">${content}</${root}>`;

async function receive(request, isKept) {
  const body = { size: 0, chunks: [] };
  request.on("data", (chunk) => {
    body.size += chunk.length;
    if (isKept) body.chunks.push(chunk);
  });
  await once(request, "end");
  return body;
}

function store(key, parts) {
  const hash = createHash("sha256");
  for (const chunk of parts.flatMap(({ chunks }) => chunks)) hash.update(chunk);
  objects.set(key, { key, size: parts.reduce((sum, { size }) => sum + size, 0), sha256: hash.digest("hex") });
}

function listPage(query) {
  const prefix = query.get("prefix");
  const count = Number(prefix.split("/")[1]);
  const from = Number(query.get("continuation-token") ?? 0);
  const to = Math.min(from + Math.min(Number(query.get("max-keys") ?? 1000), 1000), count);
  let content = `<Name>bench</Name><Prefix>${prefix}</Prefix><KeyCount>${to - from}</KeyCount><MaxKeys>1000</MaxKeys>`;
  if (query.has("encoding-type")) content += "<EncodingType>url</EncodingType>";
  content += `<IsTruncated>${to < count}</IsTruncated>`;
  if (to < count) content += `<NextContinuationToken>${to}</NextContinuationToken>`;
  for (let index = from; index < to; index++) {
    content +=
      `<Contents><Key>${prefix}photo-${String(index).padStart(6, "0")}.jpg</Key>` +
      `<LastModified>2026-01-02T03:04:05.000Z</LastModified><ETag>${ETAG.replaceAll('"', "&quot;")}</ETag>` +
      `<Size>${index}</Size><StorageClass>STANDARD</StorageClass></Contents>`;
  }
  return Buffer.from(xml("ListBucketResult", content));
}

/** The true MD5, since a download checks it. */
function patternEtag(size) {
  if (!patternEtags.has(size)) {
    const hash = createHash("md5");
    for (let at = 0; at < size; at += CHUNK_BYTES) hash.update(patternChunk(at / CHUNK_BYTES).subarray(0, size - at));
    patternEtags.set(size, `"${hash.digest("hex")}"`);
  }
  return patternEtags.get(size);
}

/** `size` is a whole number of MiB, or less than a chunk. */
async function sendPattern({ method, headers }, response, size) {
  const [first, last] = headers.range?.match(/\d+/g).map(Number) ?? [0, size - 1];
  if (headers.range) response.setHeader("content-range", `bytes ${first}-${last}/${size}`);
  response.setHeader("etag", patternEtag(size));
  const described = { "content-length": last + 1 - first, "last-modified": "Fri, 02 Jan 2026 03:04:05 GMT" };
  response.writeHead(headers.range ? 206 : 200, described);
  if (method === "HEAD") return;
  if (size < CHUNK_BYTES) return patternChunk(0).subarray(0, size);
  const length = MIB / CHUNK_BYTES;
  for (let block = first / MIB; block < (last + 1) / MIB; block++) {
    const bytes =
      patternBlocks[block] ?? Buffer.concat(Array.from({ length }, (_, index) => patternChunk(block * length + index)));
    if (block < MAX_KEPT_BLOCKS) patternBlocks[block] = bytes;
    if (!response.write(bytes)) await once(response, "drain");
  }
}

/** Returns the reply's body. */
async function answer(request, response) {
  const { pathname, search, searchParams: query } = new URL(request.url, "http://sink");
  const key = decodeURIComponent(pathname.split("/").slice(2).join("/"));
  const body = await receive(request, request.method === "POST" || key.startsWith("hashed/"));
  const uploadId = query.get("uploadId");
  response.setHeader("etag", ETAG);

  if (request.method === "PUT") {
    if (uploadId) uploads.get(uploadId).set(query.get("partNumber"), body);
    else store(key, [body]);
    return "";
  }
  if (/GET|HEAD/.test(request.method) && key) return sendPattern(request, response, Number(key.split("/")[1]));

  response.setHeader("content-type", "application/xml");
  if (query.has("list-type")) return pages.get(search) ?? pages.set(search, listPage(query)).get(search);
  if (query.has("uploads")) {
    const id = randomUUID();
    uploads.set(id, new Map());
    return xml("InitiateMultipartUploadResult", `<Bucket>bench</Bucket><Key>${key}</Key><UploadId>${id}</UploadId>`);
  }
  if (request.method !== "POST") throw new Error(`The sink does not serve ${request.method} ${pathname}.`);
  const numbers = String(Buffer.concat(body.chunks)).match(/(?<=<PartNumber>)\d+/g);
  store(
    key,
    numbers.map((number) => uploads.get(uploadId).get(number)),
  );
  uploads.delete(uploadId);
  return xml("CompleteMultipartUploadResult", `<Bucket>bench</Bucket><Key>${key}</Key><ETag>${ETAG}</ETag>`);
}

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

const ready = listen(
  createServer({ keepAliveTimeout: 600_000 }, async (request, response) =>
    response.end(await answer(request, response)),
  ),
);

process.on("disconnect", () => process.exit());
process.on("message", async ({ link, take }) => {
  if (take === undefined) {
    const port = await ready;
    process.send({ port: link ? await listen(createLinkShaper(port, link)) : port });
    return;
  }
  const taken = [...objects.values()].filter(({ key }) => key.startsWith(take));
  for (const { key } of taken) objects.delete(key);
  process.send(taken);
});
