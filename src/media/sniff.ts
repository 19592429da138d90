import { filetypename } from "magic-bytes.js";
import mime from "mime";
import { DEFAULT_CONTENT_TYPE, essenceOf } from "../core/objects/content-types.js";
import { standardType } from "../core/objects/file-formats.js";
import { fitsSignature, SIGNATURE_BYTES } from "../core/uploads/file-signatures.js";
import { findMedia } from "../core/uploads/media-signatures.js";
import { findImageFormat } from "./image-format.js";
import type { MediaKind } from "./kind.js";
import { FORMATS } from "./transform.js";

export interface Sniffed {
  kind: MediaKind;
  contentType: string;
  extension: string;
}

/** The sound and video that engines read, and the extension of each. Any other is kept as a plain file. */
const PLAYABLE: Record<string, string> = {
  "video/quicktime": "mov",
  "video/mp4": "mp4",
  "video/3gpp": "3gp",
  "video/3gpp2": "3g2",
  "video/webm": "webm",
  "video/x-matroska": "mkv",
  "video/x-msvideo": "avi",
  "video/ogg": "ogv",
  "audio/mp4": "m4a",
  "audio/3gpp": "3gp",
  "audio/webm": "webm",
  "audio/x-matroska": "mka",
  "audio/ogg": "ogg",
  "audio/wav": "wav",
  "audio/flac": "flac",
  "audio/aac": "aac",
  "audio/mpeg": "mp3",
};

/** What a file is, by its first bytes. The stated type counts only for one that is not media, such as text or SVG. */
export function sniff(bytes: Uint8Array, stated?: string): Sniffed {
  const head = bytes.subarray(0, SIGNATURE_BYTES);
  const media = findMedia(head);
  // By the signatures that the engines go by, so that each image which they read is offered to them.
  const image = media && findImageFormat(head);
  if (image === "heic") return { kind: "image", contentType: "image/heic", extension: "heic" };
  if (image) return { kind: "image", contentType: FORMATS[image][1], extension: FORMATS[image][2] };

  const essence = essenceOf(stated);
  const isBelieved = !!essence && essence !== DEFAULT_CONTENT_TYPE && fitsSignature(essence, head, media);
  const found = media?.type ?? typeOfLoneFrame(head, isBelieved ? essence : "");
  const extension = found && PLAYABLE[found];
  if (extension) return { kind: kindOf(found), contentType: found, extension };

  const other = isBelieved ? (stated as string) : (found ?? DEFAULT_CONTENT_TYPE);
  const contentType = filetypename(head).includes("pdf") ? "application/pdf" : other;
  return { kind: "file", contentType, extension: mime.getExtension(contentType) ?? "bin" };
}

/** A sound that is very short, or of a free bit rate, has only its first frame's header to go by. */
function typeOfLoneFrame(head: Uint8Array, believed: string): string | undefined {
  const formats = head[0] === 0xff ? filetypename(head) : [];
  if (formats.includes("aac")) return "audio/aac";
  return formats.includes("mp3") || standardType(believed) === "audio/mpeg" ? "audio/mpeg" : undefined;
}

export function kindOf(contentType: string): MediaKind {
  const kind = /^(image(?!\/svg)|video|audio)\//.exec(essenceOf(contentType) ?? "")?.[1];
  return (kind ?? "file") as MediaKind;
}
