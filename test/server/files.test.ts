import { createHash } from "node:crypto";
import * as fc from "fast-check";
import { memoryStore } from "s3-seam/stores";
import { expect, test } from "vitest";
import { streamOf } from "../tooling/bodies.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { testFiles } from "./passing.mjs";
import { PNG, refusalOf } from "./policy.mjs";

const textAt = async ({ store, keyOf }, name) => (await store.get(keyOf(name))).text();

test("a POST is named by the server, and a PUT by the client", async () => {
  const { call, put, keyOf, completed } = testFiles();
  const posted = await call("POST", "?filename=My%20cat.png", { body: PNG });
  const file = await posted.json();
  expect([posted.status, posted.headers.get("location")]).toEqual([201, `/api/${file.key}`]);
  expect(file).toMatchObject({ filename: "My cat.png", contentType: "image/png", size: 16 });
  const chosen = await (await put("a b/ü%+.txt", "hi")).json();
  expect(chosen).toMatchObject({ key: keyOf("a b/ü%+.txt"), filename: "ü%+.txt" });
  expect(completed).toMatchObject([file, chosen]);
});

test("a PUT replaces a file only as its conditions allow", async () => {
  const files = testFiles();
  const statusOf = async (body, headers) => (await files.put("a.txt", body, headers)).status;
  expect(await statusOf("0", { "if-match": "*" })).toBe(412);
  const etag = (await files.put("a.txt", "1", { "if-none-match": "*" })).headers.get("etag");
  expect(await statusOf("2", { "if-none-match": "*" })).toBe(412);
  const racing = await Promise.all([statusOf("3", { "if-match": etag }), statusOf("3", { "if-match": etag })]);
  expect(racing.sort()).toEqual([200, 412]);
  expect((await files.call("DELETE", files.at("a.txt"), { headers: { "if-match": etag } })).status).toBe(412);
  expect(await textAt(files, "a.txt")).toBe("3");
});

test.each([
  ["an empty body", "", {}],
  ["a short body", "new", {}],
  ["a long body", "n".repeat(17_000), {}],
  ["a long body of stated length", "n".repeat(17_000), { "content-length": "17000" }],
])("%s replaces a file only if it matches its Content-MD5", async (_, text, headers) => {
  const files = testFiles();
  const md5Of = (body, encoding = "base64") => createHash("md5").update(body).digest(encoding);
  const put = (md5) => files.put("a.txt", text, { ...headers, "content-md5": md5 });
  await files.put("a.txt", "old");
  expect(await refusalOf(put(md5Of("other")))).toEqual([400, "STORAGE_INTEGRITY_MISMATCH"]);
  expect(await refusalOf(put("no digest"))).toEqual([400, "STORAGE_INVALID_REQUEST"]);
  expect(await textAt(files, "a.txt")).toBe("old");
  expect([(await put(md5Of(text))).status, (await put(md5Of(text, "hex"))).status]).toEqual([200, 200]);
  expect(await textAt(files, "a.txt")).toBe(text);
});

test("each route asks for its own action, and replacing a file also asks to delete", async () => {
  const asked = [];
  const authorize = (_, action) => asked.push(action) && action !== "delete" && { scope: "ann" };
  const files = testFiles({ authorize });
  const { call, at, put } = files;
  await put("a.txt", "1");
  expect(await refusalOf(put("a.txt", "2"))).toEqual([403, "STORAGE_UNAUTHORIZED"]);
  const statuses = [];
  for (const route of [
    ["GET"],
    ["GET", at("a.txt")],
    ["HEAD", at("a.txt")],
    ["DELETE", at("a.txt")],
    ["DELETE"],
    ["PATCH"],
  ]) {
    statuses.push((await call(...route)).status);
  }
  expect(statuses).toEqual([200, 200, 200, 401, 401, 405]);
  expect(asked).toEqual(["upload", "upload", "delete", "list", "read", "read", "delete", "delete"]);
  expect(await textAt(files, "a.txt")).toBe("1");
});

