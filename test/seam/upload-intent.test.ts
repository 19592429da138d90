import * as fc from "fast-check";
import { createPostIntent, createTarget, createUploadIntent, getSignedUploadUrl } from "s3-seam";
import { afterEach, expect, test, vi } from "vitest";
import contentTypes from "../cases/content-types.json";
import filenames from "../cases/filenames.json";
import { codeOf } from "../tooling/failure.mjs";
import { offlineEnv as env } from "../tooling/offline.mjs";

const upload = { env, prefix: "docs", scope: "u1", filename: "a.png", contentType: "image/png" };
const intentFor = (options) => createUploadIntent({ ...upload, allowedContentTypes: ["image/png"], ...options });
const nameIn = ({ key }) => /^docs\/u1\/[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}-([\w.-]{1,128})$/.exec(key)[1];
const signedHeaders = ({ uploadUrl }) => new URL(uploadUrl).searchParams.get("X-Amz-SignedHeaders");

afterEach(() => void vi.useRealTimers());

test("an intent is plain data that expires in 900 s and needs only Content-Type", async () => {
  vi.setSystemTime(1e12 + 400);
  const intent = await intentFor({ bytes: 10 });
  expect(intent).toStrictEqual({
    uploadUrl: expect.stringContaining(`/files/${intent.key}?`),
    key: expect.stringMatching(/-a\.png$/),
    expiresAt: 1e12 + 900_000,
    method: "PUT",
    headers: { "Content-Type": "image/png" },
  });
  expect((await intentFor({})).key).not.toBe(intent.key);
});

test("the type is always signed, and the length whenever it is given", async () => {
  expect(signedHeaders(await intentFor({ maxBytes: 10 }))).toBe("content-type;host");
  expect(signedHeaders(await intentFor({ bytes: 0 }))).toBe("content-length;content-type;host");
  expect(signedHeaders(await intentFor({ bytes: 10, maxBytes: 10 }))).toBe("content-length;content-type;host");
});

test.each(filenames.cases)("filename %# keeps a safe form in the key", async ({ filename, pattern }) => {
  expect(nameIn(await intentFor({ filename }))).toMatch(new RegExp(pattern));
});

test("any filename gives a key inside the scope", () =>
  fc.assert(
    fc.asyncProperty(
      fc.string({ unit: fc.constantFrom(..."a./\\ é\0%", "\ud800"), maxLength: 300 }),
      async (filename) => {
        expect(nameIn(await intentFor({ filename }))).not.toMatch(/^\.|\.\./);
      },
    ),
    { seed: 1, numRuns: 300 },
  ));

test.each(contentTypes.cases)(
  "$contentType in $allowedContentTypes is allowed: $allowed",
  async ({ allowed, contentType, allowedContentTypes }) => {
    const intent = intentFor({ filename: "a", contentType, allowedContentTypes });
    if (allowed) expect((await intent).headers["Content-Type"]).toBe(contentType || "application/octet-stream");
    else expect(await codeOf(intent)).toBe("STORAGE_CONTENT_TYPE_NOT_ALLOWED");
  },
);

test.each([
  ...[[], undefined, "image/png"].map((allowedContentTypes) => [{ allowedContentTypes }, "NO_ALLOWED_CONTENT_TYPES"]),
  ...[-1, 1.5, Number.NaN, Infinity, "5", null].map((bytes) => [{ bytes }, "INVALID_BYTES"]),
  ...[Number.NaN, -1, "5"].map((maxBytes) => [{ bytes: 1, maxBytes }, "INVALID_BYTES"]),
  ...["", " ", ".", "..", "a/b", "a\\b", undefined].map((prefix) => [{ prefix }, "INVALID_PREFIX"]),
  ...["", ".", "..", "a/b", "a\nb", 7].map((scope) => [{ scope }, "INVALID_SCOPE"]),
  ...[0, 1.5, 604_801, "60", Number.NaN].map((expiresInSec) => [{ expiresInSec }, "INVALID_EXPIRY"]),
  [{ bytes: 11, maxBytes: 10 }, "OBJECT_TOO_LARGE"],
  [{ bytes: 1, maxBytes: 0 }, "OBJECT_TOO_LARGE"],
  [{ bytes: 6e9 }, "OBJECT_TOO_LARGE"],
  [{ filename: undefined }, "INVALID_ARGUMENT"],
  [{ sha256: "abc" }, "INVALID_ARGUMENT"],
  [{ cacheControl: "a\r\nx-amz-acl: public-read" }, "INVALID_ARGUMENT"],
  [{ metadata: { "a b": "c" } }, "INVALID_ARGUMENT"],
  [{ metadata: { a: 1 } }, "INVALID_ARGUMENT"],
  [{ metadata: { a: "x".repeat(2048) } }, "INVALID_ARGUMENT"],
  [{ metadata: { a: "€".repeat(683) } }, "INVALID_ARGUMENT"],
  [{ metadata: { a: "1", A: "2" } }, "INVALID_ARGUMENT"],
  [{ metadata: new Map([["a", "b"]]) }, "INVALID_ARGUMENT"],
  [{ writeOnce: true, ifMatch: "abc" }, "INVALID_ARGUMENT"],
  [{ tags: { a: "b" } }, "UNSUPPORTED"],
  [{ customerKey: new Uint8Array(32) }, "UNSUPPORTED"],
])("%o is refused with %s", async (options, code) => {
  expect(await codeOf(intentFor(options))).toBe(`STORAGE_${code}`);
});

test("a key of the caller's own gets the same checks", async () => {
  const options = { env, contentType: "image/gif", allowedContentTypes: ["image/png"] };
  expect(await codeOf(getSignedUploadUrl("a", options))).toBe("STORAGE_CONTENT_TYPE_NOT_ALLOWED");
  expect(await getSignedUploadUrl("a", { env })).toMatchObject({
    key: "a",
    headers: { "Content-Type": "application/octet-stream" },
  });
});

test.each([
  ["a.zip", "application/x-zip-compressed", "application/zip", "application/x-zip-compressed"],
  ["a.docx", "file", "*/*", "application/vnd.openxmlformats-officedocument.wordprocessingml.document"],
  ["Größe.CSV", "application/octet-stream", ".csv", "text/csv"],
  ["a.vsdx", "application/vnd.ms-visio.drawing.main+xml", "*/*", "application/vnd.ms-visio.drawing"],
])("%s labelled %s under %s is signed as %s, in a URL and in a form", async (filename, contentType, entry, signed) => {
  const credentials = { accessKeyId: "id", secretAccessKey: "secret" };
  const target = createTarget({ bucket: "files", region: "eu-west-1", credentials });
  const policy = { target, contentType, allowedContentTypes: [entry], bytes: 1 };
  const upload = { ...policy, prefix: "docs", scope: "u1", filename };
  expect([
    (await createUploadIntent(upload)).headers["Content-Type"],
    (await getSignedUploadUrl(filename, policy)).headers["Content-Type"],
    (await createPostIntent(upload)).fields["Content-Type"],
  ]).toEqual([signed, signed, signed]);
});
