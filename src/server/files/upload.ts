import type { ByteReader } from "../../core/bodies/byte-reader.js";
import { S3SeamError } from "../../core/errors.js";
import { essenceOf } from "../../core/objects/content-types.js";
import { encodeKey } from "../../core/objects/keys.js";
import { checkConditions } from "../../serving/conditions.js";
import { HttpError } from "../../serving/http-error.js";
import { json } from "../http/errors.js";
import { callHook } from "../http/hooks.js";
import { newRemovalKey, removeAndThrow } from "../pipeline/clean-up.js";
import { type Placement, placeNamed, type StoreFileOptions, storeFile } from "../pipeline/store-file.js";
import type { Caller } from "../policy/caller.js";
import { type AnnouncedFile, notifyCompletion } from "../policy/completion.js";
import { grantIn } from "../policy/grant.js";
import { isGeneratedName } from "../policy/key-names.js";
import { isHashKey } from "../policy/new-key.js";
import { declareFile } from "../policy/validation.js";
import type { DeclaredFile } from "../policy/validator.js";

/** Checks what a raw upload says of its file, and where that is to go. A PUT has a `key`, and a POST has none. */
export async function declareRaw(
  caller: Caller,
  key: string | undefined,
  size: number | undefined,
): Promise<{ file: DeclaredFile; placement: Placement }> {
  const stated = caller.request.headers.get("content-type");
  const essence = essenceOf(stated);
  if (essence === "multipart/form-data") {
    const message = "Send the file itself as the body, or send the form to formUploadHandler.";
    throw new HttpError(415, "STORAGE_INVALID_REQUEST", message);
  }
  // curl gives this type to any body.
  const contentType = essence === "application/x-www-form-urlencoded" ? undefined : stated;
  const filename = caller.url.searchParams.get("filename") || key?.slice(key.lastIndexOf("/") + 1);
  const file = await declareFile(caller, { filename, contentType, size, key });
  return { file, placement: await (key ? placeChosen(caller, key) : placeNamed(caller, file.key)) };
}

async function placeChosen(caller: Caller, key: string): Promise<Placement> {
  const { policy, request } = caller;
  // With no mark, an open upload that was given this key would take the file for its own, and might remove it.
  const mayBeGiven = policy.store.lacks?.includes("metadata") && isGeneratedName(key.slice(caller.folder.length));
  if (mayBeGiven || isHashKey(caller, key)) {
    throw new S3SeamError("STORAGE_INVALID_KEY", "Names of this form are the server's to give. Choose another key.");
  }
  const current = await policy.store.head(key);
  checkConditions(request, current);
  if (!current) return { keyIs: "free" };
  await authorizeReplacing(caller);
  const isPinned = request.headers.has("if-match") || request.headers.has("if-unmodified-since");
  return { keyIs: "taken", ifMatch: isPinned ? current.etag : undefined };
}

/** Replacing a file destroys it as surely as deleting it does. */
export async function authorizeReplacing({ policy, request, scope, appData }: Caller): Promise<void> {
  const decision = await callHook("authorize", () => policy.authorize(request, "delete", { input: appData.input }));
  if (decision && grantIn(decision).scope === scope) return;
  throw new HttpError(403, "STORAGE_UNAUTHORIZED", "The file exists, and you may not replace it. Choose another key.");
}

export async function storeAndAnnounce(
  caller: Caller,
  file: DeclaredFile,
  source: ByteReader,
  { uploadId, ...options }: StoreFileOptions & Placement & { uploadId?: string },
): Promise<AnnouncedFile> {
  const { policy } = caller;
  const { stored, removal } = await storeFile(caller, file, source, { ...options, recordKey: newRemovalKey(policy) });
  const result = await notifyCompletion(caller, stored, { isShared: file.isKeyPending, uploadId }).catch(
    (error: unknown) =>
      // Once a file has replaced another, it is the only copy.
      removeAndThrow(policy, options.keyIs === "taken" ? [] : [removal], error),
  );
  return { ...stored, result };
}

export function locationOf({ publicPath }: Caller, key: string): string {
  return `${publicPath}/${encodeKey(key)}`;
}

export function storedResponse(caller: Caller, file: AnnouncedFile, { keyIs }: Placement): Response {
  const headers = { Location: locationOf(caller, file.key), ETag: `"${file.etag}"` };
  return json(file, { status: keyIs === "taken" ? 200 : 201, headers });
}
