// What a file is stored and reported as, when its name or label says something else.
import { gzipSync } from "node:zlib";
import { uploadFile } from "s3-seam/client";
import { diskStore } from "s3-seam/node";
import { directUploadHandler } from "s3-seam/server";
import { memoryStore, mirrorStores, poolStores, s3Store } from "s3-seam/stores";
import { describe, expect, test } from "vitest";
import { collect, sha256 } from "../tooling/bodies.mjs";
import { scratchFolder } from "../tooling/scratch.mjs";
import { env } from "../tooling/storage.mjs";
import { directSetUp } from "./direct-client.mjs";
import { testFiles } from "./passing.mjs";
import { PNG, refusalOf, testPolicy } from "./policy.mjs";
import { intercept, plainStore, setUp } from "./tus/client.mjs";
import { bytesOf, JPEG, PASSING, WAYS } from "./ways.mjs";

const bucket = s3Store({ env });
const scan = (size = 20_000) => ({ bytes: bytesOf(JPEG, size), name: "scan.png", type: "image/png" });
const DECLARED = { filename: "scan.png", contentType: "image/png" };
const CSV = new TextEncoder().encode("a,b\r\n1,2\r\n");

async function expectJpeg(send, options, file = scan()) {
  const { policy, completed } = testPolicy(options);
  const result = await send(policy, file);
  const { key, size, contentType, etag, ...object } = await policy.store.get(result.key);
  expect([contentType, sha256(await object.bytes())]).toEqual(["image/jpeg", sha256(file.bytes)]);
  expect(completed).toMatchObject([{ key, size, contentType, etag }]);
  for (const told of [result, await (result.again?.() ?? result)]) {
    expect(told).toMatchObject("etag" in told ? { key, contentType, etag } : { key });
  }
  expect(await collect(policy.store.multipart?.list?.({ prefix: policy.prefix }) ?? []).catch(() => [])).toEqual([]);
}

describe.each(Object.entries(WAYS))("by %s", (_, send) => {
  test.each([5000, 20_000])("a JPEG of %i bytes that is named as a PNG is stored and told as a JPEG", async (size) => {
    const seen = new Set();
    const validators = [({ head, contentType }) => void (head && seen.add(contentType))];
    await expectJpeg(send, { partSize: 8192, validators }, scan(size));
    expect([...seen]).toEqual(["image/jpeg"]);
  });

  test("where JPEG is not allowed, the refusal names it and nothing stays", async () => {
    const { policy, storedKeys } = testPolicy({ allowedContentTypes: ["image/png"], partSize: 8192 });
    const { status, error } = await send(policy, scan());
    expect([status, error.refusal.realType, await storedKeys()]).toEqual([415, "image/jpeg", []]);
  });

  test.each([
    ["another system's name", "application/vnd.ms-excel", "text/csv"],
    ["no type", "", "text/csv"],
    ["a label that names no type", "binary/octet-stream", "text/csv"],
    ["a list of extensions", "application/vnd.ms-excel", ".csv"],
  ])("a CSV passes with %s", async (_, type, allowed) => {
    const { policy } = testPolicy({ store: bucket, allowedContentTypes: [allowed] });
    const { key } = await send(policy, { bytes: CSV, name: "table.csv", type });
    expect((await bucket.head(key))?.contentType).toBe("text/csv");
  });

  test("a file that is too large is refused with its figures", async () => {
    const { error } = await send(testPolicy({ maxBytes: 10_000 }).policy, scan());
    expect(error.message).toMatch(/^This file is (?:20 kB\. The limit is|over the limit of) 10 kB\.$/);
    expect(error.refusal).toMatchObject({ reason: "size", maxBytes: 10_000 });
  });
});

test.each(Object.entries(PASSING))("by %s, a transform sees the real type", async (_, send) => {
  const seen: string[] = [];
  const transforms = [({ contentType, attributes }) => void seen.push(contentType, attributes.contentType)];
  await expectJpeg(send, { partSize: 8192, transforms });
  expect(seen).toEqual(["image/jpeg", "image/jpeg"]);
});

test.each([
  ["direct", 20_000],
  ["direct in parts", 20_000],
  ["direct", 5_300_000],
  ["tus", 5_300_000],
])("in a bucket, by %s, a misnamed file of %i bytes gets its real type", (way, size) =>
  expectJpeg(WAYS[way], { store: bucket, partSize: 5 * 2 ** 20 }, scan(size)),
);

