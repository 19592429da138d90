import { ignore } from "../../core/async/callbacks.js";
import { S3SeamError } from "../../core/errors.js";
import { checkSize } from "../../core/uploads/upload-policy.js";
import { badRequest } from "../http/errors.js";
import { newRemovalKey, removeFiles } from "../pipeline/clean-up.js";
import { multipartOf, recordAttributes } from "../place.js";
import { mayRepeat } from "../policy/new-key.js";
import { keyTaken } from "../policy/ownership.js";
import { type CarriedTerms, carryTerms } from "../policy/terms.js";
import { declareFile, headBytesOf, validateFile } from "../policy/validation.js";
import { attributesOf, removalOf } from "./assemble.js";
import { receive } from "./finish.js";
import { countIn, hasBytesType, parseMetadata, sendingOf } from "./headers.js";
import { checkRoom } from "./intake.js";
import { Journal } from "./journal.js";
import { isStaged, maxBytesOf, partSizeOf, type TusCaller } from "./options.js";
import { type Address, Records, WHOLE } from "./records.js";
import { isWhole, type TusState } from "./state.js";

/** Opens an upload, and takes the bytes that come with the request. */
export async function create(caller: TusCaller): Promise<{ journal: Journal; carried: CarriedTerms }> {
  const { request, policy } = caller;
  const { headers } = request;
  const size = statedSize(headers);
  const sending = hasBytesType(headers) || countIn(headers, "Content-Length") ? sendingOf(request) : undefined;
  const state = await plan(caller, size, headers.get("upload-metadata") ?? "");
  checkRoom(sending?.bytes ?? 0, size, state.maxBytes);
  const address = { id: crypto.randomUUID(), expiresAt: Date.now() + policy.uploadExpiresInSec * 1000 };
  const carried = await carryTerms(caller, address, state.contentType);
  const journal = await open(caller, address, state);
  try {
    // A client sends no PATCH for an empty file.
    if (sending || size === 0) await receive(caller, journal, sending ?? {});
    return { journal, carried };
  } catch (error) {
    // An error that names the multipart upload says that it is not safe to abort.
    if (!(error instanceof S3SeamError && error.uploadId)) await undo(journal, error);
    throw error;
  }
}

function statedSize(headers: Headers): number | undefined {
  // A partial upload would pass for a whole file.
  if (headers.has("upload-concat")) throw badRequest("Concatenation is not supported. Send the file as one upload.");
  const size = countIn(headers, "Upload-Length");
  if (headers.get("upload-defer-length") === (size === undefined ? "1" : null)) return size;
  throw badRequest("Send either Upload-Length, or Upload-Defer-Length: 1.");
}

async function plan(caller: TusCaller, size: number | undefined, metadata: string): Promise<TusState> {
  const { policy } = caller;
  const { filename, name, filetype, type, contentType } = parseMetadata(metadata);
  checkSize(size, maxBytesOf(policy));
  const given = { filename: filename || name, contentType: filetype || type || contentType, size };
  const file = await declareFile(caller, given);
  const { maxBytes: allowed } = await validateFile(caller, file);
  const isMarked = mayRepeat(caller) || undefined;
  if (isMarked && (await policy.store.head(file.key))) throw keyTaken();
  // The first bytes are checked before any part is sent, so they must fit in one.
  const partSize = Math.max(partSizeOf(policy, size), headBytesOf(policy));
  const maxBytes = Math.min(allowed, maxBytesOf(policy, partSize));
  return { ...file, metadata, maxBytes, partSize, isMarked, offset: 0, etags: [], earlier: [], tail: [] };
}

async function open({ policy }: TusCaller, address: Address, planned: TusState): Promise<Journal> {
  const { key, size, partSize } = planned;
  const unplaced = new Records(policy, address);
  const [target, attributes] = isStaged(policy, planned)
    ? [unplaced.folder + WHOLE, recordAttributes(planned.contentType)]
    : [key, attributesOf(unplaced, planned)];
  const needsParts = (size ?? partSize) >= partSize;
  const upload = needsParts ? await multipartOf(policy).create(target, { ...attributes, size }) : undefined;
  const state = { ...planned, upload };
  const records = new Records(policy, { ...address, storeId: upload?.storeId });
  try {
    return new Journal(await records.open(state), { number: 0, state });
  } catch (error) {
    await records.discard(state).catch(ignore);
    throw error;
  }
}

/** The client has no URL to go on with, so nothing of the upload may stay. */
async function undo(journal: Journal, cause: unknown): Promise<void> {
  const { records, state } = journal;
  const { place } = records;
  await records.discard(state).catch(ignore);
  if (isWhole(state)) await removeFiles(place, [{ ...removalOf(journal), recordKey: newRemovalKey(place) }], cause);
}
