// A build, such as `next build`, makes a handler with no variables set. So a setting that usually comes from one may be
// unset until the first request. One that is set, and wrong, is still refused at once.

import { S3SeamError } from "../../core/errors.js";
import { invalidSetting } from "../../core/options/env.js";
import { checkSecrets } from "./tokens.js";
import { checkWebhook, type Webhook } from "./webhook.js";

const isUnset = (value: unknown): boolean => value === undefined || value === "";

/** None, while all are unset. To leave the option out altogether is a mistake in the code. */
export function secretsOf(options: { secret?: unknown }): readonly string[] {
  const given = [options.secret].flat();
  if ("secret" in options && given.length && given.every(isUnset)) return [];
  if (given.length > 1 && given.some(isUnset)) throw invalidSetting("secret", "a list in which every secret is set");
  return checkSecrets(given);
}

function unsetIn(webhook: Webhook | undefined): string[] {
  const fields = (["url", "secret"] as const).filter((name) => name in Object(webhook) && isUnset(webhook?.[name]));
  return fields.map((name) => `webhook.${name}`);
}

export function checkWebhookIfSet(webhook: Webhook | undefined): void {
  if (webhook !== undefined && !unsetIn(webhook).length) checkWebhook(webhook);
}

/** For the start of a request. */
export function requireSettings({ secret, webhook }: { secret: readonly string[]; webhook?: Webhook }): void {
  const [name] = [...(secret.length ? [] : ["secret"]), ...unsetIn(webhook)];
  if (!name) return;
  const hint = name === "secret" ? ", to the output of: openssl rand -hex 32" : ".";
  const message = `The handler's ${name} is not set. Set the variable that it comes from${hint}`;
  throw new S3SeamError("STORAGE_CONFIG_MISSING", message);
}
