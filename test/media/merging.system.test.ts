// With MERGE_MEASURE=1 this runs every case, and prints the figures of docs/internals/fingerprints.md. Otherwise it runs a share.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { mediaLibrary } from "s3-seam/media";
import { ffmpegEngine, sharpEngine } from "s3-seam/node";
import { memoryStore } from "s3-seam/stores";
import sharp from "sharp";
import { afterAll, expect, test } from "vitest";
import { EDITS, NEAR_MISSES } from "./near-misses.mjs";
import { COPIES, encoded, paths, scaledDown } from "./photographs.mjs";

const { MERGE_MEASURE } = process.env;
const LONG = { timeout: 3_600_000 };
const share = (list, step, start = 0) => list.filter((_, index) => MERGE_MEASURE || index % step === start % step);

const FORMS = [
  (image) => image.png(),
  (image) => image.jpeg({ quality: 85 }),
  (image) => image.jpeg({ quality: 60 }),
  (image) => image.webp({ quality: 75 }),
  (image, width) => image.resize(Math.round(width * 0.75)).jpeg({ quality: 80 }),
  (image, width) => image.resize(width / 2).png(),
  (image, width) => image.resize(width / 2).jpeg({ quality: 75 }),
];

const tally = {};
afterAll(() => MERGE_MEASURE && console.table(tally));

/** Gives a function that inserts a file into a library which holds only `stored`, and says whether it was merged. */
async function holding(stored) {
  const library = mediaLibrary({ store: memoryStore(), prefix: "m", engines: [sharpEngine(), ffmpegEngine()] });
  await library.insert(stored);
  return async (row, given) => {
    const isProposed = !!MERGE_MEASURE && (await library.query(given, { maxDistance: 8 })).length > 0;
    const { id, isNew } = await library.insert(given, { mergeSimilar: true });
    if (isNew) await library.delete(id);
    tally[row] ??= { files: 0, proposed: 0, merged: 0 };
    for (const [name, add] of Object.entries({ files: 1, proposed: isProposed, merged: !isNew }))
      tally[row][name] += add;
    return !isNew;
  };
}

test("copies of a photograph are merged, and edits are not", LONG, async () => {
  const [merged, lost] = [[], []];
  for (const [index, path] of share(paths, 9).entries()) {
    const bytes = readFileSync(path);
    const { size, open } = await scaledDown(bytes);
    const isMerged = await holding(MERGE_MEASURE ? bytes : await open().png({ compressionLevel: 0 }).toBuffer());
    for (const copy of share(COPIES, 3, index))
      merged.push(await isMerged(`photograph, ${copy.join(" ")}`, await encoded(open(), copy)));
    for (const [name, edit] of share(Object.entries(EDITS), 3, index)) {
      const edited = await (await edit(open(), size)).png({ compressionLevel: 0 }).toBuffer();
      const given = await encoded(sharp(edited), [640, "jpeg", 80]);
      if (await isMerged(`photograph, ${name}`, given)) lost.push(`${basename(path)}, ${name}`);
    }
  }
  // There the watermark lies on trees of its own brightness, and is weaker than the noise of JPEG.
  expect(lost.filter((each) => each !== "aitzgorri_by_Aitzol_Berasategi.jpg, a faint watermark")).toEqual([]);
  expect(merged.filter(Boolean).length / merged.length).toBeGreaterThanOrEqual(0.85);
});

test(
  "receipts, documents and screenshots that differ in one detail are kept, and copies are merged",
  LONG,
  async () => {
    const merged = [];
    for (const [index, { kind, change, draw }] of NEAR_MISSES.entries()) {
      const [one, other] = await draw();
      const { width } = await sharp(one).metadata();
      const isMerged = await holding(one);
      for (const form of share(FORMS, FORMS.length, index)) {
        const given = await form(sharp(other), width).toBuffer();
        expect.soft(await isMerged(`${kind}, one detail`, given), `${kind}, ${change}, ${form}`).toBe(false);
        if (change === "one digit" || change === "the clock")
          merged.push(await isMerged(`${kind}, a copy`, await form(sharp(one), width).toBuffer()));
      }
    }
    expect(merged.filter(Boolean).length / merged.length).toBeGreaterThanOrEqual(0.6);
  },
);

test.each(["gif", "apng", "webp", "matroska"])(
  "a clip as %s is kept beside one that ends otherwise",
  async (format) => {
    const clip = (filter) => {
      const args = `-v error -f lavfi -i testsrc2=s=160x90:r=5:d=1 -vf ${filter} -f ${format} -`;
      return execFileSync("ffmpeg", args.split(" "));
    };
    const isMerged = await holding(clip("null"));
    const row = format === "matroska" ? "video" : "animation";
    expect(await isMerged(row, clip("drawbox=w=8:h=8:t=fill:enable=eq(n\\,4)"))).toBe(false);
    expect(await isMerged(row, clip("trim=end_frame=1"))).toBe(false);
  },
);
