import { createHash } from "node:crypto";
import { filesHandler, hashTransform, sweep } from "s3-seam/server";
import { memoryStore } from "s3-seam/stores";
import { afterEach, expect, test, vi } from "vitest";
import { sampleBytes, sha256, streamOf } from "../tooling/bodies.mjs";
import { testFiles } from "./passing.mjs";
import { refusalOf } from "./policy.mjs";

const BYTES = sampleBytes(17_000);

afterEach(() => void vi.useRealTimers());

/** Sends the first of four chunks. `send(n)` sends another. */
async function started(options, files = testFiles(options), route = ["POST", "?filename=a.bin"]) {
  const chunk = (index, headers) => {
    const body = BYTES.slice(index * 5000, index * 5000 + 5000);
    const range = `bytes ${index * 5000}-${index * 5000 + body.length - 1}/17000`;
    return { body, headers: { "content-range": range, ...headers } };
  };
  const first = await files.call(...route, chunk(0));
  const { token, key } = await first.clone().json();
  const send = (index, headers, init) =>
    files.call("PUT", `/${key}`, { ...chunk(index, { "upload-token": token, ...headers }), ...init });
  const sendRest = async () => (await Promise.all([send(2), send(1)])) && send(3);
  return { ...files, first, token, key, send, sendRest };
}

test("chunks in any order make one file through the pipeline, and repeating the last is safe", async () => {
  const { first, key, send, store, storedKeys, completed } = await started({ transforms: [hashTransform()] });
  expect([first.status, first.headers.get("location")]).toEqual([202, `/api/${key}`]);
  expect((await send(2)).status).toBe(202);
  const early = await send(3);
  expect([early.status, (await early.json()).error.message]).toEqual([409, expect.stringContaining("byte 5000")]);
  await Promise.all([send(1), send(1)]);
  const last = await send(3);
  const { integrity, ...file } = await last.json();
  expect([last.status, integrity]).toEqual([201, `sha256-${Buffer.from(sha256(BYTES), "hex").toString("base64")}`]);
  expect(sha256(await (await store.get(key)).bytes())).toBe(sha256(BYTES));
  expect(await (await send(3)).json()).toEqual(file);
  expect([await storedKeys(), completed.length]).toEqual([[key], 1]);
});

test.each([{}, { keyNaming: "hash" }])("a chunk must match its Content-MD5, with %j", async (options) => {
  const { send, store } = await started(options);
  const md5Of = (index) => ({
    "content-md5": createHash("md5")
      .update(BYTES.subarray(index * 5000, index * 5000 + 5000))
      .digest("base64"),
  });
  expect(await refusalOf(send(1, md5Of(0)))).toEqual([400, "STORAGE_INTEGRITY_MISMATCH"]);
  await send(2, md5Of(2));
  expect((await send(3, md5Of(3))).status).toBe(409);
  await send(1, md5Of(1));
  expect(await refusalOf(send(3, md5Of(0)))).toEqual([400, "STORAGE_INTEGRITY_MISMATCH"]);
  const { key } = await (await send(3, md5Of(3))).json();
  expect(sha256(await (await store.get(key)).bytes())).toBe(sha256(BYTES));
});

test("last chunks that race leave one whole file", async () => {
  const { key, send, store, storedKeys } = await started();
  await Promise.all([send(1), send(2)]);
  const statuses = (await Promise.all([send(3), send(3)])).map(({ status }) => status);
  expect(statuses.sort()).toEqual([201, expect.toBeOneOf([201, 409])]);
  expect([await storedKeys(), (await store.head(key)).size]).toEqual([[key], 17_000]);
});

test("a PUT in chunks replaces a file only at its end, and not one that came after its start", async () => {
  const files = testFiles();
  await files.put("old", "1");
  const replacing = await started({}, files, ["PUT", files.at("old")]);
  const late = await started({}, files, ["PUT", files.at("new")]);
  await files.put("new", "1");
  const sizeOf = async (name) => (await files.store.head(files.keyOf(name))).size;
  expect(await sizeOf("old")).toBe(1);
  expect([(await replacing.sendRest()).status, (await late.sendRest()).status]).toEqual([200, 409]);
  expect([await sizeOf("old"), await sizeOf("new")]).toEqual([17_000, 1]);
});

