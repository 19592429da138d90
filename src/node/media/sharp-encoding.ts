import type { Sharp } from "sharp";
import { unsupported } from "../../core/errors.js";
import { defined } from "../../core/options/defined.js";
import { checkSupportedFields } from "../../media/picture.js";
import type { MediaFormat, MediaTransform } from "../../media/transform.js";

export const WHITE = "#ffffff";

export interface Encoder {
  supportedFields: (keyof MediaTransform)[];
  encode(image: Sharp, transform: MediaTransform, timing: { loop?: number; delay?: number[] }): Sharp;
}

/** From our 0 to 9, to an encoder's own range. */
function effortWithin({ effort }: MediaTransform, min: number, max: number): number | undefined {
  return effort === undefined ? undefined : min + Math.round((effort * (max - min)) / 9);
}

const ENCODERS: Record<string, Encoder> = {
  jpeg: {
    supportedFields: ["quality", "effort"],
    encode: (image, { quality, effort = 4 }) =>
      image.jpeg(defined({ quality, optimiseCoding: effort > 0, mozjpeg: effort > 6 })),
  },
  png: {
    supportedFields: ["quality", "lossless", "effort"],
    // To sharp, a quality means a palette.
    encode: (image, { quality, effort }) => image.png(defined({ quality, compressionLevel: effort })),
  },
  webp: {
    supportedFields: ["quality", "alphaQuality", "lossless", "effort", "loop", "delayMs"],
    encode: (image, { quality, alphaQuality, lossless, ...rest }, timing) =>
      image.webp(defined({ quality, alphaQuality, lossless, effort: effortWithin(rest, 0, 6), ...timing })),
  },
  avif: {
    supportedFields: ["quality", "lossless", "effort"],
    encode: (image, { quality, lossless, effort }) => image.avif(defined({ quality, lossless, effort })),
  },
  tiff: {
    supportedFields: ["quality", "lossless"],
    encode: (image, { quality }) => image.tiff(quality ? { compression: "jpeg", quality } : { compression: "deflate" }),
  },
  gif: {
    supportedFields: ["effort", "loop", "delayMs"],
    encode: (image, transform, timing) =>
      image.gif(defined({ effort: effortWithin(transform, 1, 10), keepDuplicateFrames: true, ...timing })),
  },
};

export function encoderFor(format: MediaFormat | "heic", transform: MediaTransform): Encoder {
  const encoder = ENCODERS[format];
  if (!encoder)
    throw unsupported(`sharpEngine cannot write ${format}. Set format to one of: ${Object.keys(ENCODERS).join(", ")}.`);
  checkSupportedFields(format, transform, encoder.supportedFields);
  return encoder;
}

export function isOpaque(format: string, { quality }: MediaTransform): boolean {
  return format === "jpeg" || (format === "tiff" && !!quality);
}
