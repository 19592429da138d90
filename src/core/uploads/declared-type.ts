// The check of what a client says of a file, before any of its bytes are seen. Signing and browsers run it too.

import { DEFAULT_CONTENT_TYPE, essenceOf, isActiveType, isAllowedType } from "../objects/content-types.js";
import { formatOf, readingsOf, typeOfName } from "../objects/file-formats.js";
import { activeTypeNotAllowed, typeNotAllowed } from "./refusals.js";

/** What a client says of a file. */
export interface LabelledFile {
  contentType?: unknown;
  filename: string;
}

/** What tools and download pages send when they do not know. */
const GENERIC = /\/(?:x-)?(?:octet.?stream|binary|unknown.*|(?:force-?)?download|www-form-urlencoded)$/;

/** Whether a label names no real type: it is missing, generic, a wildcard or a bare word. */
export function isNoType(label: unknown): boolean {
  if (!label) return true;
  return typeof label === "string" && (/^[\w .*-]*(?:\/\*)?$/.test(label) || GENERIC.test(essenceOf(label) ?? ""));
}

/** An entry of an allow-list in lower case, if it is an extension such as `".csv"` or `".tar.gz"`. */
export function extensionIn(entry: unknown): string | undefined {
  return /^(?:\.[\w+-]+)+$/.exec(normalName(String(entry)))?.[0];
}

export function normalName(filename: string): string {
  return filename.trim().toLowerCase();
}

/** The list, with the types that its extensions stand for. An active type is left out: only its own name gets that. */
export function withExtensionTypes(allowed: readonly string[]): string[] {
  const types = allowed.map((entry) => typeOfName(extensionIn(entry) ?? ""));
  return [...allowed, ...types.filter((type): type is string => !!type && !isActiveType(type))];
}

/** The name under which a list allows the format that a type stands for, on a file of this name. */
export function listedType(essence: string, allowed: readonly string[], name = ""): string | undefined {
  const named = allowed.map((entry) => essenceOf(entry) ?? "");
  const spellings = readingsOf(essence, name).flatMap((type) => [
    type,
    ...named.filter((entry) => formatOf(entry) === type),
  ]);
  return [essence, ...spellings].find((type) => isAllowedType(type, allowed));
}

/**
 * Returns the type to store a file under, or throws if the list does not allow it. That is the label where the list
 * allows it as it is, and otherwise the list's name for the format. `guess` knows extensions that the table lacks.
 */
export function declaredType(
  { contentType, filename }: LabelledFile,
  allowed: readonly string[],
  guess?: (filename: string) => string | null,
): string {
  const name = normalName(filename);
  const [label, isNone] = [essenceOf(contentType), isNoType(contentType)];
  // A wildcard covers the generic type, but not the other ways to say nothing.
  const counted = isNone && label !== DEFAULT_CONTENT_TYPE ? allowed.filter(essenceOf) : allowed;
  if (label && isAllowedType(label, counted)) return contentType as string;

  const known = typeOfName(name);
  const byName = known ?? ((name.includes(".") && guess?.(name)) || undefined);
  const essence = isNone ? byName : label;
  const hasExtension = allowed.some((entry) => name.endsWith(extensionIn(entry) ?? "\n"));
  const list = hasExtension ? [...allowed, known ?? ""] : allowed;
  const listed = essence && listedType(essence, list, name);
  // Parameters, such as a charset, hold under any name of the format.
  if (listed) return isNone ? listed : (contentType as string).replace(/^[^;]*/, listed);

  const isActive = !!essence && isActiveType(essence);
  if (hasExtension && (label || isNone)) {
    if (!known) return typeForUnknownExtension(name, label, byName);
    if (!isActive) return known;
  }
  if (isNone && isAllowedType(DEFAULT_CONTENT_TYPE, allowed)) return DEFAULT_CONTENT_TYPE;
  throw isActive ? activeTypeNotAllowed(essence, allowed) : typeNotAllowed(essence, allowed);
}

/** The list vouches for no type here. So only plain text counts, or a label that spells the extension: `image/vnd.dwg`. */
function typeForUnknownExtension(name: string, label = "", guessed = ""): string {
  const kept = label === "text/plain" || label.split(/\W/).indexOf(name.replace(/.*\./s, "")) > 0 ? label : "";
  return [kept, guessed].find((type) => type && !isActiveType(type)) ?? DEFAULT_CONTENT_TYPE;
}

/**
 * The type to bind a signed upload to. A browser may send its own label in place of the one that it is given, so another
 * name for an allowed format is signed as it is, unless that would make the object active.
 */
export function typeToSign(contentType: string | undefined, key: string, allowed: readonly string[]): string {
  const given = contentType || DEFAULT_CONTENT_TYPE;
  const label = essenceOf(given) ?? "";
  if (label && isAllowedType(label, allowed)) return given;
  // A key that is not a string gets its own error when it is signed.
  const filename = normalName(String(key));
  const type = declaredType({ contentType: given, filename }, allowed);
  const essence = essenceOf(type) ?? "";
  const isSameFormat = readingsOf(label, filename).includes(formatOf(essence));
  return isSameFormat && (isActiveType(essence) || !isActiveType(label)) ? given : type;
}
