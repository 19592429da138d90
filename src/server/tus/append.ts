import { ignore } from "../../core/async/callbacks.js";
import type { ByteReader } from "../../core/bodies/byte-reader.js";
import type { Bytes } from "../../core/bytes/bytes.js";
import type { MultipartUpload } from "../../core/objects/multipart.js";
import { type BudgetShare, FREE_BYTES } from "../../parts/budget-share.js";
import { Cutter } from "../../parts/cutter.js";
import { scheduleParts } from "../../parts/scheduler.js";
import { badRequest } from "../http/errors.js";
import { multipartOf } from "../place.js";
import type { Sending } from "./headers.js";
import { checkRoom, openIntake } from "./intake.js";
import type { Journal } from "./journal.js";
import { defaultConcurrency, type TusCaller } from "./options.js";
import { isWhole, tailBytesOf } from "./state.js";
import { extendTail, readTail } from "./tail.js";

export type Appending = Sending & { size?: number; share?: BudgetShare };

/**
 * Adds a request's body to an upload. Each part is saved as it lands, unless a checksum must cover them all first. The
 * last changes are left for the caller to save. Returns the whole tail, where that is at hand.
 */
export async function append(caller: TusCaller, journal: Journal, sending: Appending): Promise<Bytes | undefined> {
  const { records, state: start } = journal;
  const { partSize } = start;
  const { size = start.size, bytes, checksum } = sending;
  if (size !== undefined && size < start.offset) throw badRequest("Upload-Length is less than what has been sent.");
  checkRoom(start.offset + (bytes ?? 0), size, start.maxBytes);

  const tailBytes = tailBytesOf(start);
  const base = start.offset - tailBytes;
  const intake = openIntake(caller, journal, { ...sending, size });
  const expected = bytes === undefined ? bytes : tailBytes + bytes;
  const cutter = new Cutter(afterGap(tailBytes, intake), { partSize, size: expected, share: sending.share });
  const landed = new Map<number, { etag: string; end: number }>();
  let nextIndex = 0;
  let hasBodyEnded = false;
  let rest: { piece: Bytes; end: number } | undefined;

  /** Parts land in any order, and count only once those before them have. */
  function advance(): void {
    for (let part = landed.get(nextIndex); part; part = landed.get(nextIndex)) {
      landed.delete(nextIndex++);
      journal.change({ size, offset: part.end, etags: [...journal.state.etags, part.etag], tail: [] });
    }
  }

  async function* parts(): AsyncGenerator<{ piece: Bytes; index: number; end: number }> {
    for (let index = 0, end = base; await cutter.hasMore(); index++) {
      const piece = await cutter.next();
      end += piece.length;
      const isPart = piece.length === partSize || (end === size && end > partSize && end > start.offset);
      if (isPart) yield { piece, index, end };
      else rest = { piece, end };
    }
    hasBodyEnded = true;
  }

  async function send(part: { piece: Bytes; index: number; end: number }, stop: AbortSignal): Promise<void> {
    const { piece, index, end } = part;
    await journal.withLease(async (signal) => {
      if (!index) await readTail(records, start, piece);
      const partNumber = base / partSize + index + 1;
      const open = journal.state.upload as MultipartUpload;
      const { etag } = await multipartOf(caller.policy).uploadPart(open, partNumber, piece, { signal });
      cutter.recycle(piece);
      landed.set(index, { etag, end });
      if (!checksum) advance();
    }, stop);
    // Finishing comes next, and the record that takes its lease has the last part too.
    if (hasBodyEnded && isWhole(journal.state)) return;
    // The next part need not wait for the log. If this write fails, so does the next one.
    journal.save().catch(ignore);
  }

  try {
    const { concurrency = defaultConcurrency(partSize) } = caller.policy;
    await scheduleParts(parts(), send, { concurrency });
  } finally {
    intake.cancel();
  }

  advance();
  if (size !== start.size) journal.change({ size, sizeCameLast: size === start.offset || undefined });
  if (!rest || rest.end === start.offset) return undefined;
  const { piece, end } = rest;
  const hasGap = !!journal.state.tail.length;
  const tail = await extendTail(records, journal.state, piece, () => readTail(records, start, piece));
  journal.change({ offset: end, tail });
  return hasGap ? undefined : piece;
}

/** Leaves room for the tail, which is read from the store only once it is needed. */
function afterGap(gapBytes: number, reader: ByteReader): ByteReader {
  const filler = new Uint8Array(Math.min(gapBytes, FREE_BYTES));
  let leftBytes = gapBytes;
  return {
    read(): Promise<Bytes | undefined> {
      if (!leftBytes) return reader.read();
      const piece = filler.subarray(0, leftBytes);
      leftBytes -= piece.length;
      return Promise.resolve(piece);
    },
    cancel: reader.cancel,
  };
}
