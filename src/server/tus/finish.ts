import { ignore } from "../../core/async/callbacks.js";
import type { Bytes } from "../../core/bytes/bytes.js";
import { hasCode, S3SeamError } from "../../core/errors.js";
import { entitlement, withShare } from "../../parts/budget-share.js";
import { isMissing } from "../../protocol/reply-errors.js";
import { asStoreError } from "../../stores/any-store.js";
import { newRemovalKey, removeFiles } from "../pipeline/clean-up.js";
import { notifyCompletion } from "../policy/completion.js";
import { isFinalRefusal, validatorsAfterStoring } from "../policy/validation.js";
import { type Appending, append } from "./append.js";
import { assemble, checkStored, removalOf } from "./assemble.js";
import { parseMetadata, type Sending } from "./headers.js";
import { conflict, type Journal } from "./journal.js";
import { isStaged, type TusCaller } from "./options.js";
import { isWhole, mayBeCompleting, mayHaveUncheckedFile, partsOf } from "./state.js";

/** Takes a request's bytes, and finishes the upload if it is then whole. A file that is refused is removed. */
export function receive(caller: TusCaller, journal: Journal, sending: Sending & { size?: number }): Promise<void> {
  const { concurrency } = caller.policy;
  const entitledBytes = concurrency && entitlement({ partSize: journal.state.partSize, concurrency }, true);
  return withShare({ entitledBytes, isOuter: true }, (share) => receiveWithin(caller, journal, { ...sending, share }));
}

async function receiveWithin(caller: TusCaller, journal: Journal, sending: Appending): Promise<void> {
  const isRetry = isWhole(journal.state) && !!journal.state.isValidated;
  try {
    const tail = isRetry ? undefined : await append(caller, journal, sending);
    if (isWhole(journal.state)) return await finish(caller, journal, { tail, isRetry });
    await journal.save();
    await journal.confirm();
  } catch (error) {
    // Bytes that a rival has replaced are missing too, but then the log has moved on, and nothing is dropped.
    const isLost = isMissing(error) || (error instanceof S3SeamError && /^InvalidPart/.test(error.providerCode ?? ""));
    // A refusal stands even if the file could not be removed.
    const isRefused = isFinalRefusal(hasCode(error, "STORAGE_DELETE_FAILED") ? error.cause : error);
    const isKeyTaken = hasCode(error, "STORAGE_CONFLICT") && journal.state.isMarked && isWhole(journal.state);
    await journal.settled();
    // A Complete of an earlier try may yet make the object.
    if (isRefused && isRetry) journal.change({ isProvisional: true });
    const isDropped = isLost || isRefused || isKeyTaken;
    await (isDropped ? drop(journal, isRetry && mayBeCompleting(journal.state)) : journal.confirm()).catch(ignore);
    throw isLost ? conflict("The store no longer has the upload's bytes.") : error;
  }
}

function finish(caller: TusCaller, journal: Journal, known: { tail?: Bytes; isRetry: boolean }): Promise<void> {
  if (validatorsAfterStoring(caller.policy).length) journal.change({ isProvisional: true });
  return journal.withLease(async (signal) => {
    await journal.confirm();
    const { records } = journal;
    const { filename, metadata, upload } = journal.state;
    if (journal.state.file) await checkStored(journal);
    const file = journal.state.file ?? (await assemble(caller, journal, { ...known, signal }));
    journal.change({ file });
    // Once the app may have been told, the object is not to be removed, nor made again by transforms.
    if (isStaged(caller.policy, journal.state) || journal.state.isProvisional) await journal.save();
    const fields = parseMetadata(metadata);
    const sharing = { isShared: journal.state.isKeyPending, uploadId: records.address.id };
    const result = await notifyCompletion(caller, { ...file, filename, fields }, sharing);

    // The app knows, so the client may too, whatever fails from here on.
    const noteFailure = (error: unknown): void => caller.note({ error: asStoreError(error) });
    const done = { end: "done" as const, result, etags: [], earlier: [], tail: [], heldUntil: undefined };
    try {
      await records.markDone({ ...journal.state, ...done });
    } catch (error) {
      noteFailure(error);
      journal.change({ end: "done", result });
      await journal.save().catch(ignore);
      return journal.close({});
    }
    await journal.close(done);
    // A deferred size may have turned out to need no parts.
    await records
      .discard({ upload: partsOf(journal.state) ? undefined : upload }, journal.knownKeys())
      .catch(noteFailure);
  });
}

/**
 * Ends an upload and removes what it holds, unless another request has moved it on. On Ceph an abort harms the object
 * that a running Complete makes, so where one may be, removal `isLeftForSweep`.
 */
export async function drop(journal: Journal, isLeftForSweep: boolean): Promise<void> {
  journal.change({ end: "dropped" });
  await journal.save();
  const { records, state } = journal;
  const { place } = records;
  if (mayHaveUncheckedFile(state))
    await removeFiles(place, [{ ...removalOf(journal), recordKey: newRemovalKey(place) }]);
  if (!isLeftForSweep) await records.discard(state);
}