test.each([
  ["a stated size over the limit", "a", { "content-length": "6001" }, 413],
  ["a stream over the limit", "a".repeat(6001), {}, 413],
  ["fewer bytes than stated", "a".repeat(5000), { "content-length": "5001" }, 400],
  ["more bytes than stated", "a".repeat(5000), { "content-length": "4999" }, 400],
  ["a false type", "<html>", { "content-type": "image/png" }, 415],
  ["a type not allowed", "<svg/>", { "content-type": "image/svg+xml" }, 415],
  ["an encoded body", "a", { "content-encoding": "gzip" }, 415],
])("%s stores nothing, and leaves the old file as it was", async (_, text, headers, status) => {
  const files = testFiles({ maxBytes: 6000 });
  await files.put("old", "old");
  for (const route of [
    ["PUT", files.at("old")],
    ["PUT", files.at("new")],
    ["POST", ""],
  ]) {
    expect((await files.call(...route, { body: streamOf(Buffer.from(text), 500), headers })).status).toBe(status);
  }
  expect([await files.storedKeys(), await textAt(files, "old")]).toEqual([[files.keyOf("old")], "old"]);
});

test("when onComplete fails a new file is removed, but never the only copy of a replaced one", async () => {
  const files = testFiles({ onComplete: () => Promise.reject(new Error("down")) });
  await files.store.put(files.keyOf("old"), "1");
  expect([(await files.put("new", "2")).status, (await files.put("old", "2")).status]).toEqual([500, 500]);
  expect(await files.storedKeys()).toEqual([files.keyOf("old")]);
});

test("no route reaches another scope's key, or the handlers' records", async () => {
  const { call, at, keyOf, store, storedKeys, policy } = testFiles();
  const keys = [keyOf(".s3-seam/a"), keyOf("a"), keyOf("a", "anna")];
  for (const key of keys) await store.put(key, "kept");
  const paths = {
    [at("a", "anna")]: 403,
    [`/${policy.prefix}/ann/..%2Fanna/a`]: 400,
    [at(".s3-seam/a")]: 400,
    [`${at("")}%ff`]: 400,
    [at("")]: 403,
  };
  for (const [path, status] of Object.entries(paths)) {
    for (const method of ["GET", "HEAD", "PUT", "DELETE"]) expect((await call(method, path)).status, path).toBe(status);
  }
  expect((await call("DELETE", "", { body: JSON.stringify({ keys: keys.slice(1) }) })).status).toBe(403);
  expect((await call("GET", `?cursor=${keys[2]}`)).status).toBe(403);
  expect((await call("GET", "?prefix=../anna/")).status).toBe(400);
  expect((await (await call("GET")).json()).files.map(({ key }) => key)).toEqual([keyOf("a")]);
  expect(await storedKeys()).toEqual(keys);
});

test.each(["a/.s3-seam/b", "a/.s3-seam", ".s3-seam"])(
  "the reserved folder is refused at any depth: %s",
  async (name) => {
    const { put, storedKeys } = testFiles();
    expect([await refusalOf(put(name, "hi")), await storedKeys()]).toEqual([[400, "STORAGE_INVALID_KEY"], []]);
  },
);

test("a listing comes in pages, and may be narrowed by a prefix", async () => {
  const { call, put, keyOf } = testFiles();
  for (const name of ["a", "b/1", "b/2", "c"]) await put(name, "hi");
  const list = async (query) => (await call("GET", `?${new URLSearchParams(query)}`)).json();
  const entry = (name) => ({ key: keyOf(name), size: 2, etag: expect.any(String), lastModified: expect.any(Number) });
  const first = await list({ limit: 2 });
  expect(first.files).toEqual([entry("a"), entry("b/1")]);
  expect(await list({ limit: 2, cursor: first.cursor })).toEqual({ files: [entry("b/2"), entry("c")] });
  expect(await list({ prefix: "b/" })).toEqual({ files: [entry("b/1"), entry("b/2")] });
  for (const limit of ["0", "1001", "1e2", ""])
    expect((await list({ limit })).error.code).toBe("STORAGE_INVALID_REQUEST");
});

