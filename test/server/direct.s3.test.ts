import { memoryStore, mirrorStores, poolStores, s3Store } from "s3-seam/stores";
import { afterEach, describe, expect, test, vi } from "vitest";
import { expiredDirectUploads } from "../../src/server/direct/sweep.ts";
import { MIB, sampleBytes, sha256 } from "../tooling/bodies.mjs";
import { env, isSwift } from "../tooling/storage.mjs";
import { directSetUp } from "./direct-client.mjs";
import { PNG, refusalOf } from "./policy.mjs";
import { intercept } from "./tus/client.mjs";

const bucket = s3Store({ env });
/** Without conditional writes, a small file goes as a part. */
const hasOnePut = !bucket.lacks.includes("writeOnce");
const small = sampleBytes(1000);

afterEach(() => void vi.useRealTimers());

describe.each([
  ["one PUT", { store: bucket }, small, !hasOnePut],
  ["parts", { store: bucket, partSize: 5 * MIB }, sampleBytes(5 * MIB + 1), true],
  [
    "one part, on a provider with no conditions",
    { store: s3Store({ env: { ...env, STORAGE_PROVIDER: "b2" } }) },
    small,
    true,
  ],
  [
    "one PUT to a pool",
    { store: poolStores({ stores: { full: { store: memoryStore(), quotaBytes: 0 }, bucket } }) },
    small,
    !hasOnePut,
  ],
  ["parts through the handler", { store: memoryStore(), partSize: 400 }, small, true],
  [
    "parts staged on a mirror",
    { store: mirrorStores({ stores: { a: memoryStore(), bucket } }), partSize: 600 },
    small,
    true,
  ],
])("an upload by %s", (_, options, bytes, needsReceipts) => {
  const { store } = options;
  const storedHash = async (key) => sha256(await (await store.get(key)).bytes());

  test("is confirmed once, however often it is completed, and leaves only its object", async () => {
    const { sendAll, call, completed, storedKeys, policy } = directSetUp(options);
    const upload = await sendAll(bytes, { filename: "été 1.bin" });
    expect(upload).toMatchObject({
      needsReceipts,
      key: expect.stringMatching(`^${policy.prefix}/u1/.{36}-ete-1.bin$`),
    });
    expect(await call("status", upload)).toMatchObject({ state: needsReceipts ? "open" : "stored" });

    const file = await call("complete", upload);
    expect(file).toMatchObject({ key: upload.key, size: bytes.length, contentType: "application/octet-stream" });
    expect(await call("complete", { token: upload.token })).toEqual(file);
    expect(await call("status", upload)).toEqual({ state: "complete" });
    expect(completed).toEqual([{ ...file, scope: "u1", filename: "été 1.bin" }]);
    expect([await storedKeys(), await storedHash(file.key)]).toEqual([[file.key], sha256(bytes)]);
  });

  test("cannot be swapped once it is confirmed, by its URLs or after a cancel", async () => {
    const { sendAll, call, post, put } = directSetUp(options);
    const upload = await sendAll(bytes);
    await call("complete", upload);
    await call("cancel", upload);
    const last = upload.targets.at(-1);
    const lastBytes = bytes.subarray((last.partNumber - 1) * upload.partSize);
    const { ok } = await put(last, new Uint8Array(lastBytes.length));
    expect(ok).toBe(isSwift && !last.uploadUrl.startsWith("/"));
    if (ok) {
      // Swift takes the part, and then serves no file until the right one is back.
      await expect(storedHash(upload.key)).rejects.toThrow();
      await put(last, lastBytes);
    }
    expect(await refusalOf(post("sign", { ...upload, partNumbers: [1] }))).toEqual([404, "STORAGE_NOT_FOUND"]);
    await call("complete", upload);
    expect(await storedHash(upload.key)).toBe(sha256(bytes));
  });

  test("takes no part of another length, and signs again on request", async () => {
    const { call, put, post } = directSetUp(options);
    const { token, partCount, partSize } = await call("start", { filename: "a", size: bytes.length });
    const { targets } = await call("sign", { token, partNumbers: [partCount] });
    const length = bytes.length - (partCount - 1) * partSize;
    expect((await put(targets[0], new Uint8Array(length + 1))).ok).toBe(false);
    expect((await put(targets[0], new Uint8Array(length))).ok).toBe(true);
    expect(await refusalOf(post("sign", { token, partNumbers: [partCount + 1] }))).toEqual([
      400,
      "STORAGE_INVALID_REQUEST",
    ]);
  });

  test("whose bytes are not of its type is removed, and the app never hears of it", async () => {
    const { sendAll, post, completed, storedKeys, leftOver } = directSetUp(options);
    const upload = await sendAll(bytes, { contentType: "image/png" });
    expect(await refusalOf(post("complete", upload))).toEqual([415, "STORAGE_CONTENT_MISMATCH"]);
    expect(await refusalOf(post("complete", upload))).toEqual([404, "STORAGE_NOT_FOUND"]);
    expect([completed, await (needsReceipts ? storedKeys() : leftOver())]).toEqual([[], []]);
  });

  test("that is cancelled leaves nothing", async () => {
    const { sendAll, call, post, storedKeys, leftOver } = directSetUp(options);
    const upload = await sendAll(bytes);
    await call("cancel", upload);
    await call("cancel", upload);
    for (const route of ["status", "complete"])
      expect(await refusalOf(post(route, upload))).toEqual([404, "STORAGE_NOT_FOUND"]);
    expect(await (needsReceipts ? storedKeys() : leftOver())).toEqual([]);
  });

  test("that is completed too soon stays open", async () => {
    const { call, post } = directSetUp(options);
    const { token, partCount } = await call("start", { filename: "a", size: bytes.length });
    const parts = Array.from({ length: partCount }, (_, index) => ({ partNumber: index + 1, etag: "0".repeat(32) }));
    for (const given of [undefined, [], parts]) {
      expect(await refusalOf(post("complete", { token, parts: given }))).toEqual([400, "STORAGE_INVALID_REQUEST"]);
    }
    expect(await call("status", { token })).toMatchObject({ state: "open" });
  });

  test("can be empty", async () => {
    const { sendAll, call } = directSetUp(options);
    expect(await call("complete", await sendAll(new Uint8Array()))).toMatchObject({ size: 0 });
  });
});

