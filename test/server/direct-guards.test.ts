import * as fc from "fast-check";
import { directUploadHandler } from "s3-seam/server";
import { memoryStore } from "s3-seam/stores";
import { afterEach, describe, expect, test, vi } from "vitest";
import { flakyStore, outage } from "../stores/flaky-store.mjs";
import { MIB, streamOf } from "../tooling/bodies.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { directClient, directSetUp } from "./direct-client.mjs";
import { PNG, refusalOf, SECRET, testPolicy } from "./policy.mjs";

const WEBHOOK = { url: "https://hooks.example", secret: `whsec_${SECRET}` };

afterEach(() => void vi.useRealTimers());

function withClaims(token, changes) {
  const [version, claims, signature] = token.split(".");
  const changed = { ...JSON.parse(Buffer.from(claims, "base64url")), ...changes };
  return [version, Buffer.from(JSON.stringify(changed)).toString("base64url"), signature].join(".");
}

describe.each(["sign", "status", "complete", "cancel"])("%s refuses", (route) => {
  test.each([
    ["no user", () => ({ scope: null }), 401, "UNAUTHORIZED"],
    ["another scope", () => ({ scope: "u2" }), 403, "KEY_OUT_OF_SCOPE"],
    ["a changed key", (token) => ({ token: withClaims(token, { key: "other/a" }) }), 403, "INVALID_TOKEN"],
    ["a changed size", (token) => ({ token: withClaims(token, { size: 1 }) }), 403, "INVALID_TOKEN"],
    ["no token", () => ({ token: undefined }), 403, "INVALID_TOKEN"],
    ["a part's ticket", (_, { targets }) => ({ token: targets[0].uploadUrl.split("=")[1] }), 403, "INVALID_TOKEN"],
    ["an expired token", () => void vi.setSystemTime(Date.now() + 86_400_000), 410, "TOKEN_EXPIRED"],
  ])("%s", async (_, spoil, status, code) => {
    const { sendAll, post, completed, storedKeys } = directSetUp();
    const upload = await sendAll(PNG);
    const before = await storedKeys();
    const { scope, ...changes } = spoil(upload.token, upload) ?? {};
    const body = { ...upload, partNumbers: [1], ...changes };
    expect(await refusalOf(post(route, body, scope))).toEqual([status, `STORAGE_${code}`]);
    expect([completed, await storedKeys()]).toEqual([[], before]);
  });
});

test.each([
  [{ size: undefined }, 400, "INVALID_BYTES"],
  [{ size: "5" }, 400, "INVALID_BYTES"],
  [{ size: 50_000_001 }, 413, "OBJECT_TOO_LARGE"],
  [{ contentType: "image/svg+xml" }, 415, "CONTENT_TYPE_NOT_ALLOWED"],
  [{ contentType: ["image/png"] }, 415, "CONTENT_TYPE_NOT_ALLOWED"],
  [{ filename: "a.html", contentType: "" }, 415, "CONTENT_TYPE_NOT_ALLOWED"],
  [{ filename: "x".repeat(1025) }, 400, "INVALID_REQUEST"],
])("start refuses request %# and stores nothing", async (changes, status, code) => {
  const { post, storedKeys } = directSetUp({ allowedContentTypes: ["image/*"] });
  const body = { filename: "a.png", contentType: "image/png", size: 5, ...changes };
  expect(await refusalOf(post("start", body))).toEqual([status, `STORAGE_${code}`]);
  expect(await storedKeys()).toEqual([]);
});

test("a token holds at its own handler, and through a change of secret", async () => {
  const { sendAll, policy } = directSetUp();
  const upload = await sendAll(PNG);
  const statusAt = async (changes) =>
    (await directClient(directUploadHandler({ ...policy, ...changes })).post("status", upload)).status;
  const next = "n".repeat(32);
  expect([
    await statusAt({ secret: [next, SECRET] }),
    await statusAt({ secret: next }),
    await statusAt({ prefix: "p" }),
  ]).toEqual([200, 403, 403]);
});

