// Vercel's HTTP API is private, so calls go through its own client, with our timeout, retries and codes around them.
import type * as vercel from "@vercel/blob";
import { notify } from "../../../core/async/callbacks.js";
import { MAX_TIMER_MS, withRetry } from "../../../core/async/retry.js";
import { onAbort } from "../../../core/async/signals.js";
import { MIB } from "../../../core/bytes/bytes.js";
import { amend, quote, S3SeamError, type S3SeamErrorCode } from "../../../core/errors.js";
import { hostLimitOf, isHostSignal, rethrowHostSignal } from "../../../core/host-errors.js";
import { timeoutOf } from "../../../core/http/call.js";
import { defined } from "../../../core/options/defined.js";
import { missingPeer, outdatedPeer } from "../../../core/options/peers.js";
import { NO_SUCH_BUCKET } from "../../kit/missing.js";
import type { CallOptions } from "../../store.js";
import type { BlobStore } from "./settings.js";

type Client = typeof vercel;

export interface ClientCall<T> {
  /** The client's name for it. */
  operation: string;
  key?: string;
  sentBytes?: number;
  isWrite?: boolean;
  /** A multiple of `timeoutMs`, for a call that works long before it answers. */
  timeoutFactor?: number;
  send(client: Client, common: { token: string; abortSignal: AbortSignal }): Promise<T>;
}

async function loadClient(): Promise<Client> {
  let client: Client;
  try {
    client = await import("@vercel/blob");
  } catch (cause) {
    throw missingPeer("vercelBlobStore", "@vercel/blob", cause);
  }
  // It does not tell its version. One without these drops conditions and private access in silence.
  if ("BlobPreconditionFailedError" in client && "get" in client) return client;
  throw outdatedPeer("vercelBlobStore", "@vercel/blob", "2.9");
}

export async function callClient<T>(store: BlobStore, call: ClientCall<T>, options: CallOptions): Promise<T> {
  const { operation, key, sentBytes = 0, timeoutFactor = 1 } = call;
  const { signal, retry = store.options.retry, timeoutMs = store.options.timeoutMs } = options;
  const context = { operation, bucket: store.id, key };
  const waitMs = Math.min(timeoutOf({ timeoutMs }) * (timeoutFactor + sentBytes / MIB), MAX_TIMER_MS);
  const client = await loadClient();
  let mayHaveApplied: true | undefined;

  /** The client retries by itself for many minutes, and only its signal ends that. */
  function sendInTime(): Promise<T> {
    return new Promise((resolve, reject) => {
      const controller = new AbortController();
      const timer = setTimeout(() => fail(timedOut(waitMs)), waitMs);
      const stopListening = onAbort(signal, (error) => fail(error));
      function end(): void {
        clearTimeout(timer);
        stopListening();
      }
      function fail(error: S3SeamError): void {
        end();
        controller.abort();
        reject(error);
      }
      call.send(client, { token: store.token, abortSignal: controller.signal }).then(resolve, reject).finally(end);
    });
  }

  async function attemptOnce(attempt: number): Promise<T> {
    const startedAt = Date.now();
    let errorCode: S3SeamErrorCode | undefined;
    try {
      return await sendInTime();
    } catch (cause) {
      const error = isHostSignal(cause) ? cause : clientError(client, cause);
      const { code, retryable } = error as S3SeamError;
      errorCode = code;
      if (call.isWrite && (code === "STORAGE_ABORTED" || (retryable && code !== "STORAGE_RATE_LIMITED")))
        mayHaveApplied = true;
      throw error;
    } finally {
      const outcome = { attempt, errorCode, durationMs: Date.now() - startedAt, sentBytes, receivedBytes: 0 };
      notify(store.options.onAttempt, defined({ ...context, ...outcome }));
    }
  }

  return withRetry(attemptOnce, { retry, signal }).catch((error: S3SeamError) => {
    rethrowHostSignal(error);
    throw amend(error, { ...context, mayHaveApplied });
  });
}

function timedOut(waitMs: number): S3SeamError {
  const message = `Vercel Blob did not answer, or kept failing, for ${Math.round(waitMs)} ms. Try again, or raise timeoutMs.`;
  return new S3SeamError("STORAGE_TIMEOUT", message, { retryable: true });
}

/** The client hides the reply, so `statusCode` is the usual one for its error. */
function clientError(client: Client, cause: unknown): S3SeamError {
  if (cause instanceof S3SeamError) return cause;
  if (!(cause instanceof client.BlobError)) {
    const message = "The connection failed, or its reply could not be read. Check the network.";
    return hostLimitOf(cause) ?? new S3SeamError("STORAGE_NETWORK_ERROR", message, { retryable: true, cause });
  }
  const refused = (code: S3SeamErrorCode, statusCode: number, fix = "", details: object = {}): S3SeamError =>
    new S3SeamError(code, `${quote(cause.message, 300)} ${fix}`.trim(), { statusCode, cause, ...details });
  const isA = (...kinds: (abstract new (...values: never[]) => Error)[]): boolean =>
    kinds.some((kind) => cause instanceof kind);

  if (isA(client.BlobNotFoundError)) return refused("STORAGE_NOT_FOUND", 404);
  if (isA(client.BlobStoreNotFoundError))
    return refused("STORAGE_NOT_FOUND", 404, "Check the token.", { providerCode: NO_SUCH_BUCKET });
  if (isA(client.BlobAccessError, client.BlobStoreSuspendedError)) {
    return refused("STORAGE_ACCESS_DENIED", 403, "Check the token, and the store's state on Vercel.");
  }
  if (isA(client.BlobPreconditionFailedError) || /blob already exists/i.test(cause.message)) {
    return refused("STORAGE_PRECONDITION_FAILED", 412, "The object is not as the condition requires. Read it again.");
  }
  if (isA(client.BlobFileTooLargeError)) return refused("STORAGE_OBJECT_TOO_LARGE", 413);
  if (isA(client.BlobServiceRateLimited)) {
    const retryAfterMs = (cause as vercel.BlobServiceRateLimited).retryAfter * 1000 || undefined;
    return refused("STORAGE_RATE_LIMITED", 429, "", { retryable: true, retryAfterMs });
  }
  if (isA(client.BlobServiceNotAvailable, client.BlobUnknownError))
    return refused("STORAGE_PROVIDER_ERROR", 503, "", { retryable: true });
  return refused(
    "STORAGE_PROVIDER_ERROR",
    400,
    /access/i.test(cause.message) ? "Set access as the store was created." : "",
  );
}
