import { ignore } from "../../core/async/callbacks.js";
import { abortedError, onAbort, throwIfAborted } from "../../core/async/signals.js";
import { hasCode, type S3SeamError } from "../../core/errors.js";
import { cleanupOptions, type RequestOptions } from "../../core/http/call.js";
import type { HeaderMap } from "../../core/http/headers.js";
import type { MultipartUpload } from "../../core/objects/multipart.js";
import { abandon } from "../../parts/upload.js";
import { isMissing } from "../../protocol/reply-errors.js";
import { text } from "../../protocol/xml-reader.js";
import { followUp } from "../request/follow-up.js";
import { type S3Reply, send } from "../request/request.js";
import { type ResolvedTarget, storedKey } from "../target/target.js";
import { ignoredOption } from "../write/ignored-options.js";
import { openUploads, uploadedParts } from "./listing.js";

/** How long a start may go on after the caller aborts. Its reply holds the id that the upload is aborted by. */
const ABORT_GRACE_MS = 1000;
/** Servers round their times to the second, and clocks differ a little. */
const CLOCK_SLACK_MS = 2000;

/** Uploads whose request had no subrequest left to abort them. Each later upload of the isolate aborts one. */
const orphans = /* @__PURE__ */ new WeakMap<ResolvedTarget, MultipartUpload[]>();
const MAX_ORPHANS = 100;

/** Opens a multipart upload. When it throws, it has left none open, as far as the provider lets it tell. */
export async function startUpload(
  target: ResolvedTarget,
  key: string,
  headers: HeaderMap,
  options: RequestOptions,
): Promise<MultipartUpload> {
  throwIfAborted(options.signal);
  const cleanup = cleanupOptions(followUp(options));
  for (const orphan of orphans.get(target)?.splice(0, 1) ?? [])
    await abortUpload(target, orphan, cleanup).catch(ignore);
  const late = new AbortController();
  let timer: ReturnType<typeof setTimeout> | undefined;
  const stopListening = onAbort(options.signal, () => {
    timer = setTimeout(() => late.abort(options.signal?.reason), ABORT_GRACE_MS);
  });

  const startedAt = Date.now();
  let lostReplies = 0;
  const onUncertain = ({ providerCode }: S3SeamError): void => {
    // After storage's own refusal, a new upload on this key is more likely another writer's than a stray.
    if (!providerCode) lostReplies++;
  };
  let uploadId: string | undefined;
  let ignored: S3SeamError | undefined;
  try {
    const read = async (reply: S3Reply): Promise<string> => {
      ignored = ignoredOption(target.provider, headers, reply.headers);
      return text(await reply.xml("InitiateMultipartUploadResult"), "UploadId");
    };
    const request = { operation: "CreateMultipartUpload", method: "POST", key, query: { uploads: "" }, headers, read };
    uploadId = await send(target, { ...request, onUncertain }, { ...options, signal: late.signal });
  } finally {
    stopListening();
    if (timer) clearTimeout(timer);
    const since = startedAt + target.clock.offsetMs - CLOCK_SLACK_MS;
    if (lostReplies) await abortStrays(target, { key, uploadId, since, lostReplies }, cleanup).catch(ignore);
  }
  const upload = { key, uploadId };
  const failure = options.signal?.aborted ? abortedError(options.signal) : ignored;
  return failure ? abandon({ ...upload, abort: () => abortUpload(target, upload, cleanup) }, failure) : upload;
}

/**
 * A start whose reply was lost may have opened an upload whose id nobody has. Those are the ones on this key that are
 * new and still empty. If there are more of them than lost replies, one is another writer's, and all are left.
 */
async function abortStrays(
  target: ResolvedTarget,
  { key, uploadId, since, lostReplies }: { key: string; uploadId?: string; since: number; lostReplies: number },
  options: RequestOptions,
): Promise<void> {
  const stored = storedKey(target, key);
  const strays: MultipartUpload[] = [];
  for await (const upload of openUploads(target, stored, options)) {
    // Listings are in key order, and this key comes before all others that start with it.
    if ((target.keyPrefix ?? "") + upload.key !== stored) break;
    if (upload.uploadId === uploadId || upload.startedAt < since) continue;
    const stray = { key, uploadId: upload.uploadId };
    if ((await uploadedParts(target, stray, options).next()).done) strays.push(stray);
  }
  if (strays.length <= lostReplies) for (const stray of strays) await abortUpload(target, stray, options);
}

/** An upload that is already gone is success. */
export async function abortUpload(
  target: ResolvedTarget,
  { key, uploadId }: MultipartUpload,
  options: RequestOptions,
): Promise<void> {
  try {
    const request = { operation: "AbortMultipartUpload", method: "DELETE", key, query: { uploadId } };
    await send(target, { ...request, read: (reply) => reply.bytes() }, options);
  } catch (error) {
    if (hasCode(error, "STORAGE_RUNTIME_LIMIT")) {
      orphans.set(target, [...(orphans.get(target) ?? []), { key, uploadId }].slice(-MAX_ORPHANS));
    }
    if (!isMissing(error)) throw error;
  }
}
