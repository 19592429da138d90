import sharp from "sharp";
import { afterAll, expect, test } from "vitest";
import { codeOf } from "../tooling/failure.mjs";
import { animation, driving, look, ORIENTED, quarters, RESIZES } from "../tooling/pictures.mjs";
import { typeFaultsInWorker } from "../tooling/worker-types.mjs";
import { IMAGES, insertImage, showing } from "./image-files.mjs";
import { engineInWorkerd } from "./workerd/images-engine.mjs";

const { engine, stop } = await engineInWorkerd();
afterAll(stop);
const { transform, inspect, grayscale } = driving(engine);
const png = await quarters().png().toBuffer();

test.each([
  ...RESIZES,
  [{ width: 40, height: 60, fit: "contain" }, "40x60 ----"],
  [{ width: 40, height: 60, fit: "contain", format: "jpeg" }, "40x60 wwww"],
])("%j gives %s", async (wanted, seen) => {
  const { body, width, height } = await transform(png, wanted);
  expect(await look(body)).toBe(seen);
  expect(seen).toContain(`${width}x${height} `);
});

test.each(IMAGES)("%s gives its variants", async (_, file, shown) => {
  expect(await insertImage(engine, file)).toEqual(showing(shown));
});

test.each(ORIENTED)("orientation %i is applied and reported", async (orientation, seen) => {
  for (const format of orientation === 6 ? ["jpeg", "png", "webp", "avif"] : ["jpeg"]) {
    const input = await quarters().withMetadata({ orientation }).toFormat(format).toBuffer();
    const { width, height } = await inspect(input);
    expect(seen, format).toContain(`${width}x${height} `);
    expect(await look((await transform(input, { width })).body)).toBe(seen);
  }
});

test.each([
  ["jpeg", "jpg", "jpeg"],
  ["png", "png", "png"],
  ["webp", "webp", "webp"],
  ["avif", "avif", "heif"],
])("%s is written", async (format, extension, decoded) => {
  const { body, ...facts } = await transform(png, { format });
  expect(facts).toEqual({ contentType: `image/${format}`, extension, width: 80, height: 40 });
  expect([(await sharp(body).metadata()).format, await look(body)]).toEqual([decoded, "80x40 rgby"]);
});

test.each(["gif", "webp"])("the frames of a %s are counted, and held to the pixel limit", async (format) => {
  const input = await animation(format);
  expect(await inspect(input)).toEqual({ width: 80, height: 40, frames: 3, durationSec: 0.6 });
  expect(await codeOf(transform(input, {}, { maxInputPixels: 9599 }))).toBe("STORAGE_OBJECT_TOO_LARGE");
  expect(await look((await transform(input, { format: "png" }, { maxInputPixels: 3200 })).body)).toBe("80x40 rgby");
});

test.each([
  { format: "tiff" },
  { effort: 3 },
  { format: "webp", lossless: true },
  { format: "webp", alphaQuality: 50 },
  { format: "webp", loop: 1 },
  { format: "webp", delayMs: 50 },
  { autoOrient: false },
  { width: 40, height: 40, fit: "contain", position: "top" },
])("%j is unsupported", async (wanted) => {
  expect(await codeOf(transform(png, wanted))).toBe("STORAGE_UNSUPPORTED");
});

test("what the emulator refuses or silently leaves out is unsupported", async () => {
  expect(await codeOf(transform(png, { format: "gif" }))).toBe("STORAGE_UNSUPPORTED");
  expect(await codeOf(transform(png, { crop: { left: 0, top: 0, width: 9, height: 9 } }))).toBe("STORAGE_UNSUPPORTED");
  expect(await codeOf(transform(await animation("webp"), {}))).toBe("STORAGE_UNSUPPORTED");
});

test("SVG, a bare signature, TIFF and a derived side over 10,000 are refused", async () => {
  const svg = Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"/>');
  expect(await codeOf(transform(svg, { format: "png" }))).toBe("STORAGE_CONTENT_MISMATCH");
  expect(await codeOf(inspect(png.subarray(0, 12)))).toBe("STORAGE_CONTENT_MISMATCH");
  expect(await codeOf(inspect(await quarters().tiff().toBuffer()))).toBe("STORAGE_UNSUPPORTED");
  expect(await codeOf(transform(png, { height: 5001 }))).toBe("STORAGE_OBJECT_TOO_LARGE");
});

test("grayscale is upright and on white", async () => {
  const gray = await grayscale(await quarters("r-by").withMetadata({ orientation: 6 }).png().toBuffer(), 16);
  expect([gray.length, gray[0], gray[15], gray[240], gray[255]]).toEqual([256, 29, 76, 226, 255]);
});

test("Cloudflare's ImagesBinding type is accepted, and its R2Bucket is not", () => {
  const code = `import { imagesBindingEngine } from "s3-seam/media";
    declare const env: { IMAGES: ImagesBinding; BUCKET: R2Bucket };
    imagesBindingEngine(env.IMAGES);
    // @ts-expect-error
    imagesBindingEngine(env.BUCKET);`;
  expect(typeFaultsInWorker(code)).toEqual([]);
});