test("files are deleted singly and in batches, and a failure is told without the store's words", async () => {
  const inner = memoryStore();
  const remove = (key) => (key.endsWith("stuck") ? Promise.reject(new Error("host")) : inner.delete(key));
  const { call, put, at, keyOf, storedKeys, logs } = testFiles({
    store: { ...inner, deleteMany: undefined, delete: remove },
  });
  for (const name of ["a", "b", "stuck"]) await put(name, "hi");
  expect([(await call("DELETE", at("a"))).status, (await call("DELETE", at("a"))).status]).toEqual([204, 204]);
  const batch = (keys) => call("DELETE", "", { body: JSON.stringify({ keys }) });
  expect((await batch(Array(1001).fill(keyOf("b")))).status).toBe(400);
  const failed = [{ key: keyOf("stuck"), code: "STORAGE_PROVIDER_ERROR" }];
  expect(await (await batch([keyOf("b"), keyOf("stuck")])).json()).toEqual({ deleted: [keyOf("b")], failed });
  expect([await storedKeys(), logs.at(-1).error.key]).toEqual([[keyOf("stuck")], keyOf("stuck")]);
});

test("no header, path, query or body is the server's fault, or reaches another scope", async () => {
  const { call, at, keyOf, store, storedKeys } = testFiles();
  const words = [
    "bytes",
    "=",
    " ",
    "-",
    "/",
    ",",
    "0",
    "1",
    "4",
    "9".repeat(20),
    "*",
    '"',
    "W/",
    " GMT",
    "text/plain",
    ";",
    "é",
  ];
  const value = fc.oneof(
    fc.string({ unit: fc.constantFrom(...words) }),
    fc.stringMatching(/^bytes[ =]\d?-\d?(\/\d)?$/),
  );
  const names =
    "range if-range if-match if-none-match if-modified-since if-unmodified-since content-range content-length content-type upload-token";
  const headers = fc.dictionary(fc.constantFrom(...names.split(" ")), value, { maxKeys: 3 });
  const text = fc.string({
    unit: fc.constantFrom("a", ".", "%2e", "%2F", "/", "%", "%00", "%5C", "%ed%a0%80", "é", "bob"),
  });
  const query = fc
    .tuple(fc.constantFrom("prefix", "cursor", "limit", "filename"), text)
    .map((pair) => `?${pair.join("=")}`);
  const path = fc.oneof(
    fc.constant(at("a")),
    text.map((rest) => at("") + rest),
    query,
  );
  const body = fc.oneof(
    fc.string(),
    fc.jsonValue().map((keys) => JSON.stringify({ keys })),
  );
  const method = fc.constantFrom("GET", "HEAD", "PUT", "POST", "DELETE");
  await store.put(keyOf("a", "bob"), "kept");
  const property = fc.asyncProperty(method, path, headers, body, async (verb, to, own, sent) => {
    await store.put(keyOf("a"), "hello");
    const reply = await call(verb, to, { headers: own, body: /GET|HEAD/.test(verb) ? null : sent });
    expect(reply.status).toBeLessThan(500);
    expect(await reply.text()).not.toBe("kept");
  });
  await fc.assert(property, { seed: 5, numRuns: 1500 });
  expect((await storedKeys()).filter((key) => !/^[^/]+\/(?:ann|\.s3-seam)\//.test(key))).toEqual([keyOf("a", "bob")]);
});

test.each([{ redirect: true }, { redirect: "yes" }])("%j is refused for a store that cannot sign", async (options) => {
  expect(await codeOf(() => testFiles(options))).toBe("STORAGE_CONFIG_INVALID");
});

test("a key without its folder, or a form in place of the file, is told what to send", async () => {
  const { call, keyOf } = testFiles();
  const messageOf = async (...request) => (await (await call(...request)).json()).error.message;
  expect(await messageOf("PUT", "/a.txt", { body: "hi" })).toContain(`"${keyOf("")}"`);
  const form = { body: "--B--", headers: { "content-type": "multipart/form-data; boundary=B" } };
  expect(await messageOf("POST", "", form)).toContain("formUploadHandler");
});
