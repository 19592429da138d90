import { openBody } from "../../core/bodies/body.js";
import type { ByteReader } from "../../core/bodies/byte-reader.js";
import { type Bytes, concat } from "../../core/bytes/bytes.js";
import { S3SeamError } from "../../core/errors.js";
import { tooLarge } from "../../core/uploads/refusals.js";
import { badRequest } from "../http/errors.js";
import { requestBody } from "../http/request-body.js";
import type { Caller } from "../policy/caller.js";
import { headBytesOf, validateFile } from "../policy/validation.js";
import type { Sending } from "./headers.js";
import type { Journal } from "./journal.js";
import { retype } from "./retype.js";
import { declaredOf } from "./state.js";
import { readTail } from "./tail.js";

/** A body that sends nothing for between one and two of these counts as broken. */
const STALL_MS = 30_000;

export function checkRoom(offset: number, size: number | undefined, maxBytes: number): void {
  if ((size ?? offset) > maxBytes) throw tooLarge(maxBytes, size);
  if (offset <= (size ?? offset)) return;
  throw new S3SeamError("STORAGE_OBJECT_TOO_LARGE", `The file is larger than the ${size} bytes that were stated.`);
}

/** A request's body, which ends without an error where it breaks or stalls, so that what came can be kept. */
function untilBroken(request: Request): ByteReader & { isBroken: boolean } {
  const source = openBody(requestBody(request));
  let idleTicks: number | undefined;
  const watch = setInterval(() => idleTicks !== undefined && ++idleTicks > 1 && source.cancel(), STALL_MS);
  const reader = {
    isBroken: false,
    async read(): Promise<Bytes | undefined> {
      idleTicks = 0;
      try {
        return await source.read();
      } catch {
        reader.isBroken = true;
        return undefined;
      } finally {
        idleTicks = undefined;
      }
    },
    cancel(): void {
      clearInterval(watch);
      source.cancel();
    },
  };
  return reader;
}

/** The body's bytes, checked as they come. It ends without an error only if all of them may be kept. */
export function openIntake(
  caller: Caller,
  journal: Journal,
  { checksum, size }: Sending & { size: number | undefined },
): ByteReader {
  const start = journal.state;
  const body = untilBroken(caller.request);
  const headBytes = Math.min(headBytesOf(caller.policy), start.partSize);
  const head: Bytes[] = [];
  let { offset } = start;
  let firstBytes: Bytes | undefined;

  async function validate(isVerified: boolean): Promise<void> {
    if (journal.state.isValidated || (offset < headBytes && offset !== size)) return;
    const file = { ...declaredOf(start), size };
    if (!firstBytes) {
      firstBytes = concat([await readTail(journal.records, start), ...head]).subarray(0, headBytes);
      await retype(caller, journal, firstBytes);
    }
    // Bytes that were damaged on the way must not get the file refused.
    if (!isVerified) return;
    const { maxBytes } = await validateFile(caller, file, firstBytes);
    journal.change({ isValidated: true, maxBytes: Math.min(start.maxBytes, maxBytes) });
    checkRoom(offset, size, maxBytes);
  }

  return {
    async read(): Promise<Bytes | undefined> {
      const chunk = await body.read();
      if (chunk) {
        if (!start.isValidated && offset < headBytes) head.push(chunk.slice(0, headBytes - offset));
        offset += chunk.length;
        checkRoom(offset, size, journal.state.maxBytes);
        checksum?.update(chunk);
      } else if (checksum) {
        if (body.isBroken) throw badRequest("The body broke off, so its checksum cannot be checked. Send it again.");
        checksum.verify();
      }
      if (!journal.state.isValidated) await validate(!(chunk && checksum));
      return chunk;
    },
    cancel: body.cancel,
  };
}