test("completes that race tell the app once", async () => {
  const { sendAll, post, completed } = directSetUp({ store: bucket });
  const upload = await sendAll(small);
  const replies = await Promise.all([1, 2, 3, 4].map(() => post("complete", upload)));
  expect(replies.map(({ status }) => status)).toContain(200);
  for (const reply of replies.filter(({ ok }) => !ok))
    expect([reply.status, reply.headers.get("retry-after")]).toEqual([409, "2"]);
  expect(completed).toHaveLength(1);
});

test("under a name that the app chose, no upload replaces or removes another's file", async () => {
  const { sendAll, call, post, storedKeys } = directSetUp({ store: bucket, keyNaming: () => "avatar" });
  const [first, second, third] = [await sendAll(small), await sendAll(sampleBytes(1000, 2)), await sendAll(small)];
  await call("complete", first);
  expect(await refusalOf(post("complete", second))).toEqual([409, "STORAGE_CONFLICT"]);
  await call("cancel", third);
  expect(await refusalOf(post("start", { filename: "a", size: 1 }))).toEqual([409, "STORAGE_CONFLICT"]);
  expect([await storedKeys(), sha256(await (await bucket.get(first.key)).bytes())]).toEqual([
    [first.key],
    sha256(small),
  ]);
});

// Swift has no such upload.
if (hasOnePut)
  describe("one PUT", () => {
    test("a file sent with an encoding that was not signed is removed", async () => {
      const { call, put, post, leftOver } = directSetUp({ store: bucket });
      const { token, targets } = await call("start", { filename: "a.png", size: PNG.length });
      expect((await put(targets[0], PNG, { "content-encoding": "gzip" })).ok).toBe(true);
      expect(await refusalOf(post("complete", { token }))).toEqual([415, "STORAGE_CONTENT_MISMATCH"]);
      expect(await leftOver()).toEqual([]);
    });

    test.each([
      ["is there before complete, and can be stored again after cancel", [], true],
      ["is neither with a validator", [() => true], false],
    ])("as the manual says, a small file %s", async (_, validators, isStored) => {
      const { sendAll, call, put, completed } = directSetUp({ store: bucket, validators });
      const upload = await sendAll(small);
      expect(!!(await bucket.head(upload.key))).toBe(isStored);
      await call("cancel", upload);
      await put(upload.targets[0], small);
      expect([!!(await bucket.head(upload.key)), completed]).toEqual([isStored, []]);
    });

    test.each(["cancel", "complete"])(
      "a PUT that lands after %s has ended the upload is never confirmed",
      async (route) => {
        const { sendAll, post, put, completed, policy, storedKeys } = directSetUp({ store: bucket });
        const image = Buffer.concat([PNG], small.length);
        const upload = await sendAll(small, { contentType: "image/png" });
        await post(route, upload);
        await put(upload.targets[0], image);
        for (const each of ["status", "complete"])
          expect(await refusalOf(post(each, upload))).toEqual([404, "STORAGE_NOT_FOUND"]);
        expect([await bucket.head(upload.key), completed]).toEqual([null, []]);

        await put(upload.targets[0], image);
        for await (const task of expiredDirectUploads(policy, Infinity)) await task();
        expect(await storedKeys()).toEqual([]);
      },
    );

    test("a repeated complete does not vouch for other bytes that came after a delete", async () => {
      const { sendAll, call, post, put } = directSetUp({ store: bucket });
      const upload = await sendAll(Buffer.concat([PNG], small.length), { contentType: "image/png" });
      await bucket.delete((await call("complete", upload)).key);
      await put(upload.targets[0], small);
      expect(await refusalOf(post("complete", upload))).toEqual([404, "STORAGE_NOT_FOUND"]);
    });

    test("one PUT waits for the store five times in all", async () => {
      let [inFlight, waits] = [0, 0];
      const watched = intercept(bucket, (_name, proceed) => {
        if (!inFlight++) waits++;
        return proceed().finally(() => inFlight--);
      });
      const { sendAll, call } = directSetUp({ store: { ...watched, signUpload: bucket.signUpload } });
      const upload = await sendAll(small);
      await call("complete", upload);
      expect([upload.needsReceipts, waits]).toEqual([false, 5]);
    });
  });
