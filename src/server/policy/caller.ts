import { amend, hasCode, S3SeamError } from "../../core/errors.js";
import { isBookkeeping } from "../../core/objects/bookkeeping.js";
import { checkInFolder } from "../../core/uploads/upload-policy.js";
import type { Context } from "../http/handler.js";
import { callHook } from "../http/hooks.js";
import { folderOf } from "../place.js";
import type { Action, CheckedPolicy } from "./policy.js";
import { requireSettings } from "./unset-settings.js";

/** A request that `authorize` has let in. */
export interface Caller extends Context {
  policy: CheckedPolicy;
  scope: string;
  /** `<prefix>/<scope>/` */
  folder: string;
}

/** Every route that touches the store starts here. */
export async function authorize(context: Context, policy: CheckedPolicy, action: Action): Promise<Caller> {
  requireSettings(policy);
  const granted = await callHook("authorize", () => policy.authorize(context.request, action));
  if (!granted) throw unauthorized();
  const { scope } = granted;
  // A bad scope is the app's mistake, not the client's.
  const folder = await callHook("authorize", () => folderOf({ prefix: policy.prefix, scope }));
  context.note({ scope });
  return { ...context, policy, scope, folder };
}

export function unauthorized(): S3SeamError {
  return new S3SeamError("STORAGE_UNAUTHORIZED", "The request is not authorized. Sign in, and try again.");
}

/** Returns a key that came from the client, once it is shown to be one of the caller's own. */
export function ownKey({ folder }: Caller, key: string): string {
  try {
    checkInFolder(key, folder);
  } catch (error) {
    if (!hasCode(error, "STORAGE_KEY_OUT_OF_SCOPE")) throw error;
    throw amend(error, { message: `The key is not yours. Give the whole key of a file in "${folder}".` });
  }
  if (!isBookkeeping(key)) return key;
  throw new S3SeamError("STORAGE_INVALID_KEY", 'The folder ".s3-seam" is reserved. Choose another key.');
}
