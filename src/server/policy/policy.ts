import { wholeNumber } from "../../core/options/arguments.js";
import { checkOptions } from "../../core/options/check-options.js";
import { invalidSetting } from "../../core/options/env.js";
import { checkStore } from "../../stores/any-store.js";
import type { Store } from "../../stores/store.js";
import type { HttpOptions } from "../http/handler.js";
import { checkPrefix } from "../place.js";
import type { CompletedUpload } from "./completed-upload.js";
import { checkKeyNaming, type KeyNaming } from "./key-names.js";
import { POLICY_NAMES } from "./policy-names.js";
import { checkAllowedTypes } from "./type-list.js";
import { checkWebhookIfSet, secretsOf } from "./unset-settings.js";
import type { Validator } from "./validator.js";
import type { Webhook } from "./webhook.js";

export const DEFAULT_UPLOAD_LIFE_SEC = 86_400;

/** What a request wants to do. */
export type Action = "upload" | "read" | "list" | "delete";

/** What every handler takes. One object can serve them all, each with its own `basePath`. */
export interface Policy extends HttpOptions {
  store: Store;
  /**
   * At least 32 random characters, to sign tokens with. In a list the first signs and all are accepted. It may be unset
   * while the app is built. Each request then fails.
   */
  secret: string | undefined | readonly (string | undefined)[];
  /** The kind of upload, such as `"avatars"` or `"posts/photos"`. */
  prefix: string;
  /** Such as `"image/png"`, `"image/*"` or `".csv"`. SVG, HTML, XML and scripts must be named by their type. */
  allowedContentTypes: readonly string[];
  /** Of one file. */
  maxBytes: number;
  /** Says whose request this is, or `null` to refuse it. It then reaches only keys in `<prefix>/<scope>/`. */
  authorize(request: Request, action: Action): { scope: string } | null | Promise<{ scope: string } | null>;
  /** Called once a file has passed every check. After a crash it may be called again for the same `key`. */
  onComplete?(upload: CompletedUpload, request: Request): unknown;
  /** Further checks of each file. */
  validators?: readonly Validator[];
  /** How a key is named inside its scope. Default `"uuid"`. */
  keyNaming?: KeyNaming;
  /** Told of each file after `onComplete`. */
  webhook?: Webhook;
  /** How long an upload may stay unfinished. Default 86,400. */
  uploadExpiresInSec?: number;
}

export interface CheckedPolicy extends Policy {
  secret: readonly string[];
  validators: readonly Validator[];
  keyNaming: KeyNaming;
  uploadExpiresInSec: number;
}

/** Throws at start-up for a policy that would leave a handler open, or could never be met. */
export function checkPolicy<Own extends Policy>(policy: Own): Own & CheckedPolicy {
  if (typeof policy !== "object" || !policy) throw invalidSetting("The policy", "an object");
  const {
    store,
    prefix,
    authorize,
    onComplete,
    validators = [],
    uploadExpiresInSec = DEFAULT_UPLOAD_LIFE_SEC,
  } = checkOptions(policy, POLICY_NAMES);
  checkStore("store", store);
  checkPrefix(prefix);
  checkAllowedTypes(policy.allowedContentTypes);
  wholeNumber("maxBytes", policy.maxBytes, 0, undefined, "STORAGE_CONFIG_INVALID");
  wholeNumber("uploadExpiresInSec", uploadExpiresInSec, 1, 31_536_000, "STORAGE_CONFIG_INVALID");
  if (typeof authorize !== "function") throw invalidSetting("authorize", "a function that returns { scope } or null");
  if (onComplete !== undefined && typeof onComplete !== "function") throw invalidSetting("onComplete", "a function");
  if (!Array.isArray(validators) || !validators.every((validator) => typeof validator === "function")) {
    throw invalidSetting("validators", "a list of functions");
  }
  for (const { headBytes = 0 } of validators) {
    wholeNumber("A validator's headBytes", headBytes, 0, undefined, "STORAGE_CONFIG_INVALID");
  }
  checkWebhookIfSet(policy.webhook);
  const [secret, keyNaming] = [secretsOf(policy), checkKeyNaming(policy.keyNaming)];
  return { ...policy, secret, validators, keyNaming, uploadExpiresInSec };
}
