import { mediaHandler, signMediaUrl } from "s3-seam/media";
import { sharpEngine } from "s3-seam/node";
import { memoryStore } from "s3-seam/stores";
import sharp from "sharp";
import { expect, test } from "vitest";
import {
  busy,
  END_OF_JPEG,
  IMAGES,
  IMAGES_FOR_SHARP,
  insertImage,
  showing,
  withZeroedScanHeader,
} from "../../media/image-files.mjs";
import { codeOf } from "../../tooling/failure.mjs";
import { driving, look, quarters } from "../../tooling/pictures.mjs";

const engine = sharpEngine();
const { transform, grayscale } = driving(engine);

test.each([...IMAGES, ...IMAGES_FOR_SHARP])("%s gives its variants", async (_, file, shown) => {
  expect(await insertImage(engine, file)).toEqual(showing(shown));
});

test("a slip in a JPEG's header changes no pixel of a transform, nor of a fingerprint", async () => {
  const jpeg = await busy().jpeg().toBuffer();
  const results = async (bytes) => [(await transform(bytes, { format: "png" })).body, await grayscale(bytes, 16)];
  expect(await results(withZeroedScanHeader(jpeg))).toEqual(await results(jpeg));
});

test.each([
  ["gif", "webp"],
  ["webp", "gif"],
])("what is transparent in each frame of a %s stays so in a %s", async (from, format) => {
  const frames = await Promise.all(["r--y", "-gb-"].map((colours) => quarters(colours).png().toBuffer()));
  const input = await sharp(frames, { join: { animated: true } })
    .toFormat(from)
    .toBuffer();
  const { body } = await transform(input, { format, width: 40 });
  expect([await look(body), await look(body, 1)]).toEqual(["40x20 r--y", "40x20 -gb-"]);
});

const animated = async () =>
  sharp([await busy(1).png().toBuffer(), await busy(2).png().toBuffer()], { join: { animated: true } });

test.each([
  ["JPEG", () => busy().jpeg().toBuffer()],
  ["progressive JPEG", () => busy().jpeg({ progressive: true }).toBuffer()],
  ["JPEG with a slip in its header", async () => withZeroedScanHeader(await busy().jpeg().toBuffer())],
  ["PNG", () => busy().png().toBuffer()],
  ["animated GIF", async () => (await animated()).gif({ effort: 1 }).toBuffer()],
  ["animated WebP", async () => (await animated()).webp({ effort: 0 }).toBuffer()],
  ["AVIF", () => busy().avif({ effort: 0 }).toBuffer()],
  ["TIFF", () => busy().tiff().toBuffer()],
])("%s that is cut off is refused", async (_, make) => {
  const whole = await make();
  for (const share of [0.3, 0.8, 0.99]) {
    const cut = whole.subarray(0, whole.length * share);
    expect(await codeOf(transform(cut, { width: 20 })), `${share}`).toBe("STORAGE_CONTENT_MISMATCH");
  }
  const closed = Buffer.concat([whole.subarray(0, whole.length / 2), END_OF_JPEG]);
  expect(await codeOf(transform(closed, { width: 20 }))).toBe("STORAGE_CONTENT_MISMATCH");
});

test("a progressive JPEG that stops between two scans is refused, not blurred", async () => {
  const whole = await busy().jpeg({ progressive: true }).toBuffer();
  const cut = whole.subarray(0, whole.lastIndexOf(Buffer.from([0xff, 0xc4])));
  expect(await codeOf(transform(cut, {}))).toBe("STORAGE_CONTENT_MISMATCH");
});

test("alphaQuality coarsens a WebP's transparency, through a signed URL too", async () => {
  const png = await busy()
    .joinChannel(await busy(2).greyscale().png().toBuffer())
    .png()
    .toBuffer();
  const [store, secret] = [memoryStore(), "s".repeat(32)];
  await store.put("a.png", png, { contentType: "image/png" });
  const handler = mediaHandler({ store, engines: [engine], basePath: "/m", secret, authorize: () => true });
  const get = (path) => handler(new Request(`https://app.example${path}`));
  const pathFor = (alphaQuality) => signMediaUrl("a.png", { format: "webp", alphaQuality }, { basePath: "/m", secret });
  const alphaOf = (bytes) => sharp(bytes).extractChannel("alpha").raw().toBuffer();
  const served = async (alphaQuality) => alphaOf(await (await get(await pathFor(alphaQuality))).arrayBuffer());

  expect((await served(undefined)).equals(await alphaOf(png))).toBe(true);
  expect([new Set(await served(0)).size, new Set(await served(50)).size]).toEqual([2, 12]);
  expect((await get((await pathFor(0)).replace("alphaQuality=0", "alphaQuality=50"))).status).toBe(403);
  expect(await codeOf(pathFor(101))).toBe("STORAGE_INVALID_ARGUMENT");
});
