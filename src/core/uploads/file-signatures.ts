// biome-ignore-all lint/suspicious/noControlCharactersInRegex: these patterns match bytes.
import { filetypename } from "magic-bytes.js";
import { inflateStart } from "../bodies/inflate.js";
import { standardType } from "../objects/file-formats.js";
import { binaryFormatsOf, type FoundMedia, subtypeOf } from "./media-signatures.js";
import { textOf } from "./stream-signatures.js";

/** How much of a file's start the check needs. */
export const SIGNATURE_BYTES = 4096;

/**
 * Subtypes that have a signature, and the formats that may carry each, by the library's names for them. A container
 * does not say in its first bytes what it holds, so all the types that share one accept it. `formatsOf` adds a few.
 */
const FORMATS_BY_SUBTYPE: [RegExp, string][] = [
  [/^jpeg$/, "jpg"],
  [/^a?png$/, "png"],
  [/^bmp$/, "bmp"],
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
  // An Office file with a password is a compound file, as the old formats are. Linux names Visio's after the XML in it.
  [/openxmlformats|macroenabled|^vnd\.ms-visio\.(?:drawing$|.*\+xml$)/, "zip doc"],
  [/^(?:zip(?:-compressed)?|java-archive|vnd\.android\.package-archive)$|\+zip$|opendocument\.\w+$/, "zip"],
  // Windows calls a CSV file Excel, and an RTF file Word.
  [/^vnd\.ms-excel$/, "doc zip text wide biff"],
  [/^(?:msword|vnd\.ms-powerpoint)$/, "doc zip text rtf"],
  [/^gzip$/, "gz"],
  [/^bzip2$/, "bz2"],
  [/^7z-compressed$/, "7z"],
  [/^(?:vnd\.rar|rar(?:-compressed)?)$/, "rar"],
  [/^(?:gif|webp|pdf|wasm|woff2?)$/, "$&"],
];

/** Whether a file that starts with these bytes can be of this type. `media` is what `findMedia` makes of them. */
export function fitsSignature(essence: string, head: Uint8Array, media: FoundMedia | undefined): boolean {
  const type = standardType(essence) ?? essence;
  const subtype = subtypeOf(type);
  if (media && isOtherKind(type, media)) return false;
  if (media?.subtypes.includes(subtype) && !isTextType(type)) return true;
  if (type === "image/svg+xml" && isCompressedSvg(head)) return true;
  const accepted = FORMATS_BY_SUBTYPE.find(([pattern]) => pattern.test(subtype))?.[1].replace("$&", subtype);
  if (!accepted && !isTextType(type)) return !isMediaType(type) || !(media || isNoMedia(head));
  const found = formatsOf(head);
  const formats = accepted ?? (subtype === "rtf" ? "text wide rtf" : "text wide");
  if (formats.split(" ").some((format) => found.includes(format))) return true;
  return !accepted && (!found.length || isOddText(head));
}

/** Whether a type is a picture, sound or video whose signature `findMedia` knows. */
export function isMediaType(essence: string): boolean {
  return /^(?:image(?!\/svg)|audio|video)\//.test(standardType(essence) ?? "");
}

/** A container is shared by formats that are nothing alike to a user: HEIC and MP4, or Vorbis and Theora. */
function isOtherKind(type: string, media: FoundMedia): boolean {
  if (!isMediaType(type)) return false;
  const isPicture = type.startsWith("image/");
  return isPicture !== media.type.startsWith("image/") || (media.type === "video/ogg" && type.startsWith("audio/"));
}

/** For formats with forms that have no sure mark. They fail only as markup, a program, a document or an archive. */
function isNoMedia(head: Uint8Array): boolean {
  const isOther = (name: string): boolean => /^(?:exe|ELF|pdf|doc|zip|gz|rar|7z)$/.test(name);
  return /^\s*<[!?a-z]/i.test(textOf(head)) || binaryFormatsOf(head).some(isOther);
}

/** An `.svgz` file: gzip, perhaps with the name of its source, and an SVG inside. */
function isCompressedSvg(head: Uint8Array): boolean {
  const header = /^\x1f\x8b\x08(?:[\0\x01].{6}|[\x08\t].{6}[^\0]*\0)/s.exec(textOf(head))?.[0];
  if (!header) return false;
  const start = new TextDecoder().decode(inflateStart(head.subarray(header.length)).subarray(0, SIGNATURE_BYTES));
  return /^\s*<(?:\?xml|!--|!DOCTYPE svg|svg)/.test(start) && /<(?:!DOCTYPE |\w+:)?svg/.test(start);
}

function isTextType(essence: string): boolean {
  return /^text\/|[/+](?:json|xml)$|\/(?:rtf|yaml|x-subrip)$/.test(essence);
}

function formatsOf(head: Uint8Array): string[] {
  // The library also gives these names to any file that starts with a zero byte, as UTF-16 may.
  const found = filetypename(head).filter((name) => !/^(?:pic|pif|sea|ytr)$/.test(name));
  const text = textOf(head);
  // Text may start like a format ("BM", "MZ", "ID3") but has no control bytes, except in UTF-16 with its mark.
  const isText = found.includes("txt") || !head.some((byte) => byte < 9);
  if (isText && !found.includes("pdf")) found.push("text");
  if (!isText && isWideText(text)) found.push("wide");
  // MP3 has more frame headers than the library lists.
  if (head[0] === 0xff && (head[1] ?? 0) >= 0xe0 && !found.includes("txt")) found.push("frame");
  // Readers accept a PDF whose header follows some other bytes. Markup there would be a page in disguise.
  if (/^[^<]{1,1024}%PDF-\d/.test(text)) found.push("pdf");
  // AAC with one header for the whole file.
  if (text.startsWith("ADIF") && !isText) found.push("aac");
  // An archive that was meant to be split, and came out as one piece.
  if (text.startsWith("PK00PK\x03\x04")) found.push("zip");
  // Excel before version 5, as some report tools still write it.
  if (/^\t[\0\x02\x04\x08][\x04-\x10]\0/.test(text)) found.push("biff");
  return found;
}

/** UTF-16 or UTF-32 with no mark: no unit is a control code, and a good share of them are ASCII. Markup is left out. */
function isWideText(text: string): boolean {
  if (/^[\0\s]*</.test(text)) return false;
  return [/[\t-\r -~]\0/, /\0[\t-\r -~]/, /[\t-\r -~]\0\0\0/, /\0\0\0[\t-\r -~]/].some((ascii, index) => {
    const units: string[] = text.match(index < 2 ? /../gs : /..../gs) ?? [];
    const isControl = (unit: string): boolean => (index % 2 ? /^\0*[\0-\x08]$/ : /^[\0-\x08]\0*$/).test(unit);
    return units.filter((unit) => ascii.test(unit)).length > Math.max(units.length / 4, 1) && !units.some(isControl);
  });
}

/** A log or an export with a few control bytes, which the library takes for a format by its first "[", "{" or "G". */
function isOddText(head: Uint8Array): boolean {
  const text = textOf(head);
  const isUtf8 = !new TextDecoder().decode(head).slice(0, -1).includes("\ufffd");
  const controls = text.replace(/[^\0-\x08]/g, "").length;
  return isUtf8 && controls < head.length / 4 && /^[\t-\r -~]{2}/.test(text) && !binaryFormatsOf(head).length;
}
