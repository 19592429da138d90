import type { RequestOptions } from "../core/http/call.js";
import { refuseDeleteCondition } from "../core/objects/delete-conditions.js";
import { DELETE } from "../core/options/call-names.js";
import { checkOptions } from "../core/options/check-options.js";
import { resolveTarget, type TargetOptions } from "../s3/target/resolve-target.js";
import { deleteOne } from "../s3/write/delete.js";

/** Options of `deleteObject`. */
export interface DeleteObjectOptions extends TargetOptions, RequestOptions {
  /** Removes this version for good. Without it, a bucket that keeps versions only hides the object. */
  versionId?: string;
  /** On AWS and Tigris: throw `STORAGE_PRECONDITION_FAILED` unless the object has this ETag. Other providers refuse it. */
  ifMatch?: string;
}

/**
 * Deletes an object. One that is already gone is success; a refusal or a missing bucket is `STORAGE_DELETE_FAILED`.
 *
 * @example
 * await deleteObject(key, { access: "public" });
 */
export async function deleteObject(key: string, options: DeleteObjectOptions = {}): Promise<void> {
  const target = resolveTarget(checkOptions(options, DELETE));
  refuseDeleteCondition({ ...options, ifMatch: undefined });
  await deleteOne(target, key, options);
}
