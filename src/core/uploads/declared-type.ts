import { DEFAULT_CONTENT_TYPE, essenceOf, isActiveType, isAllowedType } from "../objects/content-types.js";
import { formatOfName, formatOfType } from "./file-formats.js";
import { activeTypeNotAllowed, typeNotAllowed } from "./refusals.js";

/** What a client says of a file. */
export interface LabelledFile {
  contentType?: unknown;
  filename: string;
}

/**
 * Returns the type to store a file under, or throws if the list does not allow it. `guess` gives the type of an
 * extension that the table of formats lacks.
 */
export function declaredType(
  { contentType, filename }: LabelledFile,
  allowed: readonly string[],
  guess?: (filename: string) => string | null,
): string {
  const name = filename.trim().toLowerCase();
  const label = essenceOf(contentType);
  if (label && isAllowedType(label, allowed)) return contentType as string;
  const isNone = !contentType || label === DEFAULT_CONTENT_TYPE;
  const essence = isNone ? (formatOfName(name)?.type ?? (name.includes(".") ? guess?.(name) : undefined)) : label;
  const type = essence && listedType(essence, allowed, name);
  if (type) return type;
  if (isNone && isAllowedType(DEFAULT_CONTENT_TYPE, allowed)) return DEFAULT_CONTENT_TYPE;
  throw essence && isActiveType(essence)
    ? activeTypeNotAllowed(essence, allowed)
    : typeNotAllowed(essence ?? undefined, allowed);
}

/** The name under which the list allows the format that a type names, if it does. */
export function listedType(essence: string, allowed: readonly string[], name?: string): string | undefined {
  const format = formatOfType(essence, name);
  const entries = allowed.map((entry) => essenceOf(entry) ?? "");
  return [essence, format?.type, format && entries.find((entry) => formatOfType(entry) === format)].find(
    (type) => type && isAllowedType(type, allowed),
  );
}
