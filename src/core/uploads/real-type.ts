import { filetypemime } from "magic-bytes.js";
import { essenceOf } from "../objects/content-types.js";
import { formatOf, typeOfName } from "../objects/file-formats.js";
import { listedType, normalName, withExtensionTypes } from "./declared-type.js";
import { fitsSignature, isMediaType, SIGNATURE_BYTES } from "./file-signatures.js";
import { findMedia, subtypeOf } from "./media-signatures.js";
import { contentMismatch } from "./refusals.js";

/**
 * Returns the type of a file that starts with `head`: the one that `declaredType` gave, or else that of the picture,
 * sound or video which the bytes show, if the list allows it. Throws if the bytes fit neither.
 */
export function realType(
  { contentType, filename }: { contentType: string; filename: string },
  head: Uint8Array,
  allowed: readonly string[],
): string {
  const start = head.subarray(0, SIGNATURE_BYTES);
  const essence = essenceOf(contentType) ?? "";
  const name = normalName(filename);
  const media = findMedia(start);
  const fits = fitsSignature(essence, start, media);
  if (!media) {
    if (fits) return contentType;
    throw contentMismatch(essence, otherTypeOf(start));
  }

  const isTrue = (type = ""): boolean => media.subtypes.includes(subtypeOf(formatOf(type)));
  if (fits && (isTrue(essence) || !isMediaType(essence))) return contentType;
  // A container's first bytes may not say whether it holds only sound. Its extension then does.
  const byName = typeOfName(name);
  const types = byName && isTrue(byName) && fitsSignature(byName, start, media) ? [byName, media.type] : [media.type];
  const list = withExtensionTypes(allowed);
  const listed = types.map((type) => listedType(type, list)).find(Boolean);
  // Formats that share a container pass for one another, where the list has only the declared one.
  if (listed || fits) return listed ?? contentType;
  throw contentMismatch(essence, types[0]);
}

/** Names a document or an archive, for the refusal. Every Office file is a ZIP too, and an `.xz` is gzip to the library. */
function otherTypeOf(head: Uint8Array): string | undefined {
  const type = filetypemime(head).find((each) => /\/(?:pdf|zip|gzip|vnd\.rar|x-7z-compressed)$/.test(each));
  return head[0] === 0xfd ? undefined : type;
}
