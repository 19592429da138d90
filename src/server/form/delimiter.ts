import { type Bytes, utf8 } from "../../core/bytes/bytes.js";

/** A line break, two dashes and the boundary. */
export interface Delimiter {
  length: number;
  /** Where it first starts, even if `bytes` end before it does. Else the length of `bytes`. */
  find(bytes: Bytes, from: number): number;
}

/**
 * Horspool's search. A boundary holds no line break, so the delimiter's first byte comes only once in it. Comparing from
 * that byte, no two tries pass over the same bytes, and the time is linear whatever the body.
 */
export function delimiterOf(newline: string, boundary: string): Delimiter {
  const needle = utf8(`${newline}--${boundary}`);
  const last = needle.length - 1;
  const skips = new Uint16Array(256).fill(needle.length);
  for (let index = 0; index < last; index++) skips[needle[index] as number] = last - index;

  function startsAt(bytes: Bytes, at: number): boolean {
    const length = Math.min(needle.length, bytes.length - at);
    for (let index = 0; index < length; index++) if (bytes[at + index] !== needle[index]) return false;
    return true;
  }

  function find(bytes: Bytes, from: number): number {
    const lastByte = needle[last];
    let at = from;
    for (const end = bytes.length - last; at < end; ) {
      const byte = bytes[at + last] as number;
      if (byte === lastByte && startsAt(bytes, at)) return at;
      at += skips[byte] as number;
    }
    while (!startsAt(bytes, at)) at++;
    return at;
  }
  return { length: needle.length, find };
}
