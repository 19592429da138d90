import type { S3SeamError } from "../../core/errors.js";
import { defined } from "../../core/options/defined.js";
import type { UploadedFile } from "../../core/uploads/direct-protocol.js";
import { asStoreError } from "../../stores/any-store.js";
import { callHook } from "../http/hooks.js";
import type { Caller } from "./caller.js";
import type { CompletedUpload } from "./completed-upload.js";
import { isHashKey } from "./new-key.js";
import { settleShared } from "./shared-files.js";
import { sendWebhook } from "./webhook.js";

export type StoredFile = Omit<CompletedUpload, "scope">;

/** What a client is told of a file: these fields and no others. */
export function uploadedFile({ key, size, contentType, etag, storeId }: UploadedFile): UploadedFile {
  return defined({ key, size, contentType, etag, storeId });
}

/** Tells the app of a file that has passed every check. A webhook that fails is logged, and fails nothing. */
export async function notifyCompletion(caller: Caller, file: StoredFile): Promise<void> {
  const { policy, scope, request } = caller;
  const { filename, integrity, field, fields, fieldEntries } = file;
  const upload = defined({ ...uploadedFile(file), scope, filename, integrity, field, fields, fieldEntries });
  await callHook("onComplete", () => policy.onComplete?.({ ...upload }, request));
  caller.note({ key: upload.key, uploads: 1, uploadedBytes: upload.size });
  // If this fails, the upload stays among the file's holders, which keeps the file as well.
  if (isHashKey(caller, upload.key))
    await settleShared(policy, upload.key).catch((error: unknown) => caller.note({ error: asStoreError(error) }));
  if (policy.webhook) await sendWebhook(policy.webhook, upload).catch((error: S3SeamError) => caller.note({ error }));
}
