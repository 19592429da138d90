import { gzipSync } from "node:zlib";
import { confirmUpload, createUploadIntent, headObject, objectExists, putObject } from "s3-seam";
import { expect, test } from "vitest";
import { MIB, sha256 } from "../tooling/bodies.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { env } from "../tooling/storage.mjs";

const PNG = Buffer.from("89504e470d0a1a0a0000000d49484452", "hex");
const policy = { env, prefix: "avatars", scope: "u1", allowedContentTypes: ["image/*", "text/csv"], maxBytes: 2 * MIB };
const store = async (body, contentType, folder = "avatars/u1") =>
  (await putObject(`${folder}/${crypto.randomUUID()}`, body, { env, contentType })).key;

test("a fitting object is confirmed from its first 4 KiB", async () => {
  const key = await store(Buffer.concat([PNG], MIB), "image/png");
  let receivedBytes = 0;
  const onAttempt = (attempt) => (receivedBytes += attempt.receivedBytes);
  expect(await confirmUpload(key, { ...policy, onAttempt })).toMatchObject({
    key,
    size: MIB,
    contentType: "image/png",
  });
  expect(receivedBytes).toBe(4096);
});

test.each([undefined, "gzip"])("with the encoding %s, it returns what headObject does", async (contentEncoding) => {
  const key = `avatars/u1/${crypto.randomUUID()}`;
  const bytes = Buffer.concat([PNG], 10_000);
  const attributes = { contentType: "image/png", contentEncoding, cacheControl: "no-cache", metadata: { a: "b" } };
  await putObject(key, contentEncoding ? gzipSync(bytes) : bytes, { env, ...attributes });
  expect(await confirmUpload(key, policy)).toStrictEqual(await headObject(key, { env }));
});

test("an empty text file is confirmed", async () => {
  expect((await confirmUpload(await store("", "text/csv"), policy)).size).toBe(0);
});

test.each([
  ["too large", Buffer.concat([PNG], 2 * MIB + 1), "image/png", "OBJECT_TOO_LARGE"],
  ["of another type", "%PDF-1.7", "application/pdf", "CONTENT_TYPE_NOT_ALLOWED"],
  ["a page in disguise", "<script>alert(1)</script>", "image/png", "CONTENT_MISMATCH"],
  ["an empty image", "", "image/png", "CONTENT_MISMATCH"],
])("an object that is %s is refused, and deleted only on request", async (_, body, type, code) => {
  const key = await store(body, type);
  expect(await codeOf(confirmUpload(key, policy))).toBe(`STORAGE_${code}`);
  expect(await objectExists(key, { env })).toBe(true);
  expect(await codeOf(confirmUpload(key, { ...policy, deleteOnFailure: true }))).toBe(`STORAGE_${code}`);
  expect(await objectExists(key, { env })).toBe(false);
});

test.each(["avatars/u2", "avatars/u10", "other/u1"])("a key in %s is refused and never deleted", async (folder) => {
  const key = await store("not an image", "image/png", folder);
  expect(await codeOf(confirmUpload(key, { ...policy, deleteOnFailure: true }))).toBe("STORAGE_KEY_OUT_OF_SCOPE");
  expect(await objectExists(key, { env })).toBe(true);
});

test("a key that climbs out of the scope, or was never uploaded, is refused", async () => {
  expect(await codeOf(confirmUpload("avatars/u1/../u2/a", policy))).toBe("STORAGE_INVALID_KEY");
  expect(await codeOf(confirmUpload("avatars/u1/missing", policy))).toBe("STORAGE_NOT_FOUND");
});

test("a length or a hash that is given must be the file's", async () => {
  const policy = {
    env,
    prefix: crypto.randomUUID(),
    scope: "u",
    allowedContentTypes: ["text/plain"],
    deleteOnFailure: true,
  };
  const key = `${policy.prefix}/u/a.txt`;
  async function outcome(stated) {
    await putObject(key, "hello", { env, contentType: "text/plain" });
    const code = await confirmUpload(key, { ...policy, ...stated }).then(
      () => "confirmed",
      (error) => error.code,
    );
    return [code, await objectExists(key, { env })];
  }
  expect(await outcome({ bytes: 5, minBytes: 5, sha256: sha256("hello") })).toEqual(["confirmed", true]);
  for (const stated of [{ bytes: 4 }, { bytes: 6 }, { minBytes: 6 }, { sha256: sha256("jello") }]) {
    expect(await outcome(stated)).toEqual(["STORAGE_CONTENT_MISMATCH", false]);
  }
});

const JPEG = Buffer.from("ffd8ffe000104a46494600", "hex");

test.each([
  ["a.csv", "application/vnd.ms-excel", ["text/csv"], "a,b", "application/vnd.ms-excel", "text/csv"],
  ["a.csv", "", [".csv"], "a,b", "text/csv", "text/csv"],
  ["a.png", "image/png", ["image/*"], JPEG, "image/png", "image/jpeg"],
  ["a.gpx", "application/gpx+xml", [".gpx"], "<gpx/>", "application/octet-stream", "application/octet-stream"],
])("an intent for %s labelled %j under %j is confirmed", async (filename, label, list, body, signed, real) => {
  const own = { ...policy, allowedContentTypes: list };
  const { key, uploadUrl, headers } = await createUploadIntent({ ...own, filename, contentType: label });
  expect(headers).toEqual({ "Content-Type": signed });
  expect((await fetch(uploadUrl, { method: "PUT", headers, body })).status).toBe(200);
  expect((await confirmUpload(key, own)).contentType).toBe(real);
  expect((await headObject(key, { env })).contentType).toBe(signed);
});

test.each([
  ["a.png", "binary/octet-stream", ["image/png"], PNG, "image/png"],
  ["a.png", "image/png", ["image/png"], JPEG, "STORAGE_CONTENT_MISMATCH"],
  [
    "a.csv",
    "application/vnd.ms-excel",
    ["text/csv"],
    Buffer.from("d0cf11e0a1b11ae100", "hex"),
    "STORAGE_CONTENT_MISMATCH",
  ],
  // Storage would serve each of these as a page.
  ["a.gpx", "text/html", [".gpx"], "<script>", "STORAGE_CONTENT_TYPE_NOT_ALLOWED"],
  ["a.csv", "application/unknown", ["text/csv"], " <script>", "STORAGE_CONTENT_TYPE_NOT_ALLOWED"],
  ["a.html", "text/html", ["text/html", "image/*"], JPEG, "STORAGE_CONTENT_MISMATCH"],
])("%s stored as %s under %j: %#", async (name, contentType, allowedContentTypes, body, outcome) => {
  const { key } = await putObject(`avatars/u1/${crypto.randomUUID()}-${name}`, body, { env, contentType });
  const confirmed = await confirmUpload(key, { ...policy, allowedContentTypes }).catch((error) => error);
  expect(confirmed.code ?? confirmed.contentType).toBe(outcome);
});
