// What `uploadFile` and `directUploadHandler` say to one another. Each call is a POST of JSON to `<basePath>/<name>`.
// A refusal is `{ error: { code, message } }`, and `isRetryableStatus` says which are worth another try.

/** The most part URLs that one call signs. */
export const MAX_SIGNED_PARTS = 100;

/** Where to PUT one part. The part starts at byte `(partNumber - 1) * partSize` of the file. */
export interface PartTarget {
  partNumber: number;
  /** It may be relative to the handler's own URL. */
  uploadUrl: string;
  /** The client must set exactly these. */
  headers: Record<string, string>;
  /** From the time of the reply, so that the client's clock need not be right. */
  expiresInSec: number;
  /** The part's receipt, where the reply to the PUT has no `ETag`. */
  etag?: string;
  /** The URL is the handler's own, and it asks `authorize` for the store. Send the headers and cookies of any other call. */
  needsCredentials?: boolean;
}

export interface StartedUpload {
  /** Stands for the upload in every later call. */
  token: string;
  key: string;
  /** How long the token holds. */
  expiresInSec: number;
  /** Of every part but the last. */
  partSize: number;
  /** At least 1, for an empty file too. */
  partCount: number;
  /** False for one PUT that makes the object itself. That needs no receipt, and cannot replace what it has stored. */
  needsReceipts: boolean;
  /** For the first parts. */
  targets: PartTarget[];
}

/** A file that is stored and has passed the server's checks. */
export interface UploadedFile {
  key: string;
  size: number;
  contentType: string;
  etag: string;
  /** The pool member that holds it. */
  storeId?: string;
}

export interface DirectProtocol {
  start(request: { filename: string; contentType?: string; size: number; input?: unknown }): StartedUpload;
  sign(request: { token: string; partNumbers: number[] }): { targets: PartTarget[] };
  /** `"stored"` needs only `complete`. An upload that was cancelled, refused or swept is `STORAGE_NOT_FOUND`. */
  status(request: { token: string }): {
    state: "open" | "stored" | "complete";
    /** Those of an open upload that have arrived, where the store can list them. Supabase gives no `size`. */
    parts?: { partNumber: number; etag: string; size?: number }[];
  };
  complete(request: {
    token: string;
    parts?: { partNumber: number; etag: string }[];
  }): UploadedFile & { result?: unknown };
  cancel(request: { token: string }): Record<string, never>;
}