test.each([
  ["a short one first", ["short", SECRET]],
  ["a short one last", [SECRET, "s".repeat(31)]],
  ["one that is not set", [SECRET, undefined]],
  ["none", []],
])("a list of secrets with %s is refused at start-up", async (_, secret) => {
  expect(await codeOf(() => directUploadHandler(testPolicy({ secret }).policy))).toBe("STORAGE_CONFIG_INVALID");
});

test("a part's URL is refused when it is changed or has expired, and a streamed part must have its length", async () => {
  const { call, put, handler } = directSetUp();
  const [target] = (await call("start", { filename: "a", size: 5 })).targets;
  const [path, ticket] = target.uploadUrl.split("=");
  const changed = { ...target, uploadUrl: `${path}=${withClaims(ticket, { size: 6 })}` };
  expect(await refusalOf(put(changed, "hello!"))).toEqual([403, "STORAGE_INVALID_TOKEN"]);
  const body = streamOf(new Uint8Array(10 * MIB));
  const endless = new Request(`http://app.example${target.uploadUrl}`, { method: "PUT", body, duplex: "half" });
  expect([await refusalOf(handler(endless)), body.seen.bytes < MIB]).toEqual([
    [400, "STORAGE_INTEGRITY_MISMATCH"],
    true,
  ]);
  vi.setSystemTime(Date.now() + 900_000);
  expect(await refusalOf(put(target, "hello"))).toEqual([410, "STORAGE_TOKEN_EXPIRED"]);
});

test.each([
  ["size", PNG.subarray(1), "image/png", 400],
  ["size, which is nothing,", new Uint8Array(), "image/png", 400],
  ["type", PNG, "text/html", 415],
])("a false %s that the store let through is caught at complete", async (_, bytes, contentType, status) => {
  const { call, post, policy, storedKeys } = directSetUp();
  const { token, key } = await call("start", { filename: "a.png", contentType: "image/png", size: PNG.length });
  await policy.store.put(key, bytes, { contentType });
  expect([(await post("complete", { token })).status, await storedKeys()]).toEqual([status, []]);
});

test("when onComplete throws, the file stays and a repeat tells the app again", async () => {
  const onComplete = vi.fn().mockRejectedValueOnce(new Error("password=hunter2"));
  const { sendAll, post, logs, storedKeys } = directSetUp({ onComplete });
  const upload = await sendAll(PNG);
  const failed = await post("complete", upload);
  expect([failed.status, await failed.text()]).toEqual([500, expect.not.stringContaining("hunter2")]);
  expect(logs.at(-1).error.cause.message).toContain("hunter2");
  expect((await post("complete", upload)).status).toBe(200);
  expect([onComplete.mock.calls.length, await storedKeys()]).toEqual([2, [upload.key]]);
});

test("a store that fails once the app has been told leaves the file safe from cancel", async () => {
  const store = flakyStore();
  const onComplete = vi.fn().mockImplementationOnce(() => Object.assign(store, { fault: outage() }));
  const { sendAll, post } = directSetUp({ store, onComplete });
  const upload = await sendAll(PNG);
  expect((await post("complete", upload)).status).toBe(502);
  store.fault = undefined;
  vi.setSystemTime(Date.now() + 61_000);
  expect([(await post("cancel", upload)).status, (await post("complete", upload)).status]).toEqual([409, 200]);
  expect((await store.head(upload.key)).size).toBe(PNG.length);
});

test("validators see the announcement and then the bytes, and each verdict holds", async () => {
  const seen = [];
  const watching = Object.assign(({ head, size, scope }) => void seen.push([scope, size, head?.length]), {
    headBytes: 5000,
  });
  const { sendAll, call } = directSetUp({ validators: [watching] });
  await call("complete", await sendAll(new Uint8Array(6000)));
  expect(seen).toEqual([
    ["u1", 6000, undefined],
    ["u1", 6000, 5000],
  ]);

  for (const [verdict, status] of [
    [false, 422],
    ["No.", 422],
    [{ maxBytes: 3 }, 413],
    [{ maxBytes: -1 }, 413],
  ]) {
    const late = directSetUp({ validators: [({ head }) => (head ? verdict : true)] });
    expect([(await late.post("complete", await late.sendAll(PNG))).status, await late.storedKeys()]).toEqual([
      status,
      [],
    ]);
  }
});

