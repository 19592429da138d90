import { SIGN_UPLOAD } from "../core/options/call-names.js";
import { checkOptions } from "../core/options/check-options.js";
import { checkAllowList, newUploadKey, type UploadScope } from "../core/uploads/upload-policy.js";
import { getSignedUploadUrl, type SignedUploadOptions, type UploadIntent } from "./signed-upload-url.js";

/** Options of `createUploadIntent`. */
export interface UploadIntentOptions extends SignedUploadOptions, UploadScope {
  /** As the user's device gave it. Only a safe form of it goes in the key. */
  filename: string;
  /** As the browser gave it. Empty is `application/octet-stream` where that is allowed, or else the extension's type. */
  contentType: string;
  allowedContentTypes: readonly string[];
}

/**
 * Checks a user's upload against your policy, and signs a URL for it under a new key:
 * `<prefix>/<scope>/<uuid>-<filename>`. It sends nothing, so it runs in a Convex mutation.
 *
 * @example
 * const intent = await createUploadIntent({
 *   prefix: "avatars", scope: userId, filename, contentType, bytes,
 *   allowedContentTypes: ["image/*"], maxBytes: 5_000_000,
 * });
 */
export async function createUploadIntent(options: UploadIntentOptions): Promise<UploadIntent> {
  checkAllowList(checkOptions(options, SIGN_UPLOAD).allowedContentTypes);
  return getSignedUploadUrl(newUploadKey(options), options);
}
