import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { sharpEngine } from "s3-seam/node";
import sharp from "sharp";
import { expect, test } from "vitest";
import { bundle, fromRoot } from "../../runtimes/bundle.mjs";
import { codeOf, failureOf } from "../../tooling/failure.mjs";
import { animation, driving, look, quarters } from "../../tooling/pictures.mjs";
import { scratchPaths } from "../../tooling/scratch.mjs";

const { transform, inspect, grayscale } = driving(sharpEngine());
const png = await quarters().png().toBuffer();
const svg = '<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"><rect width="8" height="8"/></svg>';

test.each([
  ["SVG", Buffer.from(svg)],
  ["SVG behind a GIF's signature", Buffer.from(`GIF89a${svg}`)],
  ["nothing", Buffer.alloc(0)],
  ["a signature alone", png.subarray(0, 8)],
])("%s is not decoded, although it claims to be a JPEG", async (_, bytes) => {
  for (const work of [transform(bytes, { format: "png" }), inspect(bytes), grayscale(bytes, 8)].map(codeOf)) {
    expect(await work).toBe("STORAGE_CONTENT_MISMATCH");
  }
});

test("a file that is cut short is refused, not half drawn", async () => {
  const jpeg = await quarters("rgby", 400, 400).jpeg().toBuffer();
  expect(await codeOf(transform(jpeg.subarray(0, jpeg.length - 400), {}))).toBe("STORAGE_CONTENT_MISMATCH");
});

test.each([
  [{ format: "jpeg", lossless: true }, "lossless"],
  [{ format: "gif", quality: 50 }, "quality"],
  [{ format: "tiff", effort: 0 }, "effort"],
  [{ format: "png", loop: 0 }, "loop"],
  [{ format: "avif", delayMs: 50 }, "delayMs"],
  [{ format: "webp", lossless: true, quality: 50 }, "together"],
  [{ format: "avif", alphaQuality: 50 }, "alphaQuality"],
  [{ format: "webp", lossless: true, alphaQuality: 0 }, "together"],
])("%j is unsupported, not dropped", async (wanted, word) => {
  const { code, message } = await failureOf(transform(png, wanted));
  expect([code, message]).toEqual(["STORAGE_UNSUPPORTED", expect.stringContaining(word)]);
});

test("a crop outside the picture is refused with the picture's size", async () => {
  const { code, message } = await failureOf(transform(png, { crop: { left: 41, top: 0, width: 40, height: 40 } }));
  expect([code, message]).toEqual(["STORAGE_INVALID_ARGUMENT", expect.stringContaining("80 by 40")]);
});

test("the pixel limit counts every frame that is decoded", async () => {
  const gif = await animation("gif");
  expect((await transform(gif, {}, { maxInputPixels: 9600 })).frames).toBe(3);
  expect(await codeOf(transform(gif, {}, { maxInputPixels: 9599 }))).toBe("STORAGE_OBJECT_TOO_LARGE");
  expect((await transform(gif, { animated: false }, { maxInputPixels: 3200 })).width).toBe(80);
  expect(await codeOf(grayscale(png, 8, { maxInputPixels: 3199 }))).toBe("STORAGE_OBJECT_TOO_LARGE");
});

test("no side is over 10,000, whether it is derived or the input's own", async () => {
  const long = await quarters("rgby", 10_002, 2).png().toBuffer();
  expect((await transform(long, { width: 10_000 })).width).toBe(10_000);
  for (const [bytes, wanted] of [
    [long, {}],
    [png, { height: 5001 }],
    [png, { width: 5001, rotate: 90 }],
    [png, { width: 10, height: 6000, fit: "outside" }],
    [await animation("gif"), { width: 10_000 }],
  ]) {
    expect(await codeOf(transform(bytes, wanted))).toBe("STORAGE_OBJECT_TOO_LARGE");
  }
});

test("sharp itself stops when the time is up, and does not start after an abort", async () => {
  const slow = { width: 10_000, height: 10_000, format: "png", effort: 9 };
  const noise = { type: "gaussian", mean: 128, sigma: 60 };
  const busy = await sharp({ create: { width: 500, height: 500, channels: 3, noise } })
    .png()
    .toBuffer();
  expect(await codeOf(transform(busy, slow, { timeoutMs: 1 }))).toBe("STORAGE_TIMEOUT");
  expect(await codeOf(transform(png, {}, { signal: AbortSignal.abort() }))).toBe("STORAGE_ABORTED");
});

test("what postProcess returns is the output, described as it is", async () => {
  const seen = [];
  const engine = sharpEngine({
    postProcess(bytes, context) {
      seen.push(context);
      return sharp(bytes).rotate(90).webp().toBuffer();
    },
  });
  const { body, ...facts } = await driving(engine).transform(png, { width: 40 });
  expect(facts).toEqual({ contentType: "image/webp", extension: "webp", width: 20, height: 40 });
  expect(await look(body)).toBe("20x40 bryg");
  expect(seen).toMatchObject([{ contentType: "image/png", width: 40, height: 20, transform: { width: 40 } }]);
  expect(engine.name).not.toBe(sharpEngine().name);
});

test("a postProcess that throws, or gives no image, is the hook's failure", async () => {
  for (const postProcess of [() => Promise.reject(new Error("no")), () => undefined, () => Buffer.from(svg)]) {
    expect(await codeOf(driving(sharpEngine({ postProcess })).transform(png, {}))).toBe("STORAGE_HOOK_FAILED");
  }
  expect(await codeOf(() => sharpEngine({ postProcess: "x" }))).toBe("STORAGE_CONFIG_INVALID");
});

test("without sharp the entry loads, and the first use says what to install", async () => {
  const path = scratchPaths();
  const options = { format: "esm", platform: "node", external: ["sharp"] };
  writeFileSync(path("node.mjs"), await bundle(fromRoot("src/node/index.ts"), options));
  const script = `const { sharpEngine } = await import("./node.mjs");
    await sharpEngine().inspect({ bytes: async () => new Uint8Array() }).catch((e) => console.log(e.code, e.message));`;
  const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", script], {
    cwd: path(),
  });
  expect(stdout).toMatch(/^STORAGE_CONFIG_MISSING .*npm install sharp/);
});
