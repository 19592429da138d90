import { MIB } from "../../core/bytes/bytes.js";
import { wholeNumber } from "../../core/options/arguments.js";
import { checkOptions } from "../../core/options/check-options.js";
import { invalidSetting } from "../../core/options/env.js";
import type { UploadHandler } from "../../core/uploads/handler-types.js";
import { checkStore } from "../../stores/any-store.js";
import type { Store } from "../../stores/store.js";
import type { HttpOptions } from "../http/handler.js";
import { checkPrefix } from "../place.js";
import type { CompletedUpload } from "./completed-upload.js";
import type { Decision } from "./grant.js";
import {
  type CheckedInput,
  checkInputOption,
  DEFAULT_MAX_INPUT_BYTES,
  type InputCheck,
  type SentInput,
} from "./input.js";
import { checkKeyNaming, type KeyNaming } from "./key-names.js";
import { POLICY_NAMES } from "./policy-names.js";
import type { SentResult } from "./result.js";
import { checkAllowedTypes } from "./type-list.js";
import { checkWebhookIfSet, secretsOf } from "./unset-settings.js";
import type { Validator } from "./validator.js";
import type { Webhook } from "./webhook.js";

export const DEFAULT_UPLOAD_LIFE_SEC = 86_400;

/** What a request wants to do. */
export type Action = "upload" | "read" | "list" | "delete";

/**
 * What every handler takes. One object can serve them all, each with its own `basePath`. A handler infers the type's
 * parameters. For an object of its own, write `Policy<typeof schema, MyContext, MyResult>`.
 */
export interface Policy<Check extends InputCheck | undefined = undefined, Context = unknown, Result = unknown>
  extends HttpOptions {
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
  /** Checks the `input` that a client sends with a file. It runs ahead of `authorize`, for each request of an upload. */
  input?: Check | UninferredCheck | undefined;
  /** Of the input as JSON. Default 4,096. */
  maxInputBytes?: number | undefined;
  /** Says whose request this is, or refuses it. It then reaches only keys in `<prefix>/<scope>/`. */
  authorize(request: Request, action: Action, ...details: Details<Check>): Decided<Check, Context>;
  /** Called once a file has passed every check. After a crash it may be called again for the same `key`. */
  onComplete?(upload: CompletedUpload<CheckedInput<Check>, Context>, request: Request): Result;
  /** Sends what `onComplete` returns to the client, as `result`: up to 64 KiB of JSON. */
  sendResult?: boolean | undefined;
  /** Further checks of each file. */
  validators?: readonly Validator<CheckedInput<Check>, Context>[];
  /** How a key is named inside its scope. Default `"uuid"`. */
  keyNaming?: KeyNaming<CheckedInput<Check>, Context>;
  /** Told of each file after `onComplete`. */
  webhook?: Webhook;
  /** How long an upload may stay unfinished. Default 86,400. */
  uploadExpiresInSec?: number;
}

/** Lets a function with no annotation pass the first round of inference, in which `Check` is still undefined. */
type UninferredCheck = (value: unknown) => never;

/** Optional without an `input`, so that an app can call such a policy's `authorize` with two arguments. */
export type Details<Check, Otherwise = never> = [Check] extends [undefined]
  ? [details?: { input?: undefined }]
  : [details: { input: CheckedInput<Check> | Otherwise }];

export type Decided<Check, Context> =
  Decision<Context, CheckedInput<Check>> | Promise<Decision<Context, CheckedInput<Check>>>;

/** Added to a factory's options, to infer whether a result is sent. */
export interface Sending<IsSent extends boolean> {
  sendResult?: IsSent | undefined;
}

/** The handler that a policy makes. */
export type HandlerOf<Check, Result, IsSent> = UploadHandler<SentInput<Check>, SentResult<Result, IsSent>>;

/** A policy as the handlers see it, whatever the app's types are. */
export type AnyPolicy = Policy<InputCheck>;

export interface CheckedPolicy extends AnyPolicy {
  maxInputBytes: number;
  /** `store` is one that `authorize` gave, in place of the policy's own. */
  isStoreGranted?: boolean;
  secret: readonly string[];
  validators: readonly Validator[];
  keyNaming: KeyNaming;
  uploadExpiresInSec: number;
}

/** Throws at start-up for a policy that would leave a handler open, or could never be met. */
export function checkPolicy<Own extends AnyPolicy>(policy: Own): Own & CheckedPolicy {
  if (typeof policy !== "object" || !policy) throw invalidSetting("The policy", "an object");
  const {
    store,
    prefix,
    authorize,
    onComplete,
    validators = [],
    maxInputBytes = DEFAULT_MAX_INPUT_BYTES,
    sendResult = false,
    uploadExpiresInSec = DEFAULT_UPLOAD_LIFE_SEC,
  } = checkOptions(policy, POLICY_NAMES);
  checkStore("store", store);
  checkPrefix(prefix);
  checkAllowedTypes(policy.allowedContentTypes);
  wholeNumber("maxBytes", policy.maxBytes, 0, undefined, "STORAGE_CONFIG_INVALID");
  wholeNumber("uploadExpiresInSec", uploadExpiresInSec, 1, 31_536_000, "STORAGE_CONFIG_INVALID");
  if (typeof authorize !== "function") throw invalidSetting("authorize", "a function that returns { scope } or null");
  if (onComplete !== undefined && typeof onComplete !== "function") throw invalidSetting("onComplete", "a function");
  if (typeof sendResult !== "boolean") throw invalidSetting("sendResult", "true or false");
  checkInputOption(policy.input);
  wholeNumber("maxInputBytes", maxInputBytes, 1, MIB, "STORAGE_CONFIG_INVALID");
  if (!Array.isArray(validators) || !validators.every((validator) => typeof validator === "function")) {
    throw invalidSetting("validators", "a list of functions");
  }
  for (const { headBytes = 0 } of validators) {
    wholeNumber("A validator's headBytes", headBytes, 0, undefined, "STORAGE_CONFIG_INVALID");
  }
  checkWebhookIfSet(policy.webhook);
  const [secret, keyNaming] = [secretsOf(policy), checkKeyNaming(policy.keyNaming)];
  return { ...policy, secret, validators, keyNaming, uploadExpiresInSec, maxInputBytes };
}
