import type { Bytes } from "../core/bytes/bytes.js";
import { findImageFormat, notAnImage } from "./image-format.js";
import { numberAt, segmentsOf, textAt } from "./images-binding/segments.js";

const END_OF_IMAGE = [0xff, 0xd9];
/** As much as libjpeg reads past the last bit that it needs. */
const READ_AHEAD = new Uint8Array(8);
const SEQUENTIAL = ["c0", "c1"];
const PROGRESSIVE = "c2";

/**
 * What to give a decoder, where it would refuse a whole file or take a part of one. `addsEnd` completes a JPEG that lacks
 * only its end marker, in a way that suits libvips.
 */
export function decodableBytes(bytes: Bytes, { addsEnd }: { addsEnd: boolean }): Bytes {
  const format = findImageFormat(bytes);
  if (format === "gif") {
    // A decoder gives as much of an animation as there is.
    for (const { name, isCut } of segmentsOf(bytes, format)) if (isCut && name === "2c") throw notAnImage();
  }
  return format === "jpeg" ? mendJpeg(bytes, addsEnd) : bytes;
}

/**
 * A copy with the same pixels, which ends where the picture does. libjpeg warns of a harmless slip in a header as it does of
 * a picture that is half missing, and tells only of the first. With the slips put right, any warning can be a refusal.
 */
function mendJpeg(bytes: Bytes, addsEnd: boolean): Bytes {
  const mended = new Uint8Array(bytes.length + READ_AHEAD.length);
  let [length, components, scans, coefficients] = [0, 0, 0, 0];
  let [coding, last] = ["", ""];
  let adobe: Bytes | undefined;
  for (const { name, bytes: whole } of segmentsOf(bytes, "jpeg")) {
    last = name;
    const headerBytes = name === "d8" || name === "d9" ? 2 : 2 + numberAt(whole, 2, 2);
    // Only a scan has bytes past its stated length. Any others are stray.
    const kept = name === "da" ? whole : whole.subarray(0, headerBytes);
    mended.set(kept, length);
    const segment = mended.subarray(length, length + kept.length);
    length += kept.length;

    if (name === "e0" && textAt(segment, 4, 5) === "JFIF\0") segment[9] = 1;
    if (name === "ee" && textAt(segment, 4, 5) === "Adobe") adobe = segment;
    if (name === PROGRESSIVE || SEQUENTIAL.includes(name)) [coding, components] = [name, numberAt(segment, 9, 1)];
    if (name !== "da") continue;
    scans++;
    const scan = segment.subarray(headerBytes - 3, headerBytes);
    // A sequential scan has all 64 coefficients and every bit of them, whatever it says. Some phones write zeros here.
    if (SEQUENTIAL.includes(coding) && scan.length === 3) scan.set([0, 63, 0]);
    const [first = 0, final = 0, bits = 0] = scan;
    if (bits % 16 === 0) coefficients += numberAt(segment, 4, 1) * (final - first + 1);
  }
  // Any colour transform but 0 is read as the one that fits the number of components.
  if (adobe?.[15]) adobe[15] = components === 4 ? 2 : 1;
  // A progressive file that is cut between two scans would otherwise pass, blurred.
  if (addsEnd && last === "da" && coefficients === components * 64) {
    // After a marker, libvips would fill the last rows of a single scan with grey. Without one, it fails if they are missing.
    const end = scans > 1 ? END_OF_IMAGE : READ_AHEAD;
    mended.set(end, length);
    length += end.length;
  }
  return mended.subarray(0, length);
}
