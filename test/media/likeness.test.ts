// The rates on real photographs are in reposts.system.test.ts.
import { mediaLibrary } from "s3-seam/media";
import { sharpEngine } from "s3-seam/node";
import { memoryStore } from "s3-seam/stores";
import sharp from "sharp";
import { afterAll, afterEach, describe, expect, test, vi } from "vitest";
import { collect } from "../tooling/bodies.mjs";
import { counted, firstRelease, picture, smallerCopy } from "./pictures.mjs";
import { rect, svg } from "./reposts.mjs";
import { engineInWorkerd } from "./workerd/images-engine.mjs";

const workerd = await engineInWorkerd();
afterAll(workerd.stop);
afterEach(() => void vi.useRealTimers());

const libraryOn = (store, engine = sharpEngine()) => mediaLibrary({ store, prefix: "m", engines: [engine] });
const idsOf = (matches) => matches.map(({ entry }) => entry.id);
const drawn = (body) =>
  sharp(svg(300, 200, body))
    .png()
    .toBuffer();
const flag = (...colours) => drawn(colours.map((colour, stripe) => rect(stripe * 100, 0, 100, 200, colour)).join(""));
const framed = (bytes) =>
  sharp(bytes).extend({ left: 30, top: 90, right: 30, bottom: 60, background: "#fff" }).png().toBuffer();

const photo = await picture(1, 480, 320);
const reposts = {
  framed: await framed(photo),
  cropped: await sharp(photo).extract({ left: 48, top: 32, width: 432, height: 288 }).png().toBuffer(),
  captioned: await sharp(photo)
    .composite([{ input: svg(480, 320, rect(0, 275, 480, 45, "#000", 'opacity="0.8"')) }])
    .png()
    .toBuffer(),
};

describe.each([
  ["sharp", sharpEngine()],
  ["the Images binding", workerd.engine],
  ["an engine that has only grayscale", { ...sharpEngine(), pixels: undefined, inspect: undefined }],
])("with %s", (_, engine) => {
  test.each(Object.entries(reposts))("a %s copy and its original find each other", async (_, repost) => {
    for (const [stored, given] of [
      [photo, repost],
      [repost, photo],
    ]) {
      const library = libraryOn(memoryStore(), engine);
      const { id } = await library.insert(stored);
      expect(idsOf(await library.query(given))).toEqual([id]);
    }
  });

  test("a flag does not find another of its layout", async () => {
    const library = libraryOn(memoryStore(), engine);
    await library.insert(await flag("#009246", "#fff", "#ce2b37"));
    expect(await library.query(await flag("#0055a4", "#fff", "#ce2b37"))).toEqual([]);
  });
});

test("a plain copy comes before the edited ones, which a distance of 8 leaves out", async () => {
  const library = libraryOn(memoryStore());
  for (const repost of Object.values(reposts)) await library.insert(repost);
  const { id } = await library.insert(await smallerCopy(photo, 300, 80));
  const [first, ...others] = await library.query(photo);
  expect([first.entry.id, others.map(({ distance }) => distance > 8)]).toEqual([id, [true, true, true]]);
  expect(idsOf(await library.query(photo, { maxDistance: 8 }))).toEqual([id]);
  expect(idsOf(await library.query(photo, { limit: 1 }))).toEqual([id]);
});

test.each(Object.entries(reposts))("a %s copy is never merged", async (_, repost) => {
  const library = libraryOn(memoryStore());
  await library.insert(photo);
  const sameShape = await sharp(repost).resize(480, 320, { fit: "fill" }).png().toBuffer();
  expect(await library.insert(sameShape, { mergeSimilar: 40 })).toMatchObject({ isNew: true });
});

test("an entry of the first release is found by a copy, and by a framed one", async () => {
  const store = memoryStore();
  const { id } = await libraryOn(store, firstRelease(sharpEngine())).insert(photo);
  expect(await (await store.get(`m/v1/entries/${id}.json`)).json()).not.toHaveProperty("traits");
  for (const copy of [await smallerCopy(photo), reposts.framed])
    expect(idsOf(await libraryOn(store).query(copy))).toEqual([id]);
});

