import { utf8 } from "../../core/bytes/bytes.js";
import { md5Base64 } from "../../core/bytes/md5.js";
import { hasCode, type S3SeamError, unsupported } from "../../core/errors.js";
import type { RequestOptions } from "../../core/http/call.js";
import type { HeaderMap } from "../../core/http/headers.js";
import { etagHeader } from "../../core/objects/conditions.js";
import { errorBodyOf, replyError, throwUnlessDeleted } from "../../protocol/reply-errors.js";
import { children, optionalText } from "../../protocol/xml-reader.js";
import { textElement } from "../../protocol/xml-writer.js";
import { type S3Reply, send } from "../request/request.js";
import { checkVersionId, PROVIDERS, type ProviderName } from "../target/providers.js";
import { type ResolvedTarget, storedKey } from "../target/target.js";

export const MAX_BATCH_KEYS = 1000;

export interface DeleteOptions extends RequestOptions {
  versionId?: string;
  ifMatch?: string;
}

/** A missing object is success, unless it was to match an ETag. Any other refusal is `STORAGE_DELETE_FAILED`. */
export async function deleteOne(target: ResolvedTarget, key: string, options: DeleteOptions): Promise<void> {
  const query = { versionId: checkVersionId(target.provider, options.versionId) };
  const headers = deleteConditionHeaders(target.provider, options);
  try {
    // An undefined key would address the bucket.
    const request = { operation: "DeleteObject", method: "DELETE", key: key ?? "", query, headers };
    await send(target, { ...request, read: (reply) => reply.bytes() }, options);
  } catch (error) {
    throwUnlessDeleted(error, !!headers);
  }
}

export function deleteConditionHeaders(
  provider: ProviderName,
  { ifMatch, versionId }: DeleteOptions,
): HeaderMap | undefined {
  if (ifMatch === undefined) return undefined;
  if (!PROVIDERS[provider].deletesIfMatch) {
    throw unsupported(`The provider "${provider}" is not known to heed a condition on a delete. Leave out ifMatch.`);
  }
  if (versionId !== undefined)
    throw unsupported("ifMatch is about the latest version. Pass it or versionId, not both.");
  return { "if-match": etagHeader("ifMatch", ifMatch) };
}

/** What a batch calls a key. Undefined where a server might take it for another key, or it has no stored form. */
export function batchName(target: ResolvedTarget, key: string): string | undefined {
  const { provider, keyPrefix = "", resolveKey } = target;
  let name: string | undefined;
  try {
    name = storedKey(target, key);
  } catch (error) {
    if (!hasCode(error, "STORAGE_INVALID_KEY")) throw error;
    // Another tool may have stored a key that no URL can address.
    if (PROVIDERS[provider].hasLiteralKeys && !resolveKey) name = keyPrefix + key;
  }
  // XML cannot hold control characters, and a server may trim it or decode it loosely.
  return name && !/[\p{Cc}\p{Cs}\u2028\ufffe\uffff]|^\s|\s$/u.test(name) ? name : undefined;
}

/** One DeleteObjects request, for names from `batchName`. Returns the errors by those names. */
export function deleteBatch(
  target: ResolvedTarget,
  names: string[],
  options: RequestOptions,
): Promise<Map<string, S3SeamError>> {
  const objects = names.map((name) => `<Object>${textElement("Key", name)}</Object>`);
  const body = utf8(`<Delete><Quiet>true</Quiet>${objects.join("")}</Delete>`);
  const headers = { "content-type": "application/xml", "content-md5": md5Base64(body) };
  async function read(reply: S3Reply): Promise<Map<string, S3SeamError>> {
    const errors = children(await reply.xml("DeleteResult"), "Error");
    return new Map(
      errors.map((error) => [
        optionalText(error, "Key") ?? "",
        replyError(reply.exchange.response, errorBodyOf(error)),
      ]),
    );
  }
  return send(
    target,
    { operation: "DeleteObjects", method: "POST", query: { delete: "" }, headers, body, read },
    options,
  );
}
