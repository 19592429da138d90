import type { Bytes } from "../../core/bytes/bytes.js";

/** Undefined if the runtime does not know the charset, or if `fatal` is set and the bytes are not in it. */
export function decodeAs(charset: string | undefined, bytes: Bytes, fatal = false): string | undefined {
  try {
    return charset ? new TextDecoder(charset, { fatal }).decode(bytes) : undefined;
  } catch {
    return undefined;
  }
}

/** Text with no charset of its own is in the form's, or in UTF-8, or else in what browsers take for Latin-1. */
export function decodeText(bytes: Bytes, formCharset: string | undefined): string {
  return (
    decodeAs(formCharset, bytes, true) ??
    decodeAs("utf-8", bytes, true) ??
    decodeAs("windows-1252", bytes) ??
    toBinary(bytes)
  );
}

/** The value of a `_charset_` field, unless ASCII would not read as itself in it. A browser sends no such form. */
export function asFormCharset(label: string): string | undefined {
  return decodeAs(label, Uint8Array.of(65, 66)) === "AB" ? label : undefined;
}

/** One character for each byte. */
export function toBinary(bytes: Bytes): string {
  let binary = "";
  for (const byte of bytes) binary += String.fromCharCode(byte);
  return binary;
}
