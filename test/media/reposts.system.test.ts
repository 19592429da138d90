// The rates of docs/internals/fingerprints.md. The search's limits were chosen on other photographs, so do not tune them on these.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { mediaLibrary } from "s3-seam/media";
import { sharpEngine } from "s3-seam/node";
import { memoryStore } from "s3-seam/stores";
import sharp from "sharp";
import { afterAll, beforeAll, expect, test } from "vitest";
import { drawings } from "./drawings.mjs";
import { paths, scaledDown } from "./photographs.mjs";
import { firstRelease } from "./pictures.mjs";
import { EDITS, posted, randomFrom } from "./reposts.mjs";

/** How many times each picture gets each edit. Unless that is set, only every other picture is edited, to save time. */
const { LIKENESS_ROUNDS } = process.env;
const ROUNDS = Number(LIKENESS_ROUNDS ?? 1);
// Random crops are missed the most often, and a dozen are too few to show their rate.
const shareOf = (files, edit) =>
  LIKENESS_ROUNDS || edit.startsWith("crop of up to") ? files : files.filter((_, index) => (index + edit.length) % 2);
const lines = [];
let pairs = 0;
afterAll(() => void process.stdout.write(`${lines.join("\n")}\n${pairs} pairs of different pictures\n`));

const engine = sharpEngine();

/**
 * A library of `[name, bytes]`, with `released` ones as the first release wrote them. What it gives counts, for each of
 * the two, the files that find their namesake. It fails if one finds another picture.
 */
async function libraryOf(files, released = []) {
  const store = memoryStore();
  const libraryWith = (each) => mediaLibrary({ store, prefix: "media", engines: [each] });
  const stored = new Map();
  for (const [name, bytes] of files) stored.set((await libraryWith(engine).insert(bytes)).id, [name, "current"]);
  for (const [name, bytes] of released)
    stored.set((await libraryWith(firstRelease(engine)).insert(bytes)).id, [name, "released"]);
  return async (queries) => {
    const found = { current: 0, released: 0 };
    for (const [name, bytes] of queries) {
      for (const { entry } of await libraryWith(engine).query(bytes)) {
        const [match, age] = stored.get(entry.id);
        expect.soft(match).toBe(name);
        found[age]++;
      }
      pairs += [...stored.values()].filter(([other]) => other !== name).length;
    }
    return found;
  };
}

const [photographs, originals] = [[], []];
let findInOriginals;
beforeAll(async () => {
  for (const path of paths) {
    const picture = await scaledDown(readFileSync(path));
    photographs.push([basename(path), picture]);
    originals.push([basename(path), await picture.open().jpeg({ quality: 90 }).toBuffer()]);
  }
  // A byte after the end makes another file of the same picture.
  const twins = originals.map(([name, bytes]) => [name, Buffer.concat([bytes, Buffer.of(0)])]);
  findInOriginals = await libraryOf(originals, twins);
});

const edited = (edit, seedOf) =>
  Promise.all(
    shareOf(photographs, edit).map(async ([name, picture]) => {
      const random = randomFrom(seedOf(name));
      return [name, await posted(await EDITS[edit](picture, random), random)];
    }),
  );

test.each(Object.keys(EDITS))(
  "a photograph is found after a %s, whichever is stored",
  { timeout: 600_000 },
  async (edit) => {
    let [original, repost, released] = [0, 0, 0];
    for (let round = 0; round < ROUNDS; round++) {
      const reposts = await edited(edit, (name) => `${round} ${edit} ${name}`);
      const found = await findInOriginals(reposts);
      original += found.current;
      released += found.released;
      repost += (await (await libraryOf(reposts))(shareOf(originals, edit))).current;
    }
    const total = ROUNDS * shareOf(photographs, edit).length;
    lines.push(
      `${edit}: of ${total}, original stored ${original}, repost stored ${repost}, first release's entry ${released}`,
    );

    const least = /border|letterbox/.test(edit) ? 0.9 : 0.7;
    expect(Math.min(original, repost) / total).toBeGreaterThanOrEqual(least);
    if (/border|letterbox|bar|screenshot/.test(edit)) expect(released / total).toBeGreaterThanOrEqual(least);
  },
);

test.each(["phone screenshot", "letterbox", "caption in outlined letters"])(
  "the very same %s does not make two photographs alike",
  { timeout: 120_000 },
  async (edit) => {
    const reposts = await edited(edit, () => "the same for all");
    expect((await (await libraryOf(reposts))(reposts)).current).toBe(reposts.length);
  },
);

test("a drawing is found, and none that has its layout", { timeout: 600_000 }, async () => {
  const kinds = [];
  for (const [kind, files] of Object.entries(drawings()))
    kinds.push([kind, await Promise.all(files.map(async ([name, png]) => [name, await png]))]);
  const find = await libraryOf(kinds.flatMap(([, files]) => files));

  for (const [kind, files] of kinds) {
    const flat = (png) => sharp(png).flatten({ background: kind === "white on transparent" ? "#000" : "#fff" });
    const copies = {
      "scaled PNG or WebP": (png, { whole, pick }) =>
        sharp(png).resize(whole(128, 380)).toFormat(pick("png", "webp")).toBuffer(),
      "scaled JPEG": (png, { whole }) =>
        flat(png)
          .resize(whole(160, 380))
          .jpeg({ quality: whole(50, 90) })
          .toBuffer(),
      border: (png, random) => posted(EDITS.border({ open: () => flat(png) }, random), random),
    };
    for (const [form, copy] of Object.entries(copies)) {
      const queries = [];
      for (let round = 0; round < ROUNDS; round++) {
        for (const [name, png] of shareOf(files, form))
          queries.push([name, await copy(png, randomFrom(`${name} ${form} ${round}`))]);
      }
      const found = (await find(queries)).current;
      lines.push(`${kind}, ${form}: ${found} of ${queries.length}`);
      if (kind !== "page of text") expect.soft(found / queries.length, `${kind}, ${form}`).toBeGreaterThanOrEqual(0.7);
    }
  }
});
