import { listMultipartUploads, listObjects, objectExists, putObject } from "s3-seam";
import { uploadFile } from "s3-seam/client";
import { afterAll, expect, test, vi } from "vitest";
import { startWorker } from "../../scripts/local-worker.mjs";
import { collect, MIB, sampleBytes, sha256, streamOf } from "../tooling/bodies.mjs";
import { env, freshKey, isCeph } from "../tooling/storage.mjs";

const MAX_BYTES = 20 * MIB;
const scope = crypto.randomUUID();
const prefix = `uploads/${scope}/`;
const worker = await startWorker({ ...env, API_TOKEN: "token", UPLOAD_SCOPE: scope, MAX_BYTES });
afterAll(worker.stop);

const Authorization = "Bearer token";
const call = (method, path, init = {}) =>
  fetch(worker.origin + path, { ...init, method, headers: { Authorization, ...init.headers }, duplex: "half" });

const named = async (listing, filename) => (await collect(listing)).filter(({ key }) => key.endsWith(filename));
const stored = (filename) => named(listObjects({ env, prefix }), filename);
const open = (filename) => named(listMultipartUploads({ env, prefix }), filename);

const WAYS = {
  direct: (file) => uploadFile(file, { endpoint: `${worker.origin}/upload`, headers: { Authorization } }),
  raw: (file) => call("POST", `/files?filename=${file.name}`, { body: file.stream() }),
  form(file) {
    const body = new FormData();
    body.append("file", file);
    return call("POST", "/form", { body });
  },
  tus(file) {
    const upload = { "Upload-Length": file.size, "Upload-Metadata": `filename ${btoa(file.name)}` };
    const headers = { ...upload, "Tus-Resumable": "1.0.0", "Content-Type": "application/offset+octet-stream" };
    return call("POST", "/tus", { headers, body: file });
  },
};

test.each(Object.keys(WAYS))("a %s upload can be listed, downloaded and deleted", async (way) => {
  const bytes = sampleBytes(9 * MIB);
  await WAYS[way](new File([bytes], `${way}.bin`));
  const { files } = await (await call("GET", "/files")).json();
  expect(files).toMatchObject([{ key: expect.stringMatching(`^${prefix}.+-${way}.bin$`), size: bytes.length }]);
  const [{ key }] = files;
  expect(sha256(await (await call("GET", `/files/${key}`)).bytes())).toBe(sha256(bytes));
  expect((await call("DELETE", `/files/${key}`)).status).toBe(204);
  expect(await objectExists(key, { env })).toBe(false);
});

test("a download has the name that its file was sent with, in any script", async () => {
  const { key } = await WAYS.direct(new File(["hello"], "отчёт.txt"));
  const { headers } = await call("HEAD", `/files/${key}`);
  expect(headers.get("content-disposition")).toContain(`UTF-8''${encodeURIComponent("отчёт.txt")}`);
  await call("DELETE", `/files/${key}`);
});

test("the status pages tell of the store and count requests", async () => {
  expect(await (await call("GET", "/status/health")).json()).toMatchObject({ status: "ok" });
  const { routes } = await (await call("GET", "/status/stats")).json();
  expect(routes).toContainEqual(expect.objectContaining({ handler: "status", route: "health" }));
});

const start = (fields) => ({ body: JSON.stringify({ filename: "refused.bin", size: 1, ...fields }) });
test.each([
  ["POST", "/upload/start", start({ size: MAX_BYTES + 1 }), 413, "OBJECT_TOO_LARGE"],
  ["POST", "/upload/start", start({ contentType: "text/html" }), 415, "CONTENT_TYPE_NOT_ALLOWED"],
  ["GET", "/session", {}, 405, "INVALID_REQUEST"],
  ["GET", "/constructor", {}, 404, "NO_ROUTE"],
  ["POST", "/", {}, 404, "NO_ROUTE"],
])("%s %s with %j is refused with %i", async (method, path, init, status, code) => {
  const response = await call(method, path, init);
  const error = { code: `STORAGE_${code}`, message: expect.any(String) };
  expect([response.status, await response.json()]).toMatchObject([status, { error }]);
});

test("a key outside the Worker's folder is not deleted", async () => {
  const { key } = await putObject(freshKey(), "mine", { env });
  expect((await call("DELETE", `/files/${key}`)).status).toBe(403);
  expect(await objectExists(key, { env })).toBe(true);
});

test("a stream one byte over the limit is refused, and leaves nothing", async () => {
  const response = await call("POST", "/files?filename=big.bin", { body: streamOf(sampleBytes(MAX_BYTES + 1)) });
  expect([response.status, (await response.json()).error.code]).toEqual([413, "STORAGE_OBJECT_TOO_LARGE"]);
  expect(await stored("big.bin")).toEqual([]);
  if (isCeph) expect(await open("big.bin")).toEqual([]);
});

// Miniflare cannot list open uploads.
if (isCeph) {
  test("a client that hangs up leaves no object and no open upload", async () => {
    const client = new AbortController();
    const body = new ReadableStream({ start: (controller) => controller.enqueue(sampleBytes(17 * MIB)) });
    const sending = call("POST", "/files?filename=cut.bin", { body, signal: client.signal }).catch(() => {});
    await vi.waitFor(async () => expect(await open("cut.bin")).toHaveLength(1), 25_000);
    client.abort();
    await sending;
    await vi.waitFor(async () => expect(await open("cut.bin")).toEqual([]), 25_000);
    expect(await stored("cut.bin")).toEqual([]);
  });
}
