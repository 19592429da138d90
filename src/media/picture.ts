// What every engine must agree on: the sizes that a transform gives, the limits on them, and brightness.
import { invalidArgument, S3SeamError, unsupported } from "../core/errors.js";
import { MAX_OUTPUT_SIDE, type MediaTransform } from "./transform.js";

export interface Size {
  width: number;
  height: number;
}

export function undecodable(what: string, cause?: unknown): S3SeamError {
  const message = `The file cannot be decoded as ${what}. It is damaged, or in another format.`;
  return new S3SeamError("STORAGE_CONTENT_MISMATCH", message, { cause });
}

export function checkPixels({ width, height }: Size, frames: number, maxInputPixels: number): void {
  const pixels = width * height * frames;
  if (pixels > maxInputPixels)
    throw tooLarge(`The input has ${pixels} pixels, which is over ${maxInputPixels}. Raise limits.maxInputPixels.`);
}

export function checkOutput({ width, height }: Size, frames = 1): void {
  if (Math.max(width, height) > MAX_OUTPUT_SIDE)
    throw tooLarge(`The output would be ${width} by ${height}. Set width and height to keep it to ${MAX_OUTPUT_SIDE}.`);
  if (width * height * frames > MAX_OUTPUT_SIDE ** 2)
    throw tooLarge(`The ${frames} frames would have over ${MAX_OUTPUT_SIDE ** 2} pixels. Ask for a smaller size.`);
}

function tooLarge(message: string): S3SeamError {
  return new S3SeamError("STORAGE_OBJECT_TOO_LARGE", message);
}

const ENCODING_FIELDS = ["quality", "alphaQuality", "lossless", "effort", "loop", "delayMs"] as const;

/** `supportedFields` names the fields that the engine's encoder for this format honours. */
export function checkSupportedFields(
  format: string,
  transform: MediaTransform,
  supportedFields: readonly (keyof MediaTransform)[],
): void {
  // `lossless: false` allows loss and asks for none.
  const stray = ENCODING_FIELDS.find((name) => (transform[name] ?? false) !== false && !supportedFields.includes(name));
  if (stray) throw unsupported(`This engine has no ${stray} for ${format}. Leave it out, or choose another format.`);
  const lossy = (["quality", "alphaQuality"] as const).find((name) => transform[name] !== undefined);
  if (transform.lossless && lossy) throw unsupported(`lossless and ${lossy} cannot go together. Choose one.`);
}

export function turned({ width, height }: Size, degrees = 0): Size {
  return degrees % 180 ? { width: height, height: width } : { width, height };
}

export interface Resizing {
  /** After the crop and the rotation. */
  source: Size;
  output: Size;
  /** How `source` becomes `output`. Where the shape is kept, `output` has it already, so that is `fill`. */
  fit: "cover" | "contain" | "fill";
}

/** Throws for a crop outside the picture, and for an output past the limits. */
export function planResize(upright: Size, transform: MediaTransform, frames = 1): Resizing {
  const { crop, width, height, fit = "cover" } = transform;
  if (crop && (crop.left + crop.width > upright.width || crop.top + crop.height > upright.height))
    throw invalidArgument(`crop must lie within the picture, which is ${upright.width} by ${upright.height}.`);
  const source = turned(crop ?? upright, transform.rotate);
  const plan: Resizing =
    width && height && fit !== "inside" && fit !== "outside"
      ? { source, output: { width, height }, fit }
      : { source, output: scaledTo(source, transform, fit === "outside" ? Math.max : Math.min), fit: "fill" };
  checkOutput(plan.output, frames);
  return plan;
}

/** In its own shape. `choose` picks between the scales that the two sides ask for. */
export function scaledTo(source: Size, sides: Partial<Size>, choose: (...scales: number[]) => number): Size {
  const scales = (["width", "height"] as const).map((side) => (sides[side] ?? 0) / source[side]).filter(Boolean);
  const scale = scales.length ? choose(...scales) : 1;
  const scaled = (length: number): number => Math.max(1, Math.round(length * scale));
  return { width: scaled(source.width), height: scaled(source.height) };
}

/** The share of the spare room that goes to the left of the picture, and above it. */
export function anchorOf(position: MediaTransform["position"] = "center"): { x: number; y: number } {
  const share = (start: string, end: string): number =>
    position.includes(start) ? 0 : position.includes(end) ? 1 : 0.5;
  return { x: share("left", "right"), y: share("top", "bottom") };
}

/** One byte for each pixel, on white. The channels are gray or RGB, with or without alpha. Fingerprints depend on it. */
export function brightnessOf(pixels: Uint8Array, channels: number): Uint8Array {
  return Uint8Array.from({ length: pixels.length / channels }, (_, index) => {
    const at = (channel: number): number => pixels[index * channels + channel] as number;
    const luma = channels < 3 ? at(0) : 0.299 * at(0) + 0.587 * at(1) + 0.114 * at(2);
    const opacity = channels % 2 ? 1 : at(channels - 1) / 255;
    return Math.round(luma * opacity + 255 * (1 - opacity));
  });
}