test("another scope, another key, and a changed or expired token are refused", async () => {
  const { call, at, key, send, token, storedKeys } = await started();
  const before = await storedKeys();
  const [version, claims, signature] = token.split(".");
  const larger = Buffer.from(claims, "base64url").toString().replace("17000", "99000");
  const changed = [version, Buffer.from(larger).toString("base64url"), signature].join(".");
  const cancel = (path, headers) => call("DELETE", path, { headers: { "upload-token": token, ...headers } });
  for (const attempt of [(headers) => send(1, headers), (headers) => cancel(`/${key}`, headers)]) {
    expect(await refusalOf(attempt({ authorization: "bob" }))).toEqual([403, "STORAGE_KEY_OUT_OF_SCOPE"]);
    expect(await refusalOf(attempt({ "upload-token": changed }))).toEqual([403, "STORAGE_INVALID_TOKEN"]);
    vi.setSystemTime(Date.now() + 86_401_000);
    expect(await refusalOf(attempt())).toEqual([410, "STORAGE_TOKEN_EXPIRED"]);
    vi.useRealTimers();
  }
  expect(await refusalOf(cancel(at("a", "bob"), { authorization: "bob" }))).toEqual([403, "STORAGE_INVALID_TOKEN"]);
  expect(await storedKeys()).toEqual(before);
  expect([(await cancel(`/${key}`)).status, await storedKeys()]).toEqual([204, []]);
});

test("a token holds for its own key, and no other of the same user", async () => {
  const { send, call, at, token, storedKeys } = await started();
  const before = await storedKeys();
  const headers = { "upload-token": token, "content-range": "bytes 5000-9999/17000" };
  for (const method of ["PUT", "DELETE"]) {
    const reply = call(method, at("other.bin"), { headers, body: BYTES.slice(5000, 10_000) });
    expect(await refusalOf(reply)).toEqual([403, "STORAGE_INVALID_TOKEN"]);
  }
  expect([await storedKeys(), (await send(1)).status]).toEqual([before, 202]);
});

test("a chunk of a false size or place is not kept, and the upload can go on", async () => {
  const { send, sendRest, storedKeys } = await started();
  for (const range of ["bytes 1-5000/17000", "bytes 5000-9998/17000", "bytes 5000-9999/17001", "bytes */17000"]) {
    expect(await refusalOf(send(1, { "content-range": range }))).toEqual([400, "STORAGE_INVALID_REQUEST"]);
  }
  const sendLength = (index, length) => refusalOf(send(index, {}, { body: streamOf(new Uint8Array(length)) }));
  for (const length of [4999, 5001]) expect(await sendLength(1, length)).toEqual([400, "STORAGE_INTEGRITY_MISMATCH"]);
  expect(await storedKeys()).toHaveLength(1);
  await Promise.all([send(1), send(2)]);
  for (const length of [1999, 2001]) expect(await sendLength(3, length)).toEqual([400, "STORAGE_INTEGRITY_MISMATCH"]);
  expect(await storedKeys()).toHaveLength(3);
  expect((await sendRest()).status).toBe(201);
});

test("a file that is too large, of a false type or cut too small is refused at its first chunk", async () => {
  const [large, disguised] = [
    await started({ maxBytes: 16_999 }),
    await started({}, undefined, ["POST", "?filename=a.png"]),
  ];
  const tiny = await disguised.call("POST", "", { body: "a", headers: { "content-range": "bytes 0-0/10001" } });
  expect([large.first.status, disguised.first.status, tiny.status]).toEqual([413, 415, 400]);
  expect([await large.storedKeys(), await disguised.storedKeys()]).toEqual([[], []]);
});

