import { amend, hasCode, S3SeamError } from "../../core/errors.js";
import { isBookkeeping } from "../../core/objects/bookkeeping.js";
import { defined } from "../../core/options/defined.js";
import { checkInFolder } from "../../core/uploads/upload-policy.js";
import type { Context } from "../http/handler.js";
import { callHook, WrongResult } from "../http/hooks.js";
import { folderOf } from "../place.js";
import type { AppData } from "./app-data.js";
import { type Grant, grantIn, misnamedIn, settingsIn } from "./grant.js";
import { checkInput, type InputText } from "./input.js";
import { type CheckedPolicy, checkPolicy } from "./policy.js";
import type { Action } from "./policy-types.js";
import { requireSettings } from "./unset-settings.js";

export { unauthorized } from "./grant.js";

/** What holds for the whole of an upload, beside the policy. */
export interface Terms {
  /** As JSON text. */
  input?: string;
  maxBytes?: number;
  allowedContentTypes?: readonly string[];
}

/** A request that `authorize` has let in. */
export interface Caller extends Context {
  /** With the grant's settings. */
  policy: CheckedPolicy;
  /** Without them. */
  basePolicy: CheckedPolicy;
  scope: string;
  /** `<prefix>/<scope>/` */
  folder: string;
  terms: Terms;
  /** For hooks alone. */
  appData: AppData;
}

/** Every route that touches the store starts here. Only an upload has an input. */
export async function authorize(
  context: Context,
  basePolicy: CheckedPolicy,
  action: Action,
  sent: InputText = {},
): Promise<Caller> {
  requireSettings(basePolicy);
  const input = action === "upload" ? await checkInput(basePolicy, sent) : undefined;
  const grant = grantIn(await callHook("authorize", () => basePolicy.authorize(context.request, action, { input })));
  const { scope } = grant;
  const { policy, folder, limits } = applyGrant(basePolicy, grant, action);
  context.note(defined({ scope, error: action === "upload" ? misnamedIn(grant) : undefined }));
  const terms = defined({ input: sent.text, ...limits });
  return { ...context, policy, basePolicy, scope, folder, terms, appData: defined({ input, context: grant.context }) };
}

function applyGrant(
  base: CheckedPolicy,
  grant: Grant,
  action: Action,
): Pick<Caller, "policy" | "folder"> & { limits: Terms } {
  try {
    const settings = settingsIn(grant, action === "upload");
    const { maxBytes, allowedContentTypes } = settings;
    const isStoreGranted = (settings.store ?? base.store) !== base.store;
    // A policy must allow some type, but a grant need not.
    const allowsNone = Array.isArray(allowedContentTypes) && !allowedContentTypes.length;
    if (allowsNone) delete settings.allowedContentTypes;
    const policy = Object.keys(settings).length ? checkPolicy({ ...base, ...settings, isStoreGranted }) : base;
    return {
      policy: allowsNone ? { ...policy, allowedContentTypes } : policy,
      folder: folderOf({ prefix: base.prefix, scope: grant.scope }),
      limits: { maxBytes, allowedContentTypes },
    };
  } catch (error) {
    // The app's mistake, not the client's.
    throw error instanceof S3SeamError ? new WrongResult(`In what authorize returned: ${error.message}`) : error;
  }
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
