import { ignore } from "../../core/async/callbacks.js";
import { GIB } from "../../core/bytes/bytes.js";
import { unsupported } from "../../core/errors.js";
import { wholeNumber } from "../../core/options/arguments.js";
import { defined } from "../../core/options/defined.js";
import type { PartTarget, StartedUpload } from "../../core/uploads/direct-protocol.js";
import { checkSize } from "../../core/uploads/upload-policy.js";
import { ignoreUnsupported, multipartOf, partLimitsOf } from "../place.js";
import type { Caller } from "../policy/caller.js";
import { mayRepeat } from "../policy/new-key.js";
import { keyTaken, ownershipMetadata } from "../policy/ownership.js";
import { carryTerms } from "../policy/terms.js";
import { declareFile, validateFile } from "../policy/validation.js";
import { withCredentials } from "./passing-parts.js";
import { Records } from "./records.js";
import { partTargets, secondsUntil, singlePutTarget } from "./targets.js";
import { type DirectUpload, partCountOf, tokenFor } from "./upload.js";

/** Enough to keep a client busy until it has asked for more. */
const INITIAL_SIGNED_PARTS = 16;
const MAX_WHOLE_BYTES = 5 * GIB;

export async function start(
  caller: Caller,
  body: Record<string, unknown>,
  wantedPartSize: number,
): Promise<StartedUpload> {
  const { policy, scope } = caller;
  const { store } = policy;
  const size = wholeNumber("size", body.size, 0, undefined, "STORAGE_INVALID_BYTES");
  const file = await declareFile(caller, { filename: body.filename, contentType: body.contentType, size });
  await validateFile(caller, file);

  const { minPartBytes, maxPartBytes, maxParts } = partLimitsOf(policy);
  checkSize(size, maxPartBytes * maxParts);
  const partSize = Math.min(Math.max(wantedPartSize, minPartBytes, Math.ceil(size / maxParts)), maxPartBytes);
  const expiresAt = Date.now() + policy.uploadExpiresInSec * 1000;
  const name = { id: crypto.randomUUID(), expiresAt };
  const carried = await carryTerms(caller, name, file.contentType);
  const isStoreGranted = policy.isStoreGranted || undefined;
  const planned: DirectUpload = { ...file, ...name, scope, size, partSize, ...carried, isStoreGranted };

  // Parts become an object only when the server says so. So they also serve a small file, where one PUT could
  // replace a confirmed file or another upload's, or store one that the validators never see.
  const needsParts = mayRepeat(caller) || policy.validators.length > 0;
  const prefersWhole = size <= (store.multipart?.signParts ? partSize : MAX_WHOLE_BYTES) && !needsParts;
  const whole = prefersWhole ? await ignoreUnsupported(singlePutTarget(caller, planned)) : undefined;
  if (!whole) return startInParts(caller, planned);
  const upload = defined({ ...planned, partSize: size || 1, storeId: whole.storeId });
  await new Records(policy, upload).write();
  return started(caller, upload, [whole.target]);
}

async function startInParts(caller: Caller, planned: DirectUpload): Promise<StartedUpload> {
  const { policy } = caller;
  const { key, id, size, contentType } = planned;
  const isMarked = mayRepeat(caller) || undefined;
  if (isMarked && policy.store.lacks?.includes("metadata"))
    throw unsupported("A keyNaming function needs a store that keeps metadata.");
  if (isMarked && (await policy.store.head(key))) throw keyTaken();

  const multipart = multipartOf(policy);
  const { uploadId, storeId } = await multipart.create(key, {
    contentType,
    size,
    metadata: isMarked && ownershipMetadata(policy.store, id),
  });
  const upload = defined({ ...planned, uploadId, storeId, isMarked });
  try {
    const numbers = Array.from(
      { length: Math.min(partCountOf(upload), INITIAL_SIGNED_PARTS) },
      (_, index) => index + 1,
    );
    const targets = await partTargets(caller, upload, numbers);
    await new Records(policy, upload).write();
    // A service that names receipts in advance, as Azure does, has no upload that an abort could close.
    const hasLastingUrls = targets.some(({ etag }) => etag !== undefined) || undefined;
    return await started(caller, { ...upload, hasLastingUrls }, targets);
  } catch (error) {
    await multipart.abort({ key, uploadId }, { storeId }).catch(ignore);
    throw error;
  }
}

async function started(caller: Caller, upload: DirectUpload, targets: PartTarget[]): Promise<StartedUpload> {
  const { key, partSize, expiresAt, uploadId } = upload;
  const plan = { partSize, partCount: partCountOf(upload), needsReceipts: !!uploadId };
  const token = await tokenFor(caller, upload);
  return {
    token,
    key,
    expiresInSec: secondsUntil(expiresAt),
    ...plan,
    targets: withCredentials(caller, token, targets),
  };
}
