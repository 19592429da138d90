// biome-ignore-all lint/suspicious/noControlCharactersInRegex: these patterns match bytes.
// Tells which picture, sound or video a file is. What is found here overrules a file's name, so each pattern asks for
// more than a format's first two or three bytes.

import { filetypename } from "magic-bytes.js";
import { findStream, textOf } from "./stream-signatures.js";

export interface FoundMedia {
  /** The standard type. */
  type: string;
  /** The subtypes that are true of these bytes too, as `mp4` is of a 3GP file. Without `x-`. */
  subtypes: string[];
}

const MP4 = "mp4 3gpp 3gpp2";
const ISO_BOX = "\0\0..ftyp";
/** The end of `mvhd` names the next free track, so with 2 there is one track. Or else the movie's header has ended. */
const ONLY_SOUND = "(?!.*(?:hdlr.{8}vide|avc1))(?:.*mvhd\0.{95}\0\0\0\x02.*hdlr.{8}soun|.*hdlr.{8}soun.*(?:mdat|moof))";
const EBML = "\x1aE\xdf\xa3";
/** The codec of a sound track, and then the first cluster, with no codec of a video track. */
const ONLY_SOUND_TRACKS = "(?!.*\x86.V_[A-Z]).*\x86.A_[A-Z].*\x1fC\xb6u";
const ASF = "0&\xb2u\x8ef\xcf\x11";

/** A pattern for the file's start, its type, and its other subtypes. The first match counts. */
const SIGNATURES = (): [string, string, string?][] => [
  ["\xff\xd8\xff[\xc0-\xff]", "image/jpeg"],
  ["\x89PNG\r\n\x1a\n", "image/png", "apng"],
  // A table of colours follows the header, or else a block does.
  ["GIF8[79]a.{4}(?:[\x80-\xff]|...[\0!,;])", "image/gif"],
  ["RIFF.{4}WEBP", "image/webp"],
  // With BigTIFF, and the raw files of Olympus and Panasonic, whose mark is their own.
  ["II[*+U]\0|MM\0[*+]|IIR[OS]\x08\0|MMOR\0\0", "image/tiff"],
  ["BM.{12}[\x0c\x10(48@l|]\0\0\0", "image/bmp"],
  ["\0\0[\x01\x02]\0[^\0]\0.{3}[\0\xff].{7}\0.[\0-\x10]\0\0", "image/vnd.microsoft.icon"],
  ["8BPS\0[\x01\x02]", "image/vnd.adobe.photoshop"],
  ["\0\0\0\x0cJXL \r\n", "image/jxl"],
  [`${ISO_BOX}(?:avi[fs]|.{8,40}avif)`, "image/avif"],
  [`${ISO_BOX}(?:hei[cxms]|hev[cx]|m[is]f1)`, "image/heic"],
  [`${ISO_BOX}crx `, "image/x-canon-cr3"],
  [`${ISO_BOX}qt  `, "video/quicktime"],
  [`${ISO_BOX}(?:M4[ABP] |F4[AB] )`, "audio/mp4", MP4],
  // Some recorders save 3GP as `.amr`.
  [`${ISO_BOX}3g${ONLY_SOUND}`, "audio/3gpp", `${MP4} amr`],
  [`${ISO_BOX}3g2`, "video/3gpp2", MP4],
  [`${ISO_BOX}3g`, "video/3gpp", `${MP4} amr`],
  [`${ISO_BOX}${ONLY_SOUND}`, "audio/mp4", MP4],
  // A segment of a stream has no `ftyp`.
  [`${ISO_BOX}|\0\0..(?:styp.{8,64}(?:sidx|moof|emsg|prft)|moof\0\0\0\x10mfhd|sidx.*moof)`, "video/mp4", MP4],
  [`${EBML}.{0,60}webm${ONLY_SOUND_TRACKS}`, "audio/webm", "matroska"],
  [`${EBML}.{0,60}webm`, "video/webm", "matroska"],
  [`${EBML}${ONLY_SOUND_TRACKS}`, "audio/x-matroska"],
  [EBML, "video/x-matroska"],
  ["OggS\0.{0,999}(?:\x80theora|OVP80|\x01video\0)", "video/ogg"],
  ["OggS\0", "audio/ogg", "opus"],
  ["(?:RIF[FX]|[RB][FW]64).{4}WAVE|riff.\x91\xcf\x11.{16}wave", "audio/wav"],
  ["RIFF.{4}AVI ", "video/x-msvideo"],
  ["fLaC[\0\x80]", "audio/flac"],
  ["FORM.{4}AIF[FC]", "audio/aiff"],
  ["caff\0\x01", "audio/x-caf"],
  ["MThd\0\0\0\x06", "audio/midi"],
  ["FLV\x01.\0\0\0", "video/x-flv"],
  [`${ASF}(?!.*\xc0\xef\x19\xbc).*@\x9ei\xf8`, "audio/x-ms-wma", "ms-wmv"],
  [ASF, "video/x-ms-wmv", "ms-wma"],
  // A Video CD wraps its stream in RIFF, and its sectors may start with zeros.
  ["\0{2,}\x01(?:\xba[!-\x7f]|\xb3.{8,140}\0\0\x01)|RIFF.{4}CDXA", "video/mpeg", "mp2t"],
];