test("a first chunk that is swapped later is caught at the end, and nothing stays", async () => {
  const { send, sendRest, storedKeys } = await started({ validators: [({ head }) => head[0] === BYTES[0]] });
  await send(0, {}, { body: new Uint8Array(5000).fill(BYTES[0] + 1) });
  expect([await refusalOf(sendRest()), await storedKeys()]).toEqual([[422, "STORAGE_FILE_REJECTED"], []]);
});

test("after onComplete fails, the last chunk alone finishes the upload", async () => {
  const onComplete = vi.fn().mockRejectedValueOnce(new Error("down"));
  const { key, send, sendRest, storedKeys } = await started({ onComplete });
  expect([(await sendRest()).status, (await send(3)).status, await storedKeys()]).toEqual([500, 201, [key]]);
});

test("a sweep removes the chunks of expired uploads, and no others", async () => {
  const old = await started({ uploadExpiresInSec: 60 });
  await Promise.all([old.send(1), old.send(2)]);
  vi.setSystemTime(Date.now() + 3_661_000);
  const open = await started({}, old);
  expect(await sweep(old.policy)).toEqual({ uploads: 1, files: 0, hasMore: false, errors: [] });
  expect(await open.storedKeys()).toHaveLength(1);
  expect((await open.sendRest()).status).toBe(201);
});

test.each([
  [{ maxBytes: 10_000 }, 413],
  [{ allowedContentTypes: ["image/*"] }, 415],
])("a token does not take a file past a policy that has changed to %j", async (stricter, status) => {
  const { policy, key, token } = await started();
  const headers = { "upload-token": token, "content-range": "bytes 5000-9999/17000" };
  const reply = await testFiles({ ...policy, ...stricter }).call("PUT", `/${key}`, {
    headers,
    body: BYTES.slice(0, 5000),
  });
  expect(reply.status).toBe(status);
});

test("a token holds only at the handler that gave it", async () => {
  const { policy, key, token } = await started();
  const init = { method: "DELETE", headers: { authorization: "ann", "upload-token": token } };
  const reply = filesHandler({ ...policy, basePath: "/other" })(new Request(`http://app.test/other/${key}`, init));
  expect(await refusalOf(reply)).toEqual([403, "STORAGE_INVALID_TOKEN"]);
});

test("an authorize that refuses a PUT with no token allows chunks, and no key of the client's choice", async () => {
  const authorize = ({ method, headers }) =>
    method === "PUT" && !headers.has("upload-token") ? null : { scope: "ann" };
  const { put, sendRest } = await started({ authorize });
  const chosen = [await put("a", "hi"), await put("a", "hi", { "upload-token": "" })];
  expect([...chosen, await sendRest()].map(({ status }) => status)).toEqual([401, 403, 201]);
});

test("a token does not replace a file once its user may no longer delete", async () => {
  let mayDelete = true;
  const files = testFiles({ authorize: (_, action) => (action !== "delete" || mayDelete ? { scope: "ann" } : null) });
  await files.put("a.bin", "old");
  const { sendRest, key } = await started({}, files, ["PUT", files.at("a.bin")]);
  mayDelete = false;
  expect([(await sendRest()).status, await (await files.store.get(key)).text()]).toEqual([403, "old"]);
});

test("a file that a repeat has confirmed stays, although the first request's onComplete then fails", async () => {
  const onComplete = vi.fn().mockImplementationOnce(async () => {
    statuses.push((await send(3)).status);
    throw new Error("The key is already recorded.");
  });
  const statuses = [];
  const { key, send, sendRest, storedKeys } = await started({ onComplete });
  statuses.push((await sendRest()).status);
  expect([statuses, await storedKeys()]).toEqual([[201, 500], [key]]);
});

test("chunks make a file on a store without metadata", async () => {
  const inner = memoryStore();
  const put = (key, body, options) =>
    options?.metadata ? Promise.reject(new Error("No metadata here.")) : inner.put(key, body, options);
  const { key, sendRest, storedKeys } = await started({ store: { ...inner, put, lacks: ["metadata"] } });
  expect([(await sendRest()).status, await storedKeys()]).toEqual([201, [key]]);
});
