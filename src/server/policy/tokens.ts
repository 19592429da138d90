// Format 1: "v1.<claims>.<signature>", both in base64url. The claims are JSON, which anyone can read. The signature is
// the HMAC-SHA256 of the purpose, a line break, and all that comes before the last dot.

import { type Bytes, fromBase64, toBase64, utf8 } from "../../core/bytes/bytes.js";
import { S3SeamError } from "../../core/errors.js";
import { invalidSetting } from "../../core/options/env.js";
import { uploadExpired } from "../http/errors.js";

const MIN_SECRET_LENGTH = 32;
const TOKEN = /^(v1\.([\w-]{1,16000}))\.([\w-]{43})$/;

export interface Claims {
  /** In epoch milliseconds. */
  expiresAt: number;
}

export function checkSecrets(secret: unknown): readonly string[] {
  const secrets: unknown[] = [secret].flat();
  if (secrets.length && secrets.every((each) => typeof each === "string" && each.length >= MIN_SECRET_LENGTH)) {
    return secrets as string[];
  }
  throw invalidSetting("secret", `${MIN_SECRET_LENGTH} or more random characters, as from: openssl rand -hex 32`);
}

export function toBase64Url(bytes: Uint8Array): string {
  return toBase64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

export async function hmacSha256(key: Bytes, text: string): Promise<Bytes> {
  const imported = await crypto.subtle.importKey("raw", key, { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);
  return new Uint8Array(await crypto.subtle.sign("HMAC", imported, utf8(text)));
}

/** `purpose` keeps a signature for one use from passing for another. */
export async function signText(secrets: readonly string[], purpose: string, text: string): Promise<string> {
  const [secret = ""] = checkSecrets(secrets);
  return toBase64Url(await hmacSha256(utf8(secret), `${purpose}\n${text}`));
}

export async function isSigned(
  secrets: readonly string[],
  purpose: string,
  text: string,
  signature: string,
): Promise<boolean> {
  for (const secret of secrets) if (isSameText(await signText([secret], purpose, text), signature)) return true;
  return false;
}

/** Takes as long wherever the first difference is. */
export function isSameText(expected: string, given: string): boolean {
  let difference = expected.length ^ given.length;
  for (let index = 0; index < expected.length; index++)
    difference |= expected.charCodeAt(index) ^ given.charCodeAt(index);
  return !difference;
}

export async function signToken<Own extends Claims>(
  secrets: readonly string[],
  purpose: string,
  claims: Own,
): Promise<string> {
  const body = `v1.${toBase64Url(utf8(JSON.stringify(claims)))}`;
  return `${body}.${await signText(secrets, purpose, body)}`;
}

export async function readToken<Own extends Claims>(
  secrets: readonly string[],
  purpose: string,
  token: unknown,
): Promise<Own> {
  const [, body, encoded, signature] = (typeof token === "string" && TOKEN.exec(token)) || [];
  if (!body || !encoded || !signature || !(await isSigned(secrets, purpose, body, signature))) throw invalidToken();
  const claims = JSON.parse(
    new TextDecoder().decode(fromBase64(encoded.replaceAll("-", "+").replaceAll("_", "/"))),
  ) as Own;
  if (claims.expiresAt > Date.now()) return claims;
  throw uploadExpired();
}

export function invalidToken(): S3SeamError {
  return new S3SeamError(
    "STORAGE_INVALID_TOKEN",
    "The token is not one that this server gave. Start the upload again.",
  );
}
