import type { Body } from "../core/bodies/body.js";
import type { MediaKind } from "./kind.js";
import type { MediaTransform } from "./transform.js";

/** As it is shown, so after its orientation. Each is present where it applies. */
export interface MediaFacts {
  width?: number;
  height?: number;
  /** Of an animated image. */
  frames?: number;
  durationSec?: number;
}

/** What an engine is to work on. It is no larger than `maxInputBytes`, and its bytes are not to be trusted. */
export interface MediaInput {
  kind: MediaKind;
  contentType: string;
  size: number;
  bytes(): Promise<Uint8Array<ArrayBuffer>>;
  stream(): Promise<ReadableStream<Uint8Array<ArrayBuffer>>>;
}

/** What one call of an engine must keep within. */
export interface EngineLimits {
  /** Of all the frames of an image together, or of one frame of a video. Refuse more before decoding. */
  maxInputPixels: number;
  /** Aborts when the time is up or the caller has gone. Stop the work then. */
  signal: AbortSignal;
  /** The time that `signal` allows, for an engine that has a limit of its own. */
  timeoutMs: number;
}

/** What a transform made. */
export interface MediaOutput extends MediaFacts {
  /** A stream is always read to its end or cancelled. */
  body: Body;
  contentType: string;
  /** That of the bytes, without a dot. */
  extension: string;
}

/**
 * Decodes and encodes. It throws `STORAGE_CONTENT_MISMATCH` for input that it cannot decode, `STORAGE_OBJECT_TOO_LARGE`
 * past a limit, and `STORAGE_UNSUPPORTED` for a format or a field of the transform that it cannot honour.
 */
export interface MediaEngine {
  /** Part of each cache key. Change it when the same transform should give other bytes. */
  name: string;
  kinds: readonly MediaKind[];
  /** The transform has been checked. The output has no location data, and no side over `MAX_OUTPUT_SIDE`. */
  transform(input: MediaInput, transform: MediaTransform, limits: EngineLimits): Promise<MediaOutput>;
  inspect?(input: MediaInput, limits: EngineLimits): Promise<MediaFacts>;
  /** An image's first frame, upright, on white, squeezed to `side` by `side`: one byte of brightness for each pixel. */
  grayscale?(input: MediaInput, side: number, limits: EngineLimits): Promise<Uint8Array>;
  /**
   * An image, upright and squeezed to `size`, as sRGB: red, green, blue and opacity, a byte each. A file with several frames
   * or pages is `STORAGE_UNSUPPORTED`. `mergeSimilar` needs this and `inspect`, and `query` needs it for logos and flags.
   */
  pixels?(input: MediaInput, size: { width: number; height: number }, limits: EngineLimits): Promise<Uint8Array>;
}
