import {
  createPostIntent,
  createUploadIntent,
  getSignedDownloadUrl,
  getSignedPartUrls,
  getSignedUploadUrl,
  presignRequest,
} from "s3-seam";
import { s3Store } from "s3-seam/stores";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { codeOf, failureOf } from "../tooling/failure.mjs";
import { credentials } from "../tooling/offline.mjs";
import { targetOn } from "../tooling/scripted-s3.mjs";

const NOW = Date.UTC(2026, 0, 1, 0, 0, 30);
const target = targetOn("aws");
beforeEach(() => void vi.useFakeTimers({ now: NOW, toFake: ["Date"] }));
afterEach(() => void vi.useRealTimers());

test("gives getSignedDownloadUrl's URL, with its expiry", async () => {
  const options = { target, filename: "é.txt", contentType: "a/b", versionId: "1", expiresInSec: 10, stableForSec: 60 };
  const url = await getSignedDownloadUrl("k", options);
  expect(await presignRequest("k", options)).toEqual({ url, method: "GET", headers: {}, expiresAt: NOW + 40_000 });
});

test("the expiry is the method's default, cut to the credentials' life", async () => {
  const lifeOf = async (options) => ((await presignRequest("k", options)).expiresAt - NOW) / 1000;
  expect([await lifeOf({ target, method: "head" }), await lifeOf({ target, method: "DELETE" })]).toEqual([3600, 900]);
  const brief = targetOn("aws", { credentials: { ...credentials, expiresAt: NOW + 20_000 } });
  expect(await lifeOf({ target: brief })).toBe(20);
});

test("a DELETE signs ifMatch where the provider heeds it", async () => {
  const { url, headers } = await presignRequest("k", { target, method: "DELETE", ifMatch: "e" });
  expect([headers, new URL(url).searchParams.get("X-Amz-SignedHeaders")]).toEqual([
    { "if-match": '"e"' },
    "host;if-match",
  ]);
});

test.each([
  { method: "PATCH" },
  ...["X-Amz-Expires", "x-amz-signature", "X-Amz-Security-Token", "AWSAccessKeyId", "", "\ud800"].map((name) => ({
    query: { [name]: "1" },
  })),
  ...["Host", "Authorization", "X-Amz-Date", "Transfer-Encoding", "a:b"].map((name) => ({ headers: { [name]: "1" } })),
  { headers: { a: "1\r\nb: 2" } },
  { query: { a: {} } },
  { query: new URLSearchParams("a=1") },
  { query: { versionId: "" } },
  { query: { versionId: "1" }, versionId: "2" },
  { headers: { "If-Match": '"a"' }, ifMatch: "b" },
  { signedHeaders: { a: "1" } },
])("%j is invalid", async (options) => {
  expect(await codeOf(presignRequest("k", { target, ...options }))).toBe("STORAGE_INVALID_ARGUMENT");
});

test.each([
  ["r2", { method: "DELETE", ifMatch: "e" }],
  ["minio", { method: "DELETE", headers: { "If-Match": '"e"' } }],
  ["aws", { method: "DELETE", headers: { "If-None-Match": '"e"' } }],
  ["aws", { method: "DELETE", ifMatch: "e", versionId: "1" }],
  ["r2", { method: "DELETE", query: { versionId: "1" } }],
  ["gcs", { method: "PUT", headers: { "If-None-Match": "*" } }],
  ["supabase", { ifMatch: "e" }],
  ["aws", { writeOnce: true }],
  ["aws", { range: { length: 1 } }],
  ["aws", { method: "PUT", maxBytes: 1 }],
  ["aws", { method: "PUT", acl: "private" }],
])("on %s, %j would not hold", async (provider, options) => {
  expect(await codeOf(presignRequest("k", { target: targetOn(provider), ...options }))).toBe("STORAGE_UNSUPPORTED");
});

const file = { prefix: "a", scope: "b", filename: "c", contentType: "a/b", allowedContentTypes: ["a/b"], maxBytes: 1 };

test.each([
  [(options) => getSignedDownloadUrl("k", options), "Range"],
  [(options) => getSignedUploadUrl("k", options), "If-None-Match"],
  [(options) => createUploadIntent({ ...file, ...options }), "X-Amz-Acl"],
  [(options) => createPostIntent({ ...file, ...options }), "Cache-Control"],
  [(options) => getSignedPartUrls({ key: "k", uploadId: "u" }, [{ partNumber: 1, size: 1 }], options), "Content-MD5"],
])("%s points to presignRequest for what it would not sign", async (sign, name) => {
  const headers = { [name]: "1" };
  for (const own of [{ query: { a: 1 } }, { method: "HEAD" }, { headers }, { headers: new Headers(headers) }]) {
    const { code, message } = await failureOf(sign({ target, ...own }));
    expect([code, message]).toEqual(["STORAGE_UNSUPPORTED", expect.stringContaining("Use presignRequest")]);
  }
  await sign({ target, headers: { "X-Trace": "1", "x-amz-request-payer": "requester" } });
});

test("a store's bound headers are for its requests, and stay out of its URLs", async () => {
  const store = s3Store({ target, headers: { "x-amz-acl": "private" } });
  expect(await store.signUpload("k")).toEqual(await getSignedUploadUrl("k", { target }));
});