describe.each([
  ["no conditions", plainStore],
  ["a disk", () => diskStore({ directory: scratchFolder() })],
  ["a pool", () => poolStores({ stores: { one: memoryStore(), two: memoryStore() } })],
  ["a mirror", () => mirrorStores({ stores: { one: memoryStore(), two: memoryStore() } })],
])("on a store with %s", (_, makeStore) => {
  test.each(["direct", "tus"])("by %s, a misnamed file under a chosen name gets its real type", (way) =>
    expectJpeg(WAYS[way], { store: makeStore(), keyNaming: () => "a", partSize: 5 * 2 ** 20 }),
  );
});

test("a repeated complete takes all that the first one took, such as a compressed SVG", async () => {
  const { policy } = testPolicy({ allowedContentTypes: ["image/svg+xml"] });
  const { status, again } = await WAYS.direct(policy, {
    bytes: gzipSync("<svg/>"),
    name: "a.svgz",
    type: "image/svg+xml",
  });
  expect([status, (await again()).status]).toEqual([200, 200]);
});

test("a direct upload whose type could not be changed is completed by the next try", async () => {
  let failures = 1;
  const copy = (...args) => (failures-- > 0 ? Promise.reject(new Error("It is down.")) : bucket.copy(...args));
  const { sendAll, post, call, completed } = directSetUp({ store: { ...bucket, copy } });
  const upload = await sendAll(scan().bytes, DECLARED);
  expect([(await post("complete", upload)).status, completed]).toEqual([502, []]);
  expect((await call("complete", upload)).contentType).toBe("image/jpeg");
  expect((await call("complete", await sendAll(bytesOf(PNG, 100), DECLARED))).contentType).toBe("image/png");
  expect(failures).toBe(-1);
});

test("a direct upload whose bytes are swapped while its type is changed is not confirmed", async () => {
  async function copy(from, to, { contentType }) {
    await bucket.put(from, bytesOf(JPEG, 20_000, 1), { contentType: "image/png" });
    return bucket.copy(from, to, { contentType });
  }
  const { sendAll, post, completed, leftOver } = directSetUp({ store: { ...bucket, copy } });
  const { ok } = await post("complete", await sendAll(scan().bytes, DECLARED));
  expect([ok, completed, await leftOver()]).toEqual([false, [], []]);
});

test("uploadFile sends the type that the URL is signed for, and not the file's own", async () => {
  const { policy } = testPolicy({
    store: bucket,
    allowedContentTypes: ["text/csv"],
    authorize: () => ({ scope: "u" }),
  });
  const handler = directUploadHandler(policy);
  const send = (url, init) => (url.startsWith("http://app.test") ? handler(new Request(url, init)) : fetch(url, init));
  const file = new File([CSV], "table.csv", { type: "application/vnd.ms-excel" });
  expect((await uploadFile(file, { endpoint: "http://app.test/api", fetch: send })).contentType).toBe("text/csv");
});

test("of two tus PATCHes that race with a misnamed file, one goes on and no multipart upload is left open", async () => {
  const inner = memoryStore();
  const store = intercept(inner, (_, proceed) => new Promise((resolve) => setTimeout(resolve)).then(proceed));
  const { create, patch, completed } = setUp({ store, partSize: 8192 });
  const url = await create(20_000, { "upload-metadata": `filename ${btoa("scan.png")}` });
  const replies = await Promise.all([1, 2].map(() => patch(url, 0, scan().bytes)));
  expect(replies.map(({ status }) => status).sort()).toEqual([204, 409]);
  expect([completed[0].contentType, await collect(inner.multipart.list())]).toEqual(["image/jpeg", []]);
});

test("a tus upload of deferred length is not told a size that it may not have", async () => {
  const { create, patch } = setUp({ maxBytes: 10 });
  const { error } = await (await patch(await create(), 0, new Uint8Array(20))).json();
  expect(error.refusal).toEqual({ reason: "size", maxBytes: 10 });
});

test("a PUT with no filename and no type takes both from its key", async () => {
  const { call, at } = testFiles({ allowedContentTypes: ["text/csv"] });
  const reply = await call("PUT", `${at("table.csv")}?filename=`, { body: CSV });
  expect(await reply.json()).toMatchObject({ filename: "table.csv", contentType: "text/csv" });
});

test("a first chunk of a file that is too large is told so, whatever its own size", async () => {
  const { put } = testFiles({ maxBytes: 10 });
  const reply = put("a.txt", "a", { "content-range": "bytes 0-0/50000" });
  expect(await refusalOf(reply)).toEqual([413, "STORAGE_OBJECT_TOO_LARGE"]);
});
