// The parts of an image file, found without decoding it. The binding reports neither orientation nor frames.
import type { Bytes } from "../../core/bytes/bytes.js";
import type { ImageFormat } from "../image-format.js";

export interface Segment {
  /** A chunk's name in PNG and WebP, and in hex a marker in JPEG or a label in GIF. */
  name: string;
  /** With its header. */
  bytes: Bytes;
  /** The file ends before it does. */
  isCut: boolean;
}

export function textAt(bytes: Uint8Array, start: number, length: number): string {
  return String.fromCharCode(...bytes.subarray(start, start + length));
}

/** Bytes past the end are left out. */
export function numberAt(bytes: Uint8Array, start: number, length: number, isLittleEndian = false): number {
  const digits = bytes.subarray(start, start + length);
  const add = (sum: number, digit: number): number => sum * 256 + digit;
  return isLittleEndian ? digits.reduceRight(add, 0) : digits.reduce(add, 0);
}

/** Gives the name and the end of the segment that starts at `at`. The end is always past `at`. */
type Step = (bytes: Bytes, at: number) => [string, number];

const paletteBytes = (flags = 0): number => (flags & 128 ? 6 << (flags & 7) : 0);

const STEPS: Partial<Record<ImageFormat, Step>> = {
  png: (bytes, at) => (at ? [textAt(bytes, at + 4, 4), at + 12 + numberAt(bytes, at, 4)] : ["", 8]),
  webp(bytes, at) {
    const size = numberAt(bytes, at + 4, 4, true);
    return at ? [textAt(bytes, at, 4), at + 8 + size + (size % 2)] : ["", 12];
  },
  jpeg(bytes, at) {
    const name = bytes[at + 1]?.toString(16) ?? "";
    if (name === "d9") return [name, at + 2];
    let end = bytes.indexOf(0xff, at + 2 + (name === "d8" ? 0 : numberAt(bytes, at + 2, 2)));
    // A scan has no length. In it, 0xff is followed by 0 or by a restart marker. More of 0xff may pad any marker.
    const isMarker = (next = 0): boolean => next > 0 && next < 0xff && (next < 0xd0 || next > 0xd7);
    while (end >= 0 && !isMarker(bytes[end + 1])) end = bytes.indexOf(0xff, end + 1);
    return [name, end < 0 ? bytes.length : end];
  },
  gif(bytes, at) {
    if (!at) return ["", 13 + paletteBytes(bytes[10])];
    if (bytes[at] !== 0x2c && bytes[at] !== 0x21) return ["3b", at + 1];
    const isFrame = bytes[at] === 0x2c;
    let end = at + (isFrame ? 11 + paletteBytes(bytes[at + 9]) : 2);
    while (bytes[end]) end += (bytes[end] as number) + 1;
    return [isFrame ? "2c" : numberAt(bytes, at + 1, 1).toString(16), end + 1];
  },
};

/** Up to the end of the picture, so without whatever was appended. A format that is not read here is one segment. */
export function* segmentsOf(bytes: Bytes, format: ImageFormat): Generator<Segment> {
  const last = { png: "IEND", jpeg: "d9", gif: "3b" }[format as string];
  for (let at = 0; at < bytes.length; ) {
    const [name, end] = STEPS[format]?.(bytes, at) ?? ["", bytes.length];
    yield { name, bytes: bytes.subarray(at, end), isCut: end > bytes.length };
    if (name === last) return;
    at = end;
  }
}
