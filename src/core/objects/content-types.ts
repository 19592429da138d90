import { invalidArgument, quote } from "../errors.js";
import { formatOf } from "./file-formats.js";

export const DEFAULT_CONTENT_TYPE = "application/octet-stream";

/** `type/subtype` in lower case, or undefined when the value is not exactly one media type. */
export function essenceOf(contentType: unknown): string | undefined {
  // A browser splits the header at commas and takes the last type, so no second type may follow one.
  if (typeof contentType !== "string" || contentType.length > 1024 || /,.*\//.test(contentType)) return undefined;
  return /^ *([\w!#$&^.+-]+\/[\w!#$&^.+-]+) *(?:;[ -~]*)?$/.exec(contentType)?.[1]?.toLowerCase();
}

/** Whether a browser may run script from a file of this type. */
export function isActiveType(essence: string): boolean {
  return /[/+](?:html|xml|xsl)$|(?:java|ecma|j|live)script|^multipart\//.test(essence);
}

const isWildcard = (pattern: string): boolean => String(pattern).trim().endsWith("/*");

function covers(essence: string, entry: string): boolean {
  const pattern = String(entry).trim().toLowerCase();
  if (!isWildcard(pattern)) return essenceOf(pattern) === essence;
  return pattern === "*/*" || essence.startsWith(pattern.slice(0, -1));
}

/** Whether a type such as `"image/png"`, or a wildcard such as `"image/*"`, covers a format under any of its names. */
export function matchesType(essence: string, entry: string): boolean {
  const format = formatOf(essence);
  return covers(essence, entry) || covers(format, entry) || formatOf(essenceOf(entry) ?? "/") === format;
}

/** Whether a list of types and wildcards allows a type by this very name. A wildcard never allows an active type. */
export function isAllowedType(essence: string, allowed: readonly string[]): boolean {
  return allowed.some((entry) => covers(essence, entry) && !(isWildcard(entry) && isActiveType(essence)));
}

export function checkMediaType(contentType: string | undefined): string | undefined {
  if (contentType === undefined || essenceOf(contentType)) return contentType;
  throw invalidArgument(`contentType must be one media type, like "image/png", not ${quote(contentType)}.`);
}
