import { filetypename } from "magic-bytes.js";
import { essenceOf } from "../objects/content-types.js";
import { contentMismatch } from "./refusals.js";

/** How much of a file's start the check needs. */
export const SIGNATURE_BYTES = 4096;

/**
 * Subtypes that have a signature, and the formats that may carry each, by the library's names for them. A container
 * does not say in its first bytes what it holds, so all the types that share one accept it. `text` is no format.
 */
const FORMATS_BY_SUBTYPE: [RegExp, string][] = [
  [/^p?jpe?g$/, "jpg"],
  [/^a?png$/, "png"],
  [/^(?:ms-)?bmp$/, "bmp"],
  [/^tiff$/, "tif tiff cr2"],
  [/^(?:icon|vnd\.microsoft\.icon)$/, "ico png"],
  [/photoshop$/, "psd"],
  [/^(?:hei[cf](?:-sequence)?|avif|mp4|m4[abv]|quicktime|3gpp2?)$/, "mp4 mov heif avif"],
  [/^(?:webm|matroska)$/, "mkv"],
  [/^(?:ogg|opus)$/, "ogx ogg oga ogv ogm spx"],
  [/^(?:wave?|vnd\.wave)$/, "wav"],
  [/^(?:msvideo|avi)$/, "avi"],
  [/^mpeg$/, "mpeg"],
  // Any of these may start with an ID3 tag, which the library takes for MP3.
  [/^mp3$/, "mp3 frame"],
  [/^aac$/, "aac mp3 mp4"],
  [/^flac$/, "flac mp3"],
  // An Office file with a password is a compound file, as the old formats are.
  [/openxmlformats|macroenabled/, "zip doc"],
  [/^(?:zip(?:-compressed)?|java-archive|vnd\.android\.package-archive)$|\+zip$|opendocument\.\w+$/, "zip"],
  // Windows calls a CSV file Excel, and an RTF file Word.
  [/^(?:msword|vnd\.ms-(?:excel|powerpoint))$/, "doc zip text"],
  [/^gzip$/, "gz"],
  [/^bzip2$/, "bz2"],
  [/^7z-compressed$/, "7z"],
  [/^(?:vnd\.rar|rar(?:-compressed)?)$/, "rar"],
  [/^(?:gif|webp|pdf|wasm|woff2?)$/, "$&"],
];

/** Throws unless a file that starts with these bytes can be of this type. */
export function checkSignature(contentType: string, head: Uint8Array): void {
  if (!fitsSignature(contentType, head)) throw contentMismatch(essenceOf(contentType) ?? contentType);
}

/** Whether a file that starts with these bytes can be of this type. */
export function fitsSignature(contentType: string, head: Uint8Array): boolean {
  const essence = essenceOf(contentType) ?? "";
  const subtype = essence === "audio/mpeg" ? "mp3" : essence.replace(/^.*\/(?:x-)?/, "");
  const accepted = FORMATS_BY_SUBTYPE.find(([pattern]) => pattern.test(subtype))?.[1].replace("$&", subtype);
  if (!accepted && !isTextType(essence)) return true;
  const found = formatsOf(head);
  return accepted
    ? accepted.split(" ").some((format) => found.includes(format))
    : found.includes("text") || !found.length;
}

function isTextType(essence: string): boolean {
  return /^text\/|[/+](?:json|xml)$/.test(essence);
}

function formatsOf(head: Uint8Array): string[] {
  // The library also gives these names to any file that starts with a zero byte, as UTF-16 may.
  const found = filetypename(head).filter((name) => !/^(?:pic|pif|sea|ytr)$/.test(name));
  const isPdf = found.includes("pdf");
  // Text may start like a format ("BM", "MZ", "ID3") but has no control bytes, except in UTF-16 with its mark.
  if (!isPdf && (found.includes("txt") || !head.some((byte) => byte < 9))) found.push("text");
  // MP3 has more frame headers than the library lists.
  if (head[0] === 0xff && (head[1] ?? 0) >= 0xe0 && !found.includes("txt")) found.push("frame");
  // Readers accept a PDF whose header follows some other bytes. Markup there would be a page in disguise.
  if (/^[^<]{1,1024}%PDF-\d/.test(String.fromCharCode(...head.subarray(0, 1032)))) found.push("pdf");
  return found;
}
