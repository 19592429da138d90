// Uploads can meet on a key that a client or a `keyNaming` function chose. An object that is written under such a key
// carries its upload's id in its metadata, so that no upload confirms or removes another's file.
import { S3SeamError } from "../../core/errors.js";
import type { Metadata } from "../../core/objects/metadata.js";
import type { ObjectInfo } from "../../core/objects/objects.js";
import { defined } from "../../core/options/defined.js";
import { withdraw } from "../../core/uploads/withdraw.js";
import type { Placed, Store } from "../../stores/store.js";

const MARK = "s3-seam-upload";

/** The metadata that shows an object to be this upload's, on a store that keeps any. */
export function ownershipMetadata(store: Store, id: string): Metadata | undefined {
  return store.lacks?.includes("metadata") ? undefined : { [MARK]: id };
}

/** What tells one upload's object from any other under its key. */
export interface Claim {
  key: string;
  id: string;
  /** Others may want the key, so the object carries `id`. */
  isMarked?: boolean;
  /** Stands in for the mark on a store that keeps no metadata. */
  etag?: string;
  storeId?: string;
  /** The type of a file that is named by its hash. It has no mark, and belongs to each upload of that content. */
  sharedType?: string;
}

/** An upload to a generated key sets no mark, so there an object without one is its own. */
export function isOwnObject(info: ObjectInfo, { id, isMarked, etag, sharedType }: Omit<Claim, "key">): boolean {
  const mark = info.metadata[MARK];
  return mark === undefined ? !isMarked || !!sharedType || info.etag === etag : mark === id;
}

/** Removes the upload's object, and leaves any other that has its key. */
export async function removeOwn(store: Store, claim: Claim, signal?: AbortSignal): Promise<void> {
  async function find(): Promise<Placed<ObjectInfo> | undefined> {
    const info = await store.head(claim.key, { storeId: claim.storeId, signal });
    return info && isOwnObject(info, claim) ? info : undefined;
  }
  const own = await find();
  if (!own) return;
  const remove = (versionId?: string): Promise<void> =>
    store.delete(claim.key, defined({ storeId: own.storeId, versionId, signal }));
  // A write that was retried may have made two versions.
  await withdraw(own.versionId, remove, async () => !(await find()));
}

export function keyTaken(): S3SeamError {
  return new S3SeamError("STORAGE_CONFLICT", "A file with this name exists. Delete it, or choose another name.");
}