test("an animation is found by its framed first frame", async () => {
  const library = libraryOn(memoryStore());
  const frames = sharp([photo, await picture(2, 480, 320)], { join: { animated: true } });
  const { id } = await library.insert(await frames.webp({ effort: 0 }).toBuffer());
  expect(idsOf(await library.query(reposts.framed))).toEqual([id]);
});

test.each([
  ["a flag", () => flag("#009246", "#fff", "#ce2b37")],
  ["white on transparent", () => drawn(rect(40, 40, 200, 30, "#fff") + rect(120, 40, 40, 130, "#fff"))],
  ["a pale logo", () => drawn(rect(40, 40, 200, 30, "#ccc") + rect(120, 40, 40, 130, "#ccc"))],
])("%s is found by a smaller copy, whichever engine stored it", async (_, draw) => {
  const [store, png] = [memoryStore(), await draw()];
  const { id } = await libraryOn(store, workerd.engine).insert(png);
  expect(idsOf(await libraryOn(store).query(await sharp(png).resize(170).webp().toBuffer()))).toEqual([id]);
});

test("a flag whose border hides one stripe does not find the flag of the other two", async () => {
  const library = libraryOn(memoryStore());
  await library.insert(await drawn(rect(0, 0, 150, 200, "#003893") + rect(150, 0, 150, 200, "#ce1126")));
  expect(await library.query(await framed(await flag("#003893", "#ce1126", "#fff")))).toEqual([]);
});

test.each([
  [1, 1, "#f00"],
  [1, 3000, "#fff"],
  [40, 40, "#fff0"],
])("a picture of %i by %i in %s has no likeness", async (width, height, background) => {
  const blank = () => sharp({ create: { width, height, channels: 4, background } });
  const library = libraryOn(memoryStore());
  await library.insert(await blank().png().toBuffer());
  expect(await library.query(await blank().webp({ lossless: true }).toBuffer())).toEqual([]);
});

test("a query reads 14 entries at most, however many lookalikes it must turn down", async () => {
  const store = counted(memoryStore());
  const library = libraryOn(store);
  const marked = (at) =>
    drawn(
      rect(0, 0, 100, 200, "#003893") +
        rect(200, 0, 100, 200, "#ce1126") +
        rect(110 + (at % 4) * 20, 10 + (at >> 2) * 20, 12, 12, "#000"),
    );
  const costs = [];
  for (let at = 1; at <= 32; at++) {
    await library.insert(await marked(at));
    if (at % 16) continue;
    store.calls = 0;
    expect(await library.query(await marked(0))).toEqual([]);
    costs.push(store.calls);
  }
  expect(costs[1]).toBe(costs[0]);
  expect(costs[1]).toBeLessThanOrEqual(1 + 20 + 14);
});

test("a photograph is filed in 12 folders, and searched for in 32 at most", async () => {
  const store = counted(memoryStore());
  const library = libraryOn(store);
  await library.insert(photo);
  expect((await collect(store.list())).filter(({ size }) => !size)).toHaveLength(12);
  for (const repost of Object.values(reposts)) {
    store.calls = 0;
    expect(await library.query(repost)).toHaveLength(1);
    expect(store.calls).toBeLessThanOrEqual(1 + 32 + 1);
  }
});

test.each([
  ["photograph", async () => photo],
  ["drawing", () => flag("#009246", "#fff", "#ce2b37")],
])("a delete, and a sweep after a crash, leave nothing of a %s in the index", async (kind, make) => {
  const store = memoryStore();
  const keys = async () => (await collect(store.list())).map(({ key }) => key);
  const library = libraryOn(store);
  await library.delete((await library.insert(await make())).id);
  expect(await keys()).toEqual([]);

  const put = (key, ...rest) =>
    key.includes("/entries/") ? Promise.reject(new Error("crash")) : store.put(key, ...rest);
  await expect(libraryOn({ ...store, put }).insert(await make())).rejects.toThrow();
  expect((await keys()).join()).toContain(`m/v1/${kind}s/`);
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 2 * 86_400_000 });
  expect([await library.sweep(), await keys()]).toEqual([1, []]);
});
