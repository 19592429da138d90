import { MIB } from "../../core/bytes/bytes.js";
import { wholeNumber } from "../../core/options/arguments.js";
import { checkOptions } from "../../core/options/check-options.js";
import { invalidSetting } from "../../core/options/env.js";
import { checkStore } from "../../stores/any-store.js";
import { checkPrefix } from "../place.js";
import { checkInputOption, DEFAULT_MAX_INPUT_BYTES, type InputCheck } from "./input.js";
import { checkKeyNaming, type KeyNaming } from "./key-names.js";
import { POLICY_NAMES } from "./policy-names.js";
import type { TypedPolicy } from "./policy-types.js";
import { checkAllowedTypes } from "./type-list.js";
import { checkWebhookIfSet, secretsOf } from "./unset-settings.js";
import type { Validator } from "./validator.js";
import type { Webhook } from "./webhook.js";

export const DEFAULT_UPLOAD_LIFE_SEC = 86_400;

/** A policy as the handlers see it, whatever the app's types are. */
export type AnyPolicy = TypedPolicy<InputCheck>;

export interface CheckedPolicy extends AnyPolicy {
  maxInputBytes: number;
  /** `store` is one that `authorize` gave, in place of the policy's own. */
  isStoreGranted?: boolean;
  secret: readonly string[];
  validators: readonly Validator[];
  keyNaming: KeyNaming;
  /** No request runs while a part of it is unset. */
  webhook?: Webhook;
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
  const webhook = policy.webhook as Webhook | undefined;
  checkWebhookIfSet(webhook);
  const [secret, keyNaming] = [secretsOf(policy), checkKeyNaming(policy.keyNaming)];
  return { ...policy, secret, validators, keyNaming, webhook, uploadExpiresInSec, maxInputBytes };
}
