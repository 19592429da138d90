import type { MultipartUpload } from "../../core/objects/multipart.js";
import type { UploadedFile } from "../../core/uploads/direct-protocol.js";
import type { Placed } from "../../stores/store.js";
import type { DeclaredFile } from "../policy/validator.js";

/** Bytes that do not fill a part yet, as an object of their own. It is written once and never changed. */
export interface Segment {
  name: string;
  size: number;
}

export interface AssembledFile extends UploadedFile {
  integrity?: string;
  /** The id by which the upload holds a file that is named by its hash. */
  holderId?: string;
}

/** All that is known of an upload at one moment. */
export interface TusState extends DeclaredFile {
  /** The `Upload-Metadata` header, as it came. */
  metadata: string;
  maxBytes: number;
  /** Of every part but the last. R2 needs them equal, so it never changes. */
  partSize: number;
  /** Absent for a file that is known to be smaller than a part. With transforms or a pending key, its key is among the records. */
  upload?: Placed<MultipartUpload>;
  /** Others may want the same key, so the object carries the upload's id. */
  isMarked?: boolean;
  /** The bytes that are kept: those in parts, and then those in `tail`. */
  offset: number;
  /** The receipts of the latest parts. */
  etags: string[];
  /** The numbers of the entries whose `etags` come before these. It keeps an entry small, however large the file. */
  earlier: number[];
  tail: Segment[];
  /** The first bytes have passed their checks. */
  isValidated?: boolean;
  /** A deferred size was stated after the last byte. */
  sizeCameLast?: boolean;
  /** Until this time, in epoch milliseconds, one request alone may send parts or finish the upload. */
  heldUntil?: number;
  /** An object under the key has not passed every check until `file` names it, and so goes if the upload ends. */
  isProvisional?: boolean;
  /** The object, once it is stored and has passed them. */
  file?: AssembledFile;
  /** What `onComplete` returned, with `sendResult`. */
  result?: unknown;
  /** `"done"`: the app has been told. `"dropped"`: it was terminated or refused. */
  end?: "done" | "dropped";
}

export function declaredOf({ key, filename, contentType, size, isKeyPending }: TusState): DeclaredFile {
  return { key, filename, contentType, size, ...(isKeyPending && { isKeyPending }) };
}

export function isWhole({ offset, size }: TusState): boolean {
  return offset === size;
}

/** The multipart upload, if the file has turned out to need it. */
export function partsOf({ upload, offset, partSize }: TusState): TusState["upload"] {
  return offset >= partSize ? upload : undefined;
}

/** Whether a request that found the upload so may have left a Complete running. */
export function mayBeCompleting(state: TusState): boolean {
  return isWhole(state) && !!partsOf(state) && !state.file;
}

/** Whether the key may hold an object that must not outlive the upload. The app has not been told of it. */
export function mayHaveUncheckedFile({ isProvisional, file }: TusState): boolean {
  return !!isProvisional && !file;
}

export function tailBytesOf({ tail }: TusState): number {
  return tail.reduce((sum, { size }) => sum + size, 0);
}

/**
 * What a client is told. It takes an offset that equals the size for success, so until the app has been told, the last
 * thing that it sent is held back. Sending that again makes another try at finishing.
 */
export function progressOf(state: TusState): { offset: number; size?: number } {
  const { offset, size } = state;
  if (!isWhole(state) || state.end === "done") return { offset, size };
  return state.sizeCameLast ? { offset } : { offset: offset - 1, size };
}
