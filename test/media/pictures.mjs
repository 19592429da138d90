import sharp from "sharp";
import { sampleBytes } from "../tooling/bodies.mjs";

/** A picture of soft blotches. Each seed gives another. */
export function picture(seed, width = 240, height = 160) {
  const raw = { width: 16, height: 16, channels: 3 };
  return sharp(sampleBytes(16 * 16 * 3, seed), { raw })
    .resize(width, height, { fit: "fill" })
    .png()
    .toBuffer();
}

export const smallerCopy = (bytes, width = 120, quality = 60) =>
  sharp(bytes).resize(width).jpeg({ quality }).toBuffer();

/** A store that counts its calls. */
export function counted(inner) {
  const store = { ...inner, calls: 0 };
  for (const method of ["put", "get", "head", "delete", "list"]) {
    store[method] = (...args) => {
      store.calls++;
      return inner[method](...args);
    };
  }
  return store;
}

/** With an engine that gives only the fingerprint's size, an insert writes just what the first release wrote. */
export const firstRelease = (engine) => ({
  ...engine,
  grayscale: (input, _, limits) => engine.grayscale(input, 64, limits),
  pixels: undefined,
});
