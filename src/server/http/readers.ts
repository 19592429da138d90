import { type Body, openBody } from "../../core/bodies/body.js";
import type { ByteReader } from "../../core/bodies/byte-reader.js";
import { exactLength } from "../../core/bodies/sized-reader.js";
import { type Bytes, concat } from "../../core/bytes/bytes.js";
import { tooLarge } from "../../core/uploads/refusals.js";

export interface SizeLimit {
  maxBytes: number;
  /** For a limit that is not that of one file. */
  refuse?: typeof tooLarge;
}

/** Fails at the first byte past `maxBytes` or `size`, and at an end that comes before `size`. */
export function limited(
  reader: ByteReader,
  { size, maxBytes, refuse = tooLarge }: { size?: number } & SizeLimit,
): ByteReader {
  const sized = exactLength(reader, size);
  let count = 0;
  return {
    async read(): Promise<Bytes | undefined> {
      const chunk = await sized.read();
      count += chunk?.length ?? 0;
      if (count <= maxBytes) return chunk;
      throw refuse(maxBytes, size);
    },
    cancel: reader.cancel,
  };
}

/**
 * Reads the first `length` bytes. `start` is all that was read for that, `whole` gives every byte, those too, and `size`
 * is set when there are no more.
 */
export async function peek(
  reader: ByteReader,
  length: number,
): Promise<{ head: Bytes; start: Bytes; whole: ByteReader; size?: number }> {
  const chunks: Bytes[] = [];
  let count = 0;
  let isEnded = false;
  while (count < length && !isEnded) {
    const chunk = await reader.read();
    count += chunk?.length ?? 0;
    // A chunk is valid only until the next read.
    if (chunk) chunks.push(count < length ? chunk.slice() : chunk);
    isEnded = !chunk;
  }
  const start = chunks.length === 1 ? (chunks[0] as Bytes) : concat(chunks);
  const unread = count ? [start] : [];
  const read = (): Promise<Bytes | undefined> =>
    unread.length || isEnded ? Promise.resolve(unread.pop()) : reader.read();
  // A copy, so that what a validator or a transform does to its bytes changes nothing for the other.
  return {
    head: start.slice(0, length),
    start,
    whole: { read, cancel: reader.cancel },
    size: isEnded ? count : undefined,
  };
}

/** A body's first `length` bytes. The rest is cancelled. */
export async function readStart(body: Body, length: number): Promise<Bytes> {
  const reader = openBody(body);
  const { head, size } = await peek(reader, length);
  if (size === undefined) reader.cancel();
  return head;
}
