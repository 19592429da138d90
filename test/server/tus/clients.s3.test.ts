import { Readable } from "node:stream";
import { memoryStore, poolStores, s3Store } from "s3-seam/stores";
import { Upload } from "tus-js-client";
import { expect, test, vi } from "vitest";
import { freshStore } from "../../node/disk-folder.mjs";
import { flakyStore, outage } from "../../stores/flaky-store.mjs";
import { MIB, sampleBytes, sha256 } from "../../tooling/bodies.mjs";
import { env } from "../../tooling/storage.mjs";
import { PART, setUp } from "./client.mjs";
import { listening } from "./listening.mjs";

const bucket = () => setUp({ store: s3Store({ env }), partSize: 5 * MIB });

/** Resolves to the key that the last reply names. */
async function upload(tus, source, options) {
  const endpoint = `${await listening(tus.handler)}/api`;
  const reply = await new Promise((resolve, onError) => {
    const onSuccess = ({ lastResponse }) => resolve(lastResponse);
    const common = { endpoint, headers: { authorization: "ann" }, retryDelays: [], onSuccess, onError };
    new Upload(source instanceof Uint8Array ? Buffer.from(source) : source, { ...common, ...options }).start();
  });
  return decodeURIComponent(reply.getHeader("upload-key"));
}

test.each([
  ["an empty file", 0, {}],
  ["a small file with its creation", 100, { uploadDataDuringCreation: true }],
  ["one PATCH", 10 * MIB + 1, {}],
  ["POSTs that are smaller than a part", 11 * MIB, { chunkSize: 2 * MIB + 1, overridePatchMethod: true }],
  ["a deferred length under a part", 1000, { chunkSize: 300, uploadLengthDeferred: true }],
  ["a deferred length over a part", 6 * MIB + 1, { chunkSize: 4 * MIB, uploadLengthDeferred: true }],
])("tus-js-client sends %s to a bucket", async (_, size, options) => {
  const tus = bucket();
  const bytes = sampleBytes(size);
  const source = options.uploadLengthDeferred ? Readable.from([Buffer.from(bytes)], { objectMode: false }) : bytes;
  const key = await upload(tus, source, { metadata: { filename: "résumé 1" }, ...options });
  expect(tus.completed).toMatchObject([{ key, size, filename: "résumé 1", contentType: "application/octet-stream" }]);
  expect([await tus.hashAt(key), await tus.records()]).toEqual([sha256(bytes), ["done.json"]]);
});

test.each([
  ["memory", memoryStore],
  ["disk", () => freshStore().store],
  ["a pool", () => poolStores({ stores: { a: memoryStore(), b: freshStore().store }, strategy: "round-robin" })],
])("tus-js-client sends files to %s, and tries again when onComplete fails", async (_, makeStore) => {
  const onComplete = vi.fn().mockRejectedValueOnce(new Error("The database is down."));
  const tus = setUp({ store: makeStore(), partSize: PART, onComplete });
  for (const size of [3 * PART + 1, 100, 2 * PART]) {
    const bytes = sampleBytes(size);
    expect(await tus.hashAt(await upload(tus, bytes, { chunkSize: 5000, retryDelays: [0] }))).toBe(sha256(bytes));
  }
  expect([onComplete.mock.calls.length, (await tus.files()).length]).toEqual([4, 3]);
});

test("tus-js-client reports a refused file", async () => {
  const tus = bucket();
  const sending = upload(tus, sampleBytes(MIB), { metadata: { filetype: "image/png" } });
  await expect(sending).rejects.toThrow(/415.*STORAGE_CONTENT_MISMATCH/);
  expect(await tus.storedKeys()).toEqual([]);
});

test("on a pool an upload needs only its own member", async () => {
  const other = flakyStore();
  const tus = setUp({ store: poolStores({ stores: { own: s3Store({ env }), other } }), partSize: 5 * MIB });
  const bytes = sampleBytes(5 * MIB + 10);
  const url = await tus.create(bytes.length);
  other.fault = outage();
  await tus.patch(url, 0, bytes.subarray(0, 100));
  const { headers } = await tus.patch(url, 100, bytes.subarray(100));
  expect([headers.get("upload-store-id"), other.calls]).toEqual(["own", []]);
  expect(await tus.hashAt(tus.completed[0].key)).toBe(sha256(bytes));
});

test("tus-js-client sends an input in its metadata, and reads the result", async () => {
  const onComplete = ({ input }) => ({ length: input.note.length });
  const tus = setUp({ store: s3Store({ env }), input: (value) => value, onComplete, sendResult: true });
  const endpoint = `${await listening(tus.handler)}/api`;
  const metadata = { input: JSON.stringify({ note: "é".repeat(2000) }) };
  const { lastResponse } = await new Promise((onSuccess, onError) => {
    new Upload(Buffer.from("hi"), {
      endpoint,
      headers: { authorization: "ann" },
      metadata,
      onSuccess,
      onError,
    }).start();
  });
  expect(decodeURIComponent(lastResponse.getHeader("upload-result"))).toBe('{"length":2000}');
});
