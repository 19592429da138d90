import mime from "mime";
import { hasCode, S3SeamError } from "../../core/errors.js";
import { hasLoneSurrogate } from "../../core/options/arguments.js";
import { defined } from "../../core/options/defined.js";
import { declaredType } from "../../core/uploads/declared-type.js";
import { SIGNATURE_BYTES } from "../../core/uploads/file-signatures.js";
import { realType } from "../../core/uploads/real-type.js";
import { overQuota, tooLarge } from "../../core/uploads/refusals.js";
import { checkSize, POLICY_VIOLATIONS } from "../../core/uploads/upload-policy.js";
import { badRequest } from "../http/errors.js";
import { callHook, WrongResult } from "../http/hooks.js";
import type { SizeLimit } from "../http/readers.js";
import type { Caller } from "./caller.js";
import { newKey } from "./new-key.js";
import type { CheckedPolicy } from "./policy.js";
import type { DeclaredFile, OwnValidator, Validator, Verdict } from "./validator.js";

const MAX_FILENAME_LENGTH = 1024;

/** Checks what a client says of a file, and names it. `key` is given where the client chooses it. */
export async function declareFile(
  caller: Caller,
  given: { filename?: unknown; contentType?: unknown; size?: number; key?: string },
): Promise<DeclaredFile> {
  const { policy } = caller;
  const { size } = given;
  const filename = given.filename ?? "";
  if (typeof filename !== "string" || filename.length > MAX_FILENAME_LENGTH || hasLoneSurrogate(filename)) {
    throw badRequest(`The filename must be text of at most ${MAX_FILENAME_LENGTH} characters.`);
  }
  if (!policy.allowedContentTypes.length) {
    throw new S3SeamError("STORAGE_CONTENT_TYPE_NOT_ALLOWED", "You may not upload a file of any type.");
  }
  const contentType = declaredType({ contentType: given.contentType, filename }, policy.allowedContentTypes, (name) =>
    mime.getType(name),
  );
  checkSize(size, policy.maxBytes);
  const key = given.key ?? (await newKey(caller, filename, contentType));
  caller.note({ key });
  const isKeyPending = given.key === undefined && policy.keyNaming === "hash";
  return { key, filename, contentType, size, ...(isKeyPending && { isKeyPending }) };
}

/** How many of a file's first bytes `validateFile` needs. */
export function headBytesOf({ validators }: CheckedPolicy): number {
  return Math.max(SIGNATURE_BYTES, ...validators.map(({ headBytes = 0 }) => headBytes));
}

/**
 * Checks the file's signature, if `head` is given, and runs the validators. Returns the most bytes that it may have, and
 * the type to store it under.
 */
export async function validateFile(
  caller: Caller,
  file: DeclaredFile,
  head?: Uint8Array,
): Promise<SizeLimit & { contentType: string }> {
  const { policy, scope, folder, request, appData } = caller;
  const { key, filename, size, isKeyPending } = file;
  const contentType = head ? realType(file, head, policy.allowedContentTypes) : file.contentType;
  let [maxBytes, refuse] = [policy.maxBytes, tooLarge];
  for (const validator of policy.validators as readonly OwnValidator[]) {
    // The file may turn out to be stored already, and then it needs no room.
    if (isKeyPending && validator.isQuota) continue;
    const incoming = { key, filename, contentType, size, scope, folder, head, request, store: policy.store };
    const verdict = await callHook("A validator", async () =>
      checkVerdict(await validator({ ...incoming, ...appData, ...defined({ isKeyPending }) })),
    );
    if (verdict === false || typeof verdict === "string") {
      const refusal = validator.refusalOf?.(incoming);
      throw new S3SeamError("STORAGE_FILE_REJECTED", verdict || "The file was refused.", { key, refusal });
    }
    if (typeof verdict === "object" && verdict.maxBytes < maxBytes) {
      [maxBytes, refuse] = [Math.max(Math.floor(verdict.maxBytes), 0), validator.isQuota ? overQuota : tooLarge];
    }
  }
  if (size !== undefined && size > maxBytes) throw refuse(maxBytes, size);
  return { maxBytes, refuse, contentType };
}

export function validatorsAfterStoring({ validators }: CheckedPolicy, isReplacing = false): Validator[] {
  // A race is no reason to remove a file that has replaced another, and so is the only copy.
  return validators.filter(({ runsAgain, isQuota }: OwnValidator) => runsAgain && !(isReplacing && isQuota));
}

/** Uploads that race have each seen a store without the others, so some validators look again. */
export async function validateStored(
  caller: Caller,
  file: DeclaredFile,
  head: Uint8Array | undefined,
  validators: readonly Validator[],
): Promise<void> {
  if (!validators.length) return;
  // `maxBytes` is about the bytes that arrived, and a transform may have added some.
  await validateFile({ ...caller, policy: { ...caller.policy, validators, maxBytes: Infinity } }, file, head);
}

/** A `null` or a 0 may have been meant either way, so it must not let a file pass. */
function checkVerdict(verdict: Verdict): Verdict {
  if (verdict === undefined || typeof verdict === "boolean" || typeof verdict === "string") return verdict;
  if (typeof verdict?.maxBytes === "number" && !Number.isNaN(verdict.maxBytes)) return verdict;
  throw new WrongResult("A validator must return nothing, a boolean, a message, or { maxBytes } with a number.");
}

/** A refusal of the file, and not of one request's bytes, which can be sent again. */
export function isFinalRefusal(error: unknown): boolean {
  return isRefusal(error) && error.code !== "STORAGE_INTEGRITY_MISMATCH";
}

/** Whether an error says that the file itself is not acceptable, so that trying again cannot help. */
export function isRefusal(error: unknown): error is S3SeamError {
  return (
    hasCode(error, ...POLICY_VIOLATIONS, "STORAGE_INTEGRITY_MISMATCH", "STORAGE_FILE_REJECTED") && !error.retryable
  );
}
