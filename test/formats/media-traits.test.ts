import { mediaLibrary } from "s3-seam/media";
import { sharpEngine } from "s3-seam/node";
import { memoryStore } from "s3-seam/stores";
import sharp from "sharp";
import { expect, test } from "vitest";
import fixture from "../fixtures/formats/media-traits-1.json";
import { collect } from "../tooling/bodies.mjs";

const libraryOn = (store) => mediaLibrary({ store, prefix: "m", engines: [sharpEngine()] });
const entryIn = async (store, id) => (await store.get(`m/v1/entries/${id}.json`)).json();

async function restored() {
  const store = memoryStore();
  for (const { key, base64 } of fixture.objects) await store.put(key, Buffer.from(base64, "base64"));
  return store;
}

test.each(Object.entries(fixture.ids))("a %s is found by its stored traits, and has the same today", async (_, id) => {
  const store = await restored();
  const { original, traits } = await entryIn(store, id);
  const bytes = await (await store.get(original.key)).bytes();
  // The fingerprint's bands are taken away, so that only the traits can find it.
  for (const { key } of fixture.objects) if (key.includes("/similar/")) await store.delete(key);
  const trimmed = await sharp(bytes).extract({ left: 24, top: 40, width: 208, height: 176 }).png().toBuffer();
  expect(await libraryOn(store).query(trimmed)).toMatchObject([{ entry: { id } }]);

  const fresh = memoryStore();
  await libraryOn(fresh).insert(bytes);
  expect((await entryIn(fresh, id)).traits).toEqual(traits);
});

test("deleting them leaves nothing", async () => {
  const store = await restored();
  for (const id of Object.values(fixture.ids)) await libraryOn(store).delete(id);
  expect(await collect(store.list())).toEqual([]);
});
