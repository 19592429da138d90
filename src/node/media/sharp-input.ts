import type { Metadata, Sharp, SharpOptions, default as sharp } from "sharp";
import { throwIfAborted } from "../../core/async/signals.js";
import { type Bytes, concat } from "../../core/bytes/bytes.js";
import { S3SeamError, unsupported } from "../../core/errors.js";
import { checkPeerVersion, missingPeer } from "../../core/options/peers.js";
import { decodableBytes } from "../../media/decodable-bytes.js";
import type { EngineLimits, MediaInput } from "../../media/engine.js";
import { type ImageFormat, imageFormatOf, notAnImage } from "../../media/image-format.js";
import { checkPixels } from "../../media/picture.js";

export interface OpenImage {
  /** Not yet decoded. */
  image: Sharp;
  format: ImageFormat;
  metadata: Metadata;
  /** Those that are loaded. */
  frames: number;
}

let loaded: typeof sharp | undefined;

export async function loadSharp(): Promise<typeof sharp> {
  try {
    loaded ??= (await import("sharp")).default;
  } catch (cause) {
    throw missingPeer("sharpEngine", "sharp", cause);
  }
  checkPeerVersion("sharpEngine", "sharp", "0.35", loaded.versions.sharp);
  return loaded;
}

/** Runs `work` on the input's bytes, with what is harmless in them put right. */
export async function withImageBytes<T>(input: MediaInput, work: (bytes: Bytes) => Promise<T>): Promise<T> {
  const bytes = decodableBytes(await input.bytes(), { addsEnd: true });
  try {
    return await work(bytes);
  } catch (error) {
    // Only a decoder can tell where the last scan of a JPEG ends, and its padding begins.
    const padding = /(\d+) extraneous bytes before marker 0xd9/.exec(String((error as Error).cause))?.[1];
    if (!padding) throw error;
    return work(concat([bytes.subarray(0, -2 - Number(padding)), bytes.subarray(-2)]));
  }
}

/** Reads the header alone. */
export async function openImage(
  bytes: Uint8Array,
  options: Pick<SharpOptions, "autoOrient">,
  keepsFrames: boolean,
): Promise<OpenImage> {
  const open = await loadSharp();
  const format = imageFormatOf(bytes);
  // The pages of a TIFF are not frames.
  const animated = keepsFrames && (format === "gif" || format === "webp");
  // The limit is checked in `decode`, which can say what the size is.
  const image = open(bytes, { ...options, animated, limitInputPixels: false });
  const metadata = await image.metadata().catch((cause: unknown) => {
    throw notAnImage(cause);
  });
  if (metadata.format !== (format === "avif" || format === "heic" ? "heif" : format)) throw notAnImage();
  return { image, format, metadata, frames: animated ? (metadata.pages ?? 1) : 1 };
}

/** Of one frame. */
export function sizeOf({ metadata, frames }: OpenImage, isOriented = true): { width: number; height: number } {
  const { width, height } = isOriented && frames === 1 ? metadata.autoOrient : metadata;
  return { width, height: height / frames };
}

/** Runs a pipeline that starts from `opened`, within the limits. */
export async function decode(
  opened: OpenImage,
  pipeline: Sharp,
  { maxInputPixels, signal, timeoutMs }: EngineLimits,
): Promise<{ data: Buffer; info: { channels: number } }> {
  checkPixels(sizeOf(opened), opened.frames, maxInputPixels);
  throwIfAborted(signal);
  try {
    // libvips takes no signal, and its own limit is in whole seconds, up to an hour.
    const seconds = Math.min(Math.ceil(timeoutMs / 1000), 3600);
    return await pipeline.timeout({ seconds }).toBuffer({ resolveWithObject: true });
  } catch (cause) {
    if (/timeout: \d+% complete/.test(String(cause)))
      throw new S3SeamError("STORAGE_TIMEOUT", `sharp took over ${timeoutMs} ms. Raise limits.timeoutMs.`, { cause });
    if (opened.format === "heic") throw unsupported("This build of sharp cannot decode HEIC. Send JPEG or AVIF.");
    throw notAnImage(cause);
  }
}
