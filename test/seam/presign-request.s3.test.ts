import { DeleteObjectCommand, GetObjectCommand, HeadObjectCommand, S3Client } from "@aws-sdk/client-s3";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";
import { getObject, headObject, presignRequest, putObject } from "s3-seam";
import { expect, test } from "vitest";
import { env, freshKey, targetSettings } from "../tooling/storage.mjs";

const send = ({ url, method, headers }, changes = {}) => fetch(url, { method, headers, ...changes });
const statusOf = async (...request) => (await send(...request)).status;
const stored = () => putObject(freshKey("a b+é"), "hello", { env });

test("a URL serves only its own method", async () => {
  const { key } = await stored();
  const [head, remove] = await Promise.all(["HEAD", "DELETE"].map((method) => presignRequest(key, { env, method })));
  expect((await send(head)).headers.get("content-length")).toBe("5");
  expect([await statusOf(head, { method: "DELETE" }), await statusOf(remove, { method: "GET" })]).toEqual([403, 403]);
  expect(await statusOf(remove)).toBe(204);
  expect(await headObject(key, { env })).toBeNull();
});

test("a caller's query stays text, and cannot be changed", async () => {
  const query = { "x-user": "a&X-Amz-Expires=9#é +\n", "x-odd name": 7, "x-flag": "" };
  const request = await presignRequest((await stored()).key, { env, query });
  expect(Object.fromEntries(new URL(request.url).searchParams)).toMatchObject({ ...query, "x-odd name": "7" });
  expect(await (await send(request)).text()).toBe("hello");
  expect(await statusOf({ ...request, url: request.url.replace("name=7", "name=8") })).toBe(403);
});

test("a caller's headers are bound", async () => {
  const request = await presignRequest((await stored()).key, { env, headers: new Headers({ Range: "bytes=1-2" }) });
  expect(await (await send(request)).text()).toBe("el");
  expect(await statusOf(request, { headers: { range: "bytes=0-4" } })).toBe(403);
});

test("a read holds to ifMatch", async () => {
  const { key, etag } = await stored();
  const statuses = [etag, "other"].map(async (ifMatch) => statusOf(await presignRequest(key, { env, ifMatch })));
  expect(await Promise.all(statuses)).toEqual([200, 412]);
});

test("a PUT binds its type, length and metadata", async () => {
  const key = freshKey();
  const headers = { "Content-Length": "5", "X-Amz-Meta-Owner": "ann" };
  const request = await presignRequest(key, { env, method: "PUT", contentType: "text/csv", headers });
  expect(request.headers).toEqual({ "content-type": "text/csv", "x-amz-meta-owner": "ann" });
  expect([await statusOf(request, { body: "longer" }), await statusOf(request, { body: "hello" })]).toEqual([403, 200]);
  expect(await getObject(key, { env })).toMatchObject({ contentType: "text/csv", metadata: { owner: "ann" } });
});

test.each([
  ["GET", GetObjectCommand],
  ["HEAD", HeadObjectCommand],
  ["DELETE", DeleteObjectCommand],
])("a %s has the signature that the AWS SDK gives it", async (method, Command) => {
  const { bucket: Bucket, provider: _provider, ...settings } = targetSettings;
  const noChecksums = { requestChecksumCalculation: "WHEN_REQUIRED", responseChecksumValidation: "WHEN_REQUIRED" };
  const client = new S3Client({ ...settings, ...noChecksums, forcePathStyle: true });
  const [Key, query, headers] = ["a b+é(1)", { "x-user": "é &=*" }, { "x-team": "a  b", constructor: "c" }];
  const ours = await presignRequest(Key, { env, method, query, headers, expiresInSec: 60 });

  const command = new Command({ Bucket, Key });
  const addOwn = (next) => (args) => {
    args.request.query = { ...query };
    Object.assign(args.request.headers, headers);
    return next(args);
  };
  command.middlewareStack.add(addOwn, { step: "build" });
  // The SDK would move this header into the query, where it only repeats the default.
  const payloadHash = new Set(["x-amz-content-sha256"]);
  const theirs = await getSignedUrl(client, command, {
    expiresIn: 60,
    signingDate: new Date(ours.expiresAt - 60_000),
    unhoistableHeaders: new Set(["X-Amz-Content-Sha256", ...payloadHash]),
    unsignableHeaders: payloadHash,
  });
  const parts = (url) => [new URL(url).pathname, Object.fromEntries(new URL(url).searchParams)];
  expect(parts(ours.url)).toEqual(parts(theirs));
});
