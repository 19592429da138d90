import { essenceOf, isActiveType, isAllowedType } from "../objects/content-types.js";
import { declaredType, isNoType, typeToSign } from "./declared-type.js";
import { realType } from "./real-type.js";
import { activeTypeNotAllowed, contentMismatch, typeNotAllowed } from "./refusals.js";

/**
 * Returns the real type of an object that a client stored itself, or throws. The object keeps its label, and storage
 * serves it under that, so the label must be harmless too. `readHead` is called only if the label passes.
 */
export async function storedType(
  { key, contentType }: { key: string; contentType: string },
  allowed: readonly string[],
  readHead: () => Promise<Uint8Array>,
): Promise<string> {
  const label = essenceOf(contentType) ?? "";
  const signed = typeToSign(contentType, key, allowed);
  const isAsSigned = essenceOf(signed) === label;
  if (!isAsSigned && (isActiveType(label) || !isNoType(contentType))) {
    throw isActiveType(label) ? activeTypeNotAllowed(label, allowed) : typeNotAllowed(label, allowed);
  }
  const file = { contentType, filename: key };
  const declared = isAllowedType(essenceOf(signed) ?? "", allowed) ? signed : declaredType(file, allowed);
  const head = await readHead();
  // A browser guesses at an object that has no type or an "unknown" one, and takes markup for a page.
  if (!isAsSigned && /^$|unknown/.test(label) && head.find((byte) => byte > 0x20) === 0x3c) {
    throw typeNotAllowed(undefined, allowed);
  }
  const type = realType({ contentType: declared, filename: key }, head, allowed);
  // A picture can be a page or a script as well, and would be served as one. It cannot be well-formed XML.
  if (type !== declared && isActiveType(label) && !label.endsWith("xml")) throw contentMismatch(label, type);
  return type;
}