let patterns: [RegExp, FoundMedia][] | undefined;

function found(type: string, others = ""): FoundMedia {
  return { type, subtypes: [subtypeOf(type), ...others.split(" ")] };
}

export function subtypeOf(essence: string): string {
  return essence === "audio/mpeg" ? "mp3" : essence.replace(/^.*\/(?:x-)?/, "");
}

/** The picture, sound or video that starts with these bytes, if they show one. */
export function findMedia(head: Uint8Array): FoundMedia | undefined {
  const text = textOf(head);
  // A short memo may hold no control byte, but it is not ASCII.
  if (/^#!AMR(?:-WB)?\n[\0\x04\x0c\x14\x1c$,4<D|]/.test(text) && /[^\t-\r -~]/.test(text)) return found("audio/amr");
  // Text may start with "ID3", "GIF89a" or "The free", but has no control bytes.
  if (!head.some((byte) => byte < 9 || (byte > 13 && byte < 27))) return undefined;
  if (/^ID3[\x02-\x04]/.test(text)) return afterTag(head);

  patterns ??= SIGNATURES().map(([start, type, others]) => [new RegExp(`^(?:${start})`, "s"), found(type, others)]);
  const media = patterns.find(([pattern]) => pattern.test(text))?.[1];
  if (media) return media;
  if (isOldMovie(head, text)) return found("video/quicktime", MP4);
  const stream = findStream(head);
  if (!stream || isOtherFile(head.subarray(0, stream.start))) return undefined;
  return found(stream.type, stream.type === "video/mp2t" ? "mpeg" : "");
}

/** AAC and FLAC may have an ID3 tag too, and one with a picture hides which it is. */
function afterTag(head: Uint8Array): FoundMedia {
  let rest = head;
  while (textOf(rest.subarray(0, 3)) === "ID3") {
    // Its length is in four bytes of seven bits.
    rest = rest.subarray(10 + rest.subarray(6, 10).reduce((sum, byte) => sum * 128 + byte, 0));
  }
  const tagged = filetypename(rest).find((name) => /^(?:aac|flac|wav)$/.test(name));
  return tagged ? found(`audio/${tagged}`) : found("audio/mpeg", "aac flac");
}

/** QuickTime had no `ftyp` at first. Its atoms come in any order, and padding may reach past these bytes. */
function isOldMovie(head: Uint8Array, text: string): boolean {
  const view = new DataView(head.buffer, head.byteOffset, head.length);
  let at = 0;
  while (at + 8 <= head.length) {
    const name = text.slice(at + 4, at + 8);
    if (/moov|mdat|ftyp/.test(name)) return true;
    if (!/free|skip|wide|junk|pnot|PICT|uuid/.test(name) || head[at] || view.getUint32(at) < 8) return false;
    at += view.getUint32(at);
  }
  return at > head.length && head.length > 1024;
}

/** Whether the bytes before a stream's first frame are a page, a script or an archive, and not the rest of a frame. */
function isOtherFile(start: Uint8Array): boolean {
  const text = textOf(start);
  const isProse = /^[\t-\r -~]{8,}$/.test(text) && /[\s<(]/.test(text);
  return (
    isProse || /^#!\/|PK\x03\x04|<(?:!doctype|html|script|svg|\?php)/i.test(text) || binaryFormatsOf(start).length > 0
  );
}

/** The library's names for a file's format, less those of text, and those that it gives for one byte or for zeros. */
export function binaryFormatsOf(head: Uint8Array): string[] {
  const vague = /^(?:pic|pif|sea|ytr|pdb|mpeg|Json|xml|SVG|EML|SubRip|WebVTT)$/;
  return filetypename(head).filter((name) => !vague.test(name));
}
