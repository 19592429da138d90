import { ignore } from "../core/async/callbacks.js";
import { abortedError, onAbort, throwIfAborted } from "../core/async/signals.js";
import { asBytes } from "../core/bytes/bytes.js";
import type { S3SeamError } from "../core/errors.js";
import type { UploadedFile } from "../core/uploads/direct-protocol.js";
import type { AnyUploadHandler } from "../core/uploads/handler-types.js";
import { waitUntilOnline, wentOffline } from "./network.js";
import { checkJob, type UploadFileOptions } from "./options.js";
import { createReporter, type UploadProgress } from "./progress.js";
import { Transfer } from "./transfer.js";
import type { InputOption, Uploaded } from "./typed-upload.js";

/** A promise of the stored file, with controls. The controls never throw, and do nothing once it has settled. */
export interface Upload<Stored = UploadedFile> extends Promise<Stored> {
  progress(): UploadProgress;
  /** Stops the parts in flight, which are sent again on `resume`. */
  pause(): void;
  resume(): void;
  /**
   * Has the server discard what was sent, and rejects the promise with `STORAGE_ABORTED`. If the server is already
   * completing the file, the upload may resolve instead.
   */
  cancel(): void;
}

/**
 * Uploads a `File`, a `Blob`, an `ArrayBuffer` or a typed array straight to the bucket, with presigned URLs from
 * `directUploadHandler`. After a reload or a failure, call it again with the same file to send only the missing parts.
 *
 * @public
 * @throws The handler's code if it refuses the user or the file, such as `STORAGE_UNAUTHORIZED`,
 * `STORAGE_OBJECT_TOO_LARGE`, `STORAGE_CONTENT_TYPE_NOT_ALLOWED` or `STORAGE_FILE_REJECTED`. Also
 * `STORAGE_CORS_BLOCKED`, `STORAGE_NO_ROUTE` if the endpoint is not the handler, `STORAGE_SOURCE_FAILED` if the file is
 * changed or moved, and `STORAGE_CREDENTIALS_FAILED` if `headers` throws.
 * @example
 * const { key } = await uploadFile(file, { endpoint: "/api/upload", input: { postId: "p1" } });
 */
export function uploadFile<Handler extends AnyUploadHandler = AnyUploadHandler>(
  source: Blob | ArrayBuffer | ArrayBufferView,
  options: UploadFileOptions & InputOption<Handler>,
): Upload<Uploaded<Handler>>;
// `Parameters` sees the last signature. It is generic too, or a `typeof uploadFile` would not type a function's parameters.
export function uploadFile<Handler extends AnyUploadHandler = AnyUploadHandler>(
  file: Blob,
  options: UploadFileOptions & InputOption<Handler>,
): Upload<Uploaded<Handler>>;
export function uploadFile(source: Blob | ArrayBuffer | ArrayBufferView, options: UploadFileOptions): Upload {
  const bytes = asBytes(source);
  const file = bytes ? new Blob([bytes]) : (source as Blob);
  const reporter = createReporter(file?.size, options?.onProgress);
  const cancellation = new AbortController();
  /** Aborted by a pause or a cancellation. */
  let stretch = new AbortController();
  let [isPaused, isOver] = [false, false];
  let wake: () => void = ignore;

  function cancel(reason?: unknown): void {
    cancellation.abort(reason);
    stretch.abort();
    wake();
  }

  async function advanceBetweenPauses(transfer: Transfer): Promise<UploadedFile> {
    for (;;) {
      throwIfAborted(cancellation.signal);
      if (isPaused) {
        await new Promise<void>((resolve) => {
          wake = resolve;
        });
        continue;
      }
      stretch = new AbortController();
      const { signal } = stretch;
      try {
        return await transfer.advance(signal);
      } catch (error) {
        if (signal.aborted && !(error as S3SeamError).statusCode) continue;
        if (!wentOffline(error)) throw error;
        reporter.enter("offline");
        await waitUntilOnline(signal).catch(ignore);
      }
    }
  }

  async function run(): Promise<UploadedFile> {
    let transfer: Transfer | undefined;
    let stopListening: () => void = ignore;
    try {
      const job = checkJob(file, options);
      // The caller gets the controls before `onProgress` is first called, and can pause before anything is sent.
      await undefined;
      transfer = new Transfer(job, reporter);
      stopListening = onAbort(job.signal, ({ cause }) => cancel(cause));
      const uploaded = await advanceBetweenPauses(transfer);
      isOver = true;
      reporter.enter("done");
      return uploaded;
    } catch (error) {
      isOver = true;
      const isCancelled = cancellation.signal.aborted;
      await (isCancelled ? transfer?.abandon() : transfer?.fail(error as S3SeamError));
      reporter.enter(isCancelled ? "cancelled" : "failed");
      throw isCancelled ? abortedError(cancellation.signal) : error;
    } finally {
      stopListening();
      await transfer?.release();
    }
  }

  const done = run();
  return Object.assign(done, {
    progress: reporter.read,
    pause(): void {
      if (isOver || cancellation.signal.aborted) return;
      isPaused = true;
      stretch.abort();
      reporter.enter("paused");
    },
    resume(): void {
      isPaused = false;
      wake();
    },
    cancel(): void {
      // One who cancels needs no word of it as an unhandled rejection.
      done.catch(ignore);
      cancel();
    },
  });
}
