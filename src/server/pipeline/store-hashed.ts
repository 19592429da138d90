import { type ByteReader, toIterable } from "../../core/bodies/byte-reader.js";
import { hasCode } from "../../core/errors.js";
import type { ObjectAttributes, ObjectInfo } from "../../core/objects/objects.js";
import { defined } from "../../core/options/defined.js";
import type { UploadedFile } from "../../core/uploads/direct-protocol.js";
import { realType } from "../../core/uploads/real-type.js";
import { copyKey } from "../../stores/any-store.js";
import type { Placed } from "../../stores/store.js";
import { uploadBusy } from "../http/errors.js";
import { limited, peek } from "../http/readers.js";
import type { Caller } from "../policy/caller.js";
import { type StoredFile, uploadedFile } from "../policy/completion.js";
import { hashName } from "../policy/key-names.js";
import { isOwnObject, keyTaken } from "../policy/ownership.js";
import { holdShared, type SharedClaim } from "../policy/shared-files.js";
import { headBytesOf, validateFile, validateStored, validatorsAfterStoring } from "../policy/validation.js";
import type { DeclaredFile } from "../policy/validator.js";
import { type Removal, removeAndThrow } from "./clean-up.js";
import { type HashedContent, type HashOptions, withHashed } from "./hash-content.js";
import { applyTransforms, type StreamTransform, wantsHash } from "./transforms.js";

export interface StoreHashedOptions extends HashOptions, Pick<Removal, "recordKey"> {
  transforms: readonly StreamTransform[];
}

/** `storeFile` for a file that is named by its bytes as they arrive. One that is stored already is not written again. */
export async function storeHashed(
  caller: Caller,
  declared: DeclaredFile,
  source: ByteReader,
  options: StoreHashedOptions,
): Promise<{ stored: StoredFile; removal: Removal }> {
  const { policy, folder, request } = caller;
  const { filename } = declared;
  const { transforms, recordKey } = options;
  const removals: Removal[] = [];
  try {
    const arriving = limited(source, { size: declared.size, maxBytes: policy.maxBytes });
    const { head, whole } = await peek(arriving, headBytesOf(policy));
    const contentType = realType(declared, head, policy.allowedContentTypes);

    return await withHashed(caller, { file: { ...declared, contentType }, head, whole }, options, async (content) => {
      const key = folder + hashName(content.integrity, { contentType, filename });
      caller.note({ key });
      const file = { key, filename, contentType, size: content.size };
      await validateFile(caller, file, head);

      // Each try has its own id, so that the removal record of one that failed cannot undo one that succeeded.
      const claim = { key, id: crypto.randomUUID(), isMarked: true, sharedType: contentType };
      const current = await holdShared(policy, claim, request.signal);
      const removal = { claim, contentType, recordKey };
      removals.push(removal);
      const stored = current ? adopt(current, claim) : await write(caller, { file, claim }, content, transforms);
      await validateStored(caller, { ...file, size: stored.size }, head, validatorsAfterStoring(policy));
      const integrity = wantsHash(transforms) ? content.integrity : undefined;
      return { stored: defined({ ...stored, filename, integrity }), removal };
    });
  } catch (error) {
    source.cancel(error);
    return removeAndThrow(policy, removals, error);
  }
}

/** A PUT to another handler may have chosen the key, for any content. */
function adopt(current: Placed<ObjectInfo>, claim: SharedClaim): UploadedFile {
  if (isOwnObject(current, claim)) return uploadedFile(current);
  throw keyTaken();
}

async function write(
  { policy: { store }, scope, request }: Caller,
  { file, claim }: { file: DeclaredFile; claim: SharedClaim },
  content: HashedContent,
  transforms: readonly StreamTransform[],
): Promise<UploadedFile> {
  const { key, size } = file;
  const attributes: ObjectAttributes = { contentType: file.contentType };
  const reader = await applyTransforms(transforms, { ...file, scope, request, attributes }, content.reader);
  const isUnchanged = reader === content.reader;
  // Without the condition a rival's file is replaced, by the same content.
  const put = { ...attributes, ...(!store.lacks?.includes("writeOnce") && { writeOnce: true }) };
  try {
    // A copy's metadata would take the place of that which the store gives each object.
    const stored = await (content.stagedKey && isUnchanged && !attributes.metadata
      ? copyKey(store, content.stagedKey, key, put)
      : store.put(key, toIterable(reader), { ...put, ...(isUnchanged && { size }) }));
    return uploadedFile({ ...stored, key, contentType: attributes.contentType ?? file.contentType });
  } catch (error) {
    reader.cancel(error);
    if (!hasCode(error, "STORAGE_PRECONDITION_FAILED")) throw error;
    const rival = await store.head(key);
    if (rival) return adopt(rival, claim);
    throw uploadBusy();
  }
}