test("a validator is shown the file, and none of the upload's own claims", async () => {
  const shown = new Set();
  const { sendAll, call } = directSetUp({ validators: [(file) => void shown.add(Object.keys(file).sort().join())] });
  await call("complete", await sendAll(PNG));
  expect([...shown]).toEqual(["contentType,filename,folder,head,key,request,scope,size,store"]);
});

test("any body on any route gets an answer that is not the server's fault", async () => {
  const { sendAll, post, handler } = directSetUp();
  const { token } = await sendAll(PNG);
  const value = fc.oneof(fc.jsonValue(), fc.string({ unit: "binary" }), fc.nat(3), fc.array(fc.nat(2)));
  const parts = fc.oneof(value, fc.array(fc.record({ partNumber: fc.nat(2), etag: value })));
  const fields = {
    token: fc.oneof(value, fc.constant(token)),
    filename: value,
    contentType: value,
    size: value,
    partNumbers: value,
    parts,
  };
  const route = fc.constantFrom("start", "sign", "status", "complete", "part", "", "constructor");
  const property = fc.asyncProperty(
    route,
    fc.record(fields, { requiredKeys: [] }),
    fc.uint8Array(),
    async (name, body, bytes) => {
      const raw = new Request(`http://app.example/api/${name}`, {
        method: "POST",
        headers: { authorization: "u1" },
        body: bytes,
      });
      for (const response of [await post(name, body), await handler(raw)]) {
        expect(response.status).toBeLessThan(500);
        if (response.ok) continue;
        const { refusal: _figures, ...error } = (await response.json()).error;
        expect(error).toEqual({ code: expect.any(String), message: expect.any(String) });
      }
    },
  );
  await fc.assert(property, { seed: 5, numRuns: 400 });
});

test("a huge body is refused without being read", async () => {
  const body = streamOf(new Uint8Array(10 * MIB), 16_384);
  const init = { method: "POST", headers: { authorization: "u1" }, body, duplex: "half" };
  expect((await directSetUp().handler(new Request("http://app.example/api/start", init))).status).toBe(413);
  expect(body.seen.bytes).toBeLessThan(100_000);
});

test.each([
  [{ authorize: undefined }, "CONFIG_INVALID"],
  [{ secret: "short" }, "CONFIG_INVALID"],
  [{ maxBytes: undefined }, "CONFIG_INVALID"],
  [{ basePath: "api" }, "CONFIG_INVALID"],
  [{ store: memoryStore }, "CONFIG_INVALID"],
  [{ keyNaming: "random" }, "CONFIG_INVALID"],
  [{ cors: { origins: "*", credentials: true } }, "CONFIG_INVALID"],
  [{ cors: { origins: ["app.example"] } }, "CONFIG_INVALID"],
  [{ webhook: { url: "http://hooks.example", secret: `whsec_${SECRET}` } }, "CONFIG_INVALID"],
  [{ webhook: { url: "https://hooks.example", secret: "plain" } }, "CONFIG_INVALID"],
  [{ allowedContentTypes: [] }, "NO_ALLOWED_CONTENT_TYPES"],
  [{ allowedContentTypes: ["image/png", "jpg"] }, "CONFIG_INVALID"],
  [{ allowedContentTypes: ["image/png, image/gif"] }, "CONFIG_INVALID"],
  [{ allowedContentTypes: ["*"] }, "CONFIG_INVALID"],
  [{ validators: [Object.assign(() => true, { headBytes: "8k" })] }, "CONFIG_INVALID"],
  [{ webhook: { ...WEBHOOK, timeoutMs: "5s" } }, "CONFIG_INVALID"],
  [{ webhook: { ...WEBHOOK, retry: 3 } }, "CONFIG_INVALID"],
  [{ webhook: { ...WEBHOOK, fetch: {} } }, "CONFIG_INVALID"],
  [{ prefix: "a//b" }, "INVALID_PREFIX"],
  [{ prefix: ".s3-seam" }, "INVALID_PREFIX"],
  [{ transforms: [() => {}] }, "UNSUPPORTED"],
])("the policy %o is refused at start-up", async (changes, code) => {
  expect(await codeOf(() => directUploadHandler(testPolicy(changes).policy))).toBe(`STORAGE_${code}`);
});
