import { filetypemime } from "magic-bytes.js";
import { essenceOf } from "../objects/content-types.js";
import { listedType } from "./declared-type.js";
import { fitsSignature, SIGNATURE_BYTES } from "./file-signatures.js";
import { contentMismatch } from "./refusals.js";

/**
 * Returns the type of a file that starts with `head`: the one that `declaredType` gave if the bytes fit it, or else that
 * of the picture, sound or video that they show, if the list allows it. Throws otherwise.
 */
export function realType(
  { contentType }: { contentType: string; filename: string },
  head: Uint8Array,
  allowed: readonly string[],
): string {
  const start = head.subarray(0, SIGNATURE_BYTES);
  if (fitsSignature(contentType, start)) return contentType;
  const [found] = filetypemime(start);
  const listed = found && /^image\/(?:png|jpeg|webp|gif)/.test(found) && listedType(found, allowed);
  if (listed) return listed;
  throw contentMismatch(essenceOf(contentType) ?? contentType, essenceOf(found));
}
