import type { S3SeamError } from "../core/errors.js";
import type { UploadedFile } from "../core/uploads/direct-protocol.js";
import type { AnyUploadHandler, InputOf, ResultOf } from "../core/uploads/handler-types.js";
import type { FileLimits } from "./file-limits.js";
import type { UploadFileOptions } from "./options.js";
import type { UploadProgress, UploadState } from "./progress.js";
import type { Uploaded } from "./typed-upload.js";

/** The limits and the queue, with those options of `uploadFile` that hold for every file. */
export interface UploaderOptions<Handler extends AnyUploadHandler = AnyUploadHandler>
  extends FileLimits,
    Omit<UploadFileOptions, "filename" | "contentType" | "onProgress"> {
  /** For each file that is added without its own. */
  input?: InputOf<Handler>;
  /** Files in flight. Default 3. */
  limit?: number;
  /** With `false`, files are added as `"paused"`, and `resume` starts them. */
  autoStart?: boolean;
  /** Called once for each file that is stored. What it throws is ignored. */
  onUploaded?: (uploaded: Uploaded<Handler>, file: UploaderFile<Handler>) => unknown;
}

/** One file of the list. It is the same object until something about this file changes. */
export interface UploaderFile<Handler extends AnyUploadHandler = AnyUploadHandler>
  extends Readonly<Omit<UploadProgress, "state">> {
  readonly id: string;
  readonly file: File;
  readonly name: string;
  readonly state: UploadState | "queued";
  /** Set when the state is `"failed"`. */
  readonly error?: S3SeamError;
  /** Whether the file has failed in a way that `retry` may get over. */
  readonly canRetry: boolean;
  /** Set when the state is `"done"`. */
  // Not `Uploaded`, whose condition would keep a typed file from passing for an untyped one.
  readonly uploaded?: UploadedFile & { result: ResultOf<Handler> };
}

/** An uploader's state. It is frozen, and the same object until something changes. */
export interface UploaderSnapshot<Handler extends AnyUploadHandler = AnyUploadHandler> {
  /** In the order in which they were added. */
  readonly files: readonly UploaderFile<Handler>[];
  /** Bytes, over all files but those that have failed for good. */
  readonly loaded: number;
  readonly total: number;
  /** Whether any file is queued or on its way. A paused one is neither. */
  readonly isBusy: boolean;
}

/** `ArrayLike` stands for `FileList`, which a Worker's types lack. */
type Files = File | Iterable<File> | ArrayLike<File> | null | undefined;

/**
 * A list of files on their way. Its functions are bound, and without an id each applies to every file.
 * `Added` is the options of `add`, which must hold `input` if the handler needs one and the uploader has none.
 */
export interface Uploader<Handler extends AnyUploadHandler = AnyUploadHandler, Added = { input?: InputOf<Handler> }> {
  /** A file that breaks a limit is listed as `"failed"`. One that is on its way already is not added twice. */
  add(files: Files, ...options: Partial<Added> extends Added ? [options?: Added] : [options: Added]): void;
  /** A paused file gives its turn to the next. */
  pause(id?: string): void;
  resume(id?: string): void;
  /** Queues again a file whose `canRetry` is true. */
  retry(id?: string): void;
  /** Takes a file off the list, and cancels it if it is on its way. A stored file stays stored. */
  remove(id?: string): void;
  /** Calls `listener` now and after each change, until the returned function is called. What it throws is ignored. */
  subscribe(listener: (snapshot: UploaderSnapshot<Handler>) => void): () => void;
  getSnapshot(): UploaderSnapshot<Handler>;
  /** The empty list, which is what a server renders. */
  getServerSnapshot(): UploaderSnapshot<Handler>;
  /** Resolves once `isBusy` is false. It never rejects: each file has its own `error`. */
  whenIdle(): Promise<UploaderSnapshot<Handler>>;
}
