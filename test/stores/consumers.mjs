// Shows that what is written against `Store` works unchanged on one back end.
import { uploadFile } from "s3-seam/client";
import { mediaLibrary } from "s3-seam/media";
import { directUploadHandler, tusHandler } from "s3-seam/server";
import { memoryStore, poolStores } from "s3-seam/stores";
import { memorySessions, resumableUpload } from "s3-seam/transfer";
import { expect, test } from "vitest";
import { mapStorage, serve } from "../client/fixture.mjs";
import { fileOf, formOf, testFiles, testForm } from "../server/passing.mjs";
import { testPolicy } from "../server/policy.mjs";
import { tusClient } from "../server/tus/client.mjs";
import { bytesOf, JPEG, WAYS } from "../server/ways.mjs";
import { sampleBytes, sha256 } from "../tooling/bodies.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { stoppingAt, watchedStore } from "../transfer/watched-store.mjs";

export function testConsumers(store, partSize) {
  const bytes = sampleBytes(partSize + 9);
  const hashAt = async (key) => sha256(await (await store.get(key)).bytes());

  test.each([0, bytes.length])("the client sends %i bytes through the direct handler", async (size) => {
    const { policy, completed } = testPolicy({ store, partSize });
    const endpoint = `${await serve(directUploadHandler(policy))}/api`;
    const file = new File([bytes.subarray(0, size)], "a (1) #2?.bin");
    const { key } = await uploadFile(file, { endpoint, headers: { authorization: "ann" }, storage: mapStorage() });
    expect([completed, await hashAt(key)]).toMatchObject([[{ key, size }], sha256(bytes.subarray(0, size))]);
  });

  test("the tus handler takes a file in two requests", async () => {
    const { policy, completed } = testPolicy({ store, partSize });
    const tus = tusClient(tusHandler(policy));
    const url = await tus.create(bytes.length);
    await tus.patch(url, 0, bytes.subarray(0, 100));
    expect((await tus.patch(url, 100, bytes.subarray(100))).status).toBe(204);
    expect(await hashAt(completed[0].key)).toBe(sha256(bytes));
  });

  test("the files handler stores a file, and serves a range of it", async () => {
    const { put, call, at } = testFiles({ store });
    await put("a.txt", "0123456789", { "content-type": "text/plain" });
    const response = await call("GET", at("a.txt"), { headers: { range: "bytes=-3" } });
    expect([response.status, await response.text()]).toEqual([206, "789"]);
  });

  test.each([
    ["direct in parts", "uuid", 100],
    ["raw", "hash", 1_100_000],
  ])("by %s, with keyNaming %s, a misnamed picture is stored under its real type", async (way, keyNaming, size) => {
    const file = { bytes: bytesOf(JPEG, size), name: "a.png", type: "image/png" };
    const { key } = await WAYS[way](testPolicy({ store, keyNaming }).policy, file);
    expect([(await store.head(key)).contentType, await hashAt(key)]).toEqual(["image/jpeg", sha256(file.bytes)]);
  });

  test("the form handler spreads files over a pool that it is in", async () => {
    const pool = poolStores({ stores: { store, memory: memoryStore() }, strategy: "round-robin" });
    const { post, completed } = testForm({ store: pool });
    await post(formOf(fileOf("a.txt"), fileOf("b.txt")));
    expect(completed.map(({ storeId }) => storeId).sort()).toEqual(["memory", "store"]);
    for (const { key } of completed) expect(await (await pool.get(key)).text()).toBe("hello");
  });

  test("a transfer goes on from the part that it reached", async () => {
    const [watched, key, sessions] = [watchedStore(store), crypto.randomUUID(), memorySessions()];
    const upload = (options) => resumableUpload(watched, key, new Blob([bytes]), { sessions, partSize, ...options });
    expect(await codeOf(upload(stoppingAt(1)))).toBe("STORAGE_ABORTED");
    await upload();
    expect([watched.sent, await hashAt(key)]).toEqual([[1, 2], sha256(bytes)]);
  });

  test("a media library stores a file once", async () => {
    const library = mediaLibrary({ store, prefix: crypto.randomUUID(), engines: [] });
    const { id, isNew } = await library.insert(sampleBytes(100));
    expect([isNew, (await library.insert(sampleBytes(100))).isNew]).toEqual([true, false]);
    await library.delete(id);
    expect(await library.get(id)).toBeNull();
  });
}
