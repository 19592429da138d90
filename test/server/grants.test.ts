import { createTarget } from "s3-seam";
import { uploadFile } from "s3-seam/client";
import { filesHandler, sweep } from "s3-seam/server";
import { memoryStore } from "s3-seam/stores";
import { afterEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { collect } from "../tooling/bodies.mjs";
import { directSetUp } from "./direct-client.mjs";
import { PNG, refusalOf, testPolicy } from "./policy.mjs";
import { PART, setUp as tusSetUp } from "./tus/client.mjs";
import { bytesOf, WAYS } from "./ways.mjs";

const granting = (settings) => () => ({ scope: "ann", ...settings });
const picture = { bytes: PNG, name: "a.png", type: "image/png" };
const target = createTarget({
  bucket: "tenant",
  endpoint: "http://127.0.0.1:9",
  credentials: { accessKeyId: "a", secretAccessKey: "b" },
});
const keysIn = async (store) => (await collect(store.list())).map(({ key }) => key);
const hoursLater = (hours) => vi.setSystemTime(Date.now() + hours * 3_600_000);

afterEach(() => void vi.useRealTimers());

describe.each(Object.entries(WAYS))("by %s", (_, send) => {
  test.each([undefined, z.number()])(
    "a grant raises the limits, and names the store and the key (%#)",
    async (input) => {
      const store = memoryStore();
      const settings = { store, maxBytes: 100_000, allowedContentTypes: ["image/png"], keyNaming: () => "mine.png" };
      const strict = { maxBytes: 1, allowedContentTypes: ["text/plain"], maxFields: 1, maxFiles: 1, maxFieldBytes: 1 };
      const { policy, storedKeys } = testPolicy({ ...strict, input, authorize: granting(settings) });
      const { key } = await send(policy, { ...picture, bytes: bytesOf(PNG, 100_000), input: input && 1 });
      expect([key, await storedKeys()]).toEqual([`${policy.prefix}/ann/mine.png`, []]);
      hoursLater(26);
      await sweep({ ...policy, store });
      expect(await keysIn(store)).toEqual([key]);
    },
  );

  test.each([
    [{ maxBytes: 15 }, 413],
    [{ allowedContentTypes: ["text/plain"] }, 415],
    [{ allowedContentTypes: [] }, 415],
  ])("a grant lowers a limit: %j", async (settings, status) => {
    expect(await send(testPolicy({ authorize: granting(settings) }).policy, picture)).toMatchObject({ status });
  });

  test("an upload keeps the limits that it started with", async () => {
    for (const first of [{}, { maxBytes: 16 }]) {
      const later = { maxBytes: 1, allowedContentTypes: ["text/plain"], keyNaming: "slug", uploadExpiresInSec: 1 };
      const authorize = vi.fn(granting(later)).mockImplementationOnce(granting(first));
      const { policy, completed } = testPolicy({ authorize });
      await send(policy, picture);
      expect(completed).toMatchObject([{ size: 16, key: expect.stringMatching(/-a\.png$/) }]);
    }
  });

  test("a refusal's message reaches the user", async () => {
    const { policy } = testPolicy({ authorize: () => ({ refuse: "Not your post." }) });
    const error = { code: "STORAGE_UNAUTHORIZED", message: "Not your post." };
    expect(await send(policy, picture)).toMatchObject({ status: 403, error });
  });

  test.each(["Shop 7", { id: 7, get() {} }])(
    "the other fields of a user's record do not matter (%#)",
    async (store) => {
      const user = { store, key: "k", prefix: "x", maxBytes: null, refuse: false, sendResult: true, validators: 1 };
      const { policy, storedKeys } = testPolicy({ authorize: granting(user), onComplete: () => "private" });
      const { key, result } = await send(policy, picture);
      expect([await storedKeys(), result]).toEqual([expect.arrayContaining([key]), undefined]);
    },
  );
});

test.each([
  [true, /^authorize returned true\. Return \{ scope/],
  ["SESSION", /^authorize returned a string\./],
  [[{ scope: "ann" }], /a list/],
  [new Response(), /a Response/],
  [{ id: 1, token: "SESSION" }, /an object with no scope, only "id", "token"/],
  [{ scope: 42 }, /a scope that is a number, not a string.*String\(/],
  [{ scope: undefined }, /a scope that is undefined/],
  [{ scope: Promise.resolve("ann") }, /not awaited/],
  [{ scope: "a/b" }, /authorize returned: scope must be one path segment/],
  [{ refuse: true }, /a refuse that is true/],
  [{ scope: "ann", maxBytes: "5 MB" }, /authorize returned: maxBytes/],
  [{ scope: "ann", allowedContentTypes: ["png"] }, /allowedContentTypes/],
  [{ scope: "ann", uploadExpiresInSec: 0 }, /uploadExpiresInSec/],
  [{ scope: "ann", keyNaming: "random" }, /keyNaming/],
  [{ scope: "ann", keyNaming: "hash" }, /cannot be "hash"/],
  [{ scope: "ann", store: target }, /Use s3Store\(\{ target \}\)/],
  [{ scope: "ann", store: { target } }, /Use s3Store/],
  [{ scope: "ann", store: memoryStore }, /store must be a Store/],
  [{ scope: "ann", store: Promise.resolve(memoryStore()) }, /store must be a Store/],
])("a mistake in authorize (%#) is named in the log, and is not tried again", async (decision, message) => {
  const { policy, logs } = testPolicy({ authorize: async () => decision });
  expect((await WAYS.direct(policy, picture)).error.retryable).toBe(false);
  expect(logs[0].error.message).toMatch(message);
  expect(logs[0].error.message).not.toContain("SESSION");
});

test.each(["direct", "form", "raw", "tus"])("a limit below zero counts as 0, by %s", async (way) => {
  const { status, error } = await WAYS[way](testPolicy({ authorize: granting({ maxBytes: -5 }) }).policy, picture);
  expect([status, error.refusal.maxBytes]).toEqual([413, 0]);
});

test.each([{ maxBytes: -5 }, { maxBytes: NaN }, { allowedContentTypes: [] }, { uploadExpiresInSec: 0 }, { key: "k" }])(
  "a setting for uploads does not matter to a listing: %o",
  async (settings) => {
    const { policy, logs } = testPolicy({ authorize: granting(settings) });
    const { status } = await filesHandler(policy)(new Request("http://app.test/api"));
    expect([status, logs[0].error]).toEqual([200, undefined]);
  },
);

test.each([
  [{ maxFileSize: 1 }, /is ignored.*"maxFileSize".*Use maxBytes/],
  [{ allowedFileTypes: ["text/plain"] }, /Use allowedContentTypes/],
  [{ key: "mine.png" }, /Use keyNaming/],
  [{ maxFileSize: 1, maxBytes: 1000, expires: 1 }, /^$/],
])("a misnamed setting is logged, and fails nothing: %j", async (settings, message) => {
  const { policy, logs } = testPolicy({ authorize: granting(settings) });
  expect((await WAYS.raw(policy, picture)).status).toBe(201);
  expect(logs[0].error?.message ?? "").toMatch(message);
});

test.each(["tus", "chunks"])("a file stays named by its hash when a later grant says otherwise, by %s", async (way) => {
  const ids = new Set();
  const fetch = async (_, { headers }) => ids.add(new Headers(headers).get("webhook-id")) && new Response();
  const webhook = { url: "https://hooks.example/", secret: `whsec_${btoa("x".repeat(30))}`, fetch };
  const authorize = ({ method }) => ({ scope: "ann", keyNaming: method === "POST" ? "hash" : "uuid" });
  const { policy } = testPolicy({ authorize, webhook });
  const [{ key }] = [await WAYS[way](policy, picture), await WAYS[way](policy, picture)];
  expect([key, ids.size]).toEqual([expect.stringMatching(/\/[\da-f]{64}\.png$/), 2]);
  hoursLater(120);
  await sweep(policy);
  expect(await keysIn(policy.store)).toContain(key);
});

test("a forgotten return is a 401 that says so", async () => {
  const { policy, logs } = testPolicy({ authorize() {} });
  expect((await WAYS.raw(policy, picture)).status).toBe(401);
  expect(logs[0].error.message).toMatch(/authorize returned nothing/);
});

test("uploadFile shows a refusal, and asks once", async () => {
  const { handler, logs } = directSetUp({ authorize: () => ({ refuse: "Not your post." }) });
  const options = { endpoint: "http://app.test/api", fetch: (url, init) => handler(new Request(url, init)) };
  await expect(uploadFile(new File([PNG], "a.png"), options)).rejects.toThrow("Not your post.");
  expect(logs).toHaveLength(1);
});

describe("a granted store", () => {
  test("is listed, read and deleted from", async () => {
    const store = memoryStore();
    const { policy } = testPolicy({ authorize: granting({ store }) });
    const send = (path, method) => filesHandler(policy)(new Request(`http://app.test/api${path}`, { method }));
    const { key } = await WAYS.raw(policy, picture);
    expect((await (await send("")).json()).files).toMatchObject([{ key }]);
    expect(await (await send(`/${key}`)).bytes()).toEqual(PNG);
    await send(`/${key}`, "DELETE");
    expect(await keysIn(store)).toEqual([]);
  });

  test("takes a part only from its caller, and has the upload cancelled", async () => {
    const store = { ...memoryStore(), multipart: undefined };
    const authorize = ({ headers }) => ({ scope: headers.get("authorization"), store });
    const { call, put, storedKeys } = directSetUp({ authorize });
    const start = () => call("start", { filename: "a.bin", size: 2 });
    const [{ token }, other] = [await start(), await start()];
    const [target] = (await call("sign", { token, partNumbers: [1] })).targets;
    expect((await put({ uploadUrl: target.uploadUrl }, "hi")).status).toBe(403);
    expect((await put(target, "hi", { authorization: "u2" })).status).toBe(403);
    expect((await put({ ...target, headers: other.targets[0].headers }, "hi")).status).toBe(403);
    expect((await put(target, "hi")).status).toBe(200);
    for (const each of [token, other.token]) await call("cancel", { token: each });
    expect([await keysIn(store), await storedKeys()]).toEqual([[], []]);
  });

  test("that cannot sign gets its parts from uploadFile, which sends its credentials", async () => {
    const store = memoryStore();
    const authorize = ({ headers }) => headers.has("authorization") && { scope: "ann", store };
    const { handler } = directSetUp({ authorize, input: z.string() });
    const fetch = (url, init) => handler(new Request(url, init));
    const options = { endpoint: "http://app.test/api", headers: { authorization: "ann" }, input: "a", fetch };
    const { key } = await uploadFile(new File([PNG], "a.png"), options);
    expect(await (await store.get(key)).bytes()).toEqual(PNG);
  });

  test("that changes confirms no copy of the file, and loses nothing", async () => {
    const [first, second] = [memoryStore(), memoryStore()];
    const grant = { scope: "u1", store: first };
    const { sendAll, post, call, completed } = directSetUp({ authorize: () => grant });
    const upload = await sendAll(PNG, { contentType: "image/png" });
    await second.put(upload.key, PNG, { contentType: "image/png" });
    grant.store = second;
    expect(await refusalOf(post("complete", upload))).toEqual([404, "STORAGE_NOT_FOUND"]);
    await call("cancel", upload);
    grant.store = first;
    expect(await call("complete", upload)).toEqual(await call("complete", upload));
    expect([completed.length, await keysIn(second)]).toEqual([1, [upload.key]]);
  });

  test("must fit tus's partSize", async () => {
    const { multipart, ...store } = memoryStore();
    const limits = { minPartBytes: 2 * PART, maxPartBytes: 4 * PART, maxParts: 10 };
    const tus = tusSetUp({ authorize: granting({ store: { ...store, multipart: { ...multipart, limits } } }) });
    expect([(await tus.post(1)).status, tus.logs[0].error.message]).toEqual([500, expect.stringMatching(/partSize/)]);
  });
});

describe("a granted expiry", () => {
  const authorize = granting({ uploadExpiresInSec: 7 * 86_400 });

  test("keeps the sweep off a direct upload, until it is over", async () => {
    const { sendAll, call, policy } = directSetUp({ authorize });
    const [upload] = [await sendAll(PNG), await sendAll(PNG)];
    await policy.store.multipart.create(`${policy.prefix}/ann/stray`);
    hoursLater(72);
    await sweep(policy);
    expect(await call("complete", upload)).toMatchObject({ size: PNG.length });
    hoursLater(100);
    await sweep(policy);
    expect(await collect(policy.store.multipart.list())).toEqual([]);
  });

  test("keeps the sweep off a tus upload", async () => {
    const tus = tusSetUp({ authorize });
    const url = await tus.create(PART + 1);
    await tus.patch(url, 0, new Uint8Array(PART));
    hoursLater(72);
    await sweep(tus.policy);
    expect((await tus.patch(url, PART, "x")).status).toBe(204);
  });

  test("may be shorter", async () => {
    const { sendAll, post } = directSetUp({ authorize: granting({ uploadExpiresInSec: 60 }) });
    const upload = await sendAll(PNG);
    hoursLater(1);
    expect((await post("complete", upload)).status).toBe(410);
  });
});
