import { mediaLibrary } from "s3-seam/media";
import { sharpEngine } from "s3-seam/node";
import { memoryStore, poolStores, s3Store } from "s3-seam/stores";
import sharp from "sharp";
import { describe, expect, test } from "vitest";
import { collect, MIB, sampleBytes, sha256, streamOf } from "../tooling/bodies.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { env, isSwift } from "../tooling/storage.mjs";
import { picture, smallerCopy } from "./pictures.mjs";

const variants = ({ kind }) => (kind === "image" ? { thumb: { width: 60, format: "webp" } } : {});
const bytesOf = async (file) => new Uint8Array(await new Response(await file.stream()).arrayBuffer());

function setUp(store, options) {
  const prefix = crypto.randomUUID();
  const library = mediaLibrary({ store, prefix, engines: [sharpEngine()], variants, ...options });
  const folders = async () => (await collect(store.list({ prefix }))).map(({ key }) => key.split("/")[2]);
  return { library, folders };
}

describe.each([
  ["a bucket", s3Store({ env })],
  ["a pool", poolStores({ stores: { a: memoryStore(), b: memoryStore() }, strategy: "round-robin" })],
])("a library on %s", (_, store) => {
  test("keeps the original byte for byte, with its variants, until it is deleted", async () => {
    const { library, folders } = setUp(store);
    const png = await picture(1);
    const { isNew, ...entry } = await library.insert(streamOf(png, 1000), { contentType: "text/plain" });
    expect({ isNew, ...entry }).toMatchObject({
      isNew: true,
      id: sha256(png),
      kind: "image",
      contentType: "image/png",
      extension: "png",
      width: 240,
      height: 160,
    });
    expect(sha256(await bytesOf(entry))).toBe(entry.id);
    const { thumb } = (await library.get(entry.id)).variants;
    expect(thumb).toMatchObject({ width: 60, height: 40, extension: "webp" });
    expect(await sharp(await bytesOf(thumb)).metadata()).toMatchObject({ format: "webp", width: 60, size: thumb.size });
    expect(JSON.stringify(await library.get(entry.id))).toBe(JSON.stringify(entry));

    await library.delete(entry.id);
    await library.delete(entry.id);
    expect([await library.get(entry.id), await library.query(png), await folders()]).toEqual([null, [], []]);
  });

  test("adds the variants of racing inserts to an entry, and deletes them with it", async () => {
    const { library, folders } = setUp(store);
    const png = await picture(1);
    const { id } = await library.insert(png);
    await Promise.all([10, 20, 30].map((width) => library.insert(png, { variants: { [`w${width}`]: { width } } })));
    const widths = Object.values((await library.get(id)).variants).map(({ width }) => width);
    expect(widths.sort()).toEqual([10, 20, 30, 60]);
    await library.delete(id);
    expect(await folders()).toEqual([]);
  });

  test("stores content once when inserts race, and leaves nothing temporary", async () => {
    const { library, folders } = setUp(store);
    const png = await picture(2);
    const entries = await Promise.all([png, new Blob([png]), streamOf(png)].map((body) => library.insert(body)));
    // Without writeOnce, a race may leave a second copy, but no insert may be given a file that is gone.
    if (isSwift) {
      for (const entry of entries) expect(sha256(await bytesOf(entry))).toBe(sha256(png));
      return;
    }
    expect(new Set(entries.map(({ key }) => key)).size).toBe(1);
    expect(entries.filter(({ isNew }) => isNew)).toHaveLength(1);
    const index = [...Array(4).fill("photographs"), ...Array(8).fill("similar")];
    expect(await folders()).toEqual(["entries", "files", "files", ...index]);
  });

  test("hashes a large stream as it passes, and keeps one copy of it", async () => {
    const { library, folders } = setUp(store);
    const bytes = sampleBytes(8 * MIB + 100_000);
    const [first, second] = [await library.insert(streamOf(bytes)), await library.insert(streamOf(bytes))];
    expect([first, second]).toMatchObject([
      { id: sha256(bytes), kind: "file", isNew: true },
      { key: first.key, isNew: false },
    ]);
    expect([await folders(), sha256(await bytesOf(second))]).toEqual([["entries", "files"], first.id]);
    expect(await library.query(streamOf(bytes))).toMatchObject([{ isExact: true, entry: { id: first.id } }]);
  });

  test("finds the exact file first, then its likenesses, and no other picture", async () => {
    const { library } = setUp(store);
    const png = await picture(3);
    const [original, copy] = [await library.insert(png), await library.insert(await smallerCopy(png))];
    await library.insert(await picture(4));
    const found = async (body, options) =>
      (await library.query(body, options)).map(({ entry, isExact }) => [entry.id, isExact]);
    expect(await found(png)).toEqual([
      [original.id, true],
      [copy.id, false],
    ]);
    expect(await found(png, { limit: 1 })).toEqual([[original.id, true]]);
    const matches = await library.query(await smallerCopy(png, 200, 30));
    expect(matches).toHaveLength(2);
    expect(matches[0].distance).toBeLessThanOrEqual(matches[1].distance);
    expect(await found(await picture(5))).toEqual([]);
  });
});

test("an entry's URL is public or signed, and a page is served as a download", async () => {
  for (const access of ["public", "private"]) {
    const { library } = setUp(s3Store({ env, access }));
    const entry = await library.insert("<script></script>", { contentType: "text/html" });
    const url = await entry.url();
    const response = await fetch(url);
    expect([url.includes("Signature"), await response.text()]).toEqual([access === "private", "<script></script>"]);
    expect([entry.kind, response.headers.get("content-disposition")]).toEqual(["file", "attachment"]);
  }
  const { library: inMemory } = setUp(memoryStore());
  expect(await codeOf((await inMemory.insert("a")).url())).toBe("STORAGE_UNSUPPORTED");
});
