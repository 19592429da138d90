import type { RetryOptions } from "../core/async/retry.js";
import type { Body } from "../core/bodies/body.js";
import type { ByteRange } from "../core/http/ranges.js";
import type { MultipartUpload, OpenMultipartUpload, PartReceipt, UploadedPart } from "../core/objects/multipart.js";
import type {
  ListedObject,
  ObjectAttributes,
  ObjectBody,
  ObjectInfo,
  ReadConditions,
  StoredObject,
  WriteConditions,
} from "../core/objects/objects.js";
import type { PartLimits } from "../parts/plan.js";
import type { UploadOptions } from "../parts/upload.js";
import type { DeleteObjectsResult } from "../seam/delete-objects.js";
import type { SignedPartUrl } from "../seam/multipart.js";
import type { UploadIntent } from "../seam/signed-upload-url.js";

/** Says where a result came from, when that is a pool. */
export type Placed<T> = T & {
  /** The pool member that holds it. Pass it back to skip the search. */
  storeId?: string;
  /** The service's own id for it, where a key is not how the service finds it. */
  objectId?: string;
};

/** Options of every call on a store. */
export interface CallOptions extends RetryOptions {
  /** Use only this member of a pool. Other stores have no members, and ignore it. */
  storeId?: string;
  /** How long a request may make no progress. Default 30,000. */
  timeoutMs?: number;
}

/** Options of a call on one object that exists. */
export interface ObjectOptions extends CallOptions {
  /** One version, on a service that keeps versions. */
  versionId?: string;
  /** From an earlier result. It spares the service a search by key. */
  objectId?: string;
}

/** Options of `Store.put`. */
export interface PutOptions extends CallOptions, ObjectAttributes, WriteConditions, UploadOptions {}

/** Options of `Store.get`. */
export interface GetOptions extends ObjectOptions, ReadConditions {
  /** Read only these bytes. */
  range?: ByteRange;
  /** The SHA-256 that the bytes must have. The body errors before its end if they differ. */
  integrity?: string;
}

/** Options of `Store.list`. */
export interface ListOptions extends CallOptions {
  /** Only keys that start with this. */
  prefix?: string;
  /** Only keys that sort after this one. */
  startAfter?: string;
  /** The most to return in all. Default: no limit. */
  limit?: number;
}

/** The source's attributes are kept, but for those given here. Conditions are about the destination. */
export interface CopyOptions extends CallOptions, ObjectAttributes, WriteConditions {}

/** Options of `Store.signUpload`. */
export interface SignUploadOptions extends CallOptions, ObjectAttributes, WriteConditions {
  /** The file's exact length. Storage refuses any other. */
  bytes?: number;
  /** For Vercel Blob, which binds a largest length and no exact one. S3 only compares it with `bytes`. */
  maxBytes?: number;
  /** The file's SHA-256, as hex or base64. Storage refuses any other bytes. */
  sha256?: string;
  /** Default 900. */
  expiresInSec?: number;
}

/** Options of `Store.signDownload`. */
export interface SignDownloadOptions extends ObjectOptions {
  /** Default 3,600. */
  expiresInSec?: number;
  /** The name that a browser saves the file under. */
  filename?: string;
  disposition?: "attachment" | "inline";
  /** Served in place of the stored type. */
  contentType?: string;
}

/** Uploads in parts. An upload is plain data, so any isolate can go on with it. */
export interface Multipart {
  /** Default: S3's, which are parts of 5 MiB to 5 GiB, and 10,000 of them. Keep all parts but the last equal. */
  limits?: PartLimits;
  /** `size` is the whole object's, if it is known. */
  create(key: string, options?: CallOptions & ObjectAttributes & { size?: number }): Promise<Placed<MultipartUpload>>;
  /** Sending a number again replaces that part. Throws `STORAGE_NOT_FOUND` when the upload is no longer open. */
  uploadPart(
    upload: MultipartUpload,
    partNumber: number,
    body: Body,
    options?: CallOptions & Pick<UploadOptions, "size" | "integrity">,
  ): Promise<UploadedPart>;
  complete(
    upload: MultipartUpload,
    parts: readonly PartReceipt[],
    options?: CallOptions & WriteConditions,
  ): Promise<Placed<StoredObject>>;
  /** An upload that is already gone is success. */
  abort(upload: MultipartUpload, options?: CallOptions): Promise<void>;
  /** URLs that a client can PUT parts to. A part's `size` is bound, or else refused with `STORAGE_UNSUPPORTED`. */
  signParts?(
    upload: MultipartUpload,
    parts: readonly { partNumber: number; size?: number }[],
    options?: CallOptions & { expiresInSec?: number },
  ): Promise<SignedPart[]>;
  /** The parts that have arrived, in order. Throws `STORAGE_NOT_FOUND` when the upload is no longer open. */
  listParts?(upload: MultipartUpload, options?: CallOptions): Promise<UploadedPart[]>;
  /** The uploads that are still open. */
  list?(options?: CallOptions & { prefix?: string }): AsyncIterable<Placed<OpenMultipartUpload>>;
}

/** A URL that takes one part by PUT, as `Multipart.signParts` returns it. */
export type SignedPart = Omit<SignedPartUrl, "size"> & {
  /** Present when the URL is bound to this length. */
  size?: number;
  /** The part's receipt, from a service whose reply to the PUT has none. */
  etag?: string;
};

/** An option of `put` that not every service can honour. */
export type StoreFeature = Exclude<keyof ObjectAttributes, "contentType"> | keyof WriteConditions;

/** Objects by key, on any back end. The optional methods are present only where the back end can. */
export interface Store {
  /** Stores the whole body or nothing. */
  put(key: string, body: Body, options?: PutOptions): Promise<Placed<StoredObject>>;
  /** Throws `STORAGE_NOT_FOUND` for a missing object. */
  get(key: string, options?: GetOptions): Promise<Placed<ObjectBody>>;
  head(key: string, options?: ObjectOptions): Promise<Placed<ObjectInfo> | null>;
  /**
   * An object that is already gone is success. With `ifMatch`, one that is gone or has another ETag is
   * `STORAGE_PRECONDITION_FAILED`, and a store that cannot check that throws `STORAGE_UNSUPPORTED`.
   */
  delete(key: string, options?: ObjectOptions & { ifMatch?: string }): Promise<void>;
  /** In the order of the keys' UTF-8 bytes. */
  list(options?: ListOptions): AsyncIterable<Placed<ListedObject>>;

  /** The options that it refuses with `STORAGE_UNSUPPORTED`. */
  readonly lacks?: readonly StoreFeature[];
  signUpload?(key: string, options?: SignUploadOptions): Promise<Placed<UploadIntent>>;
  signDownload?(key: string, options?: SignDownloadOptions): Promise<string>;
  publicUrl?(key: string, options?: { storeId?: string }): string;
  /** Without passing the bytes through the caller, where it can. */
  copy?(from: string, to: string, options?: CopyOptions): Promise<Placed<StoredObject>>;
  /** A failure to delete is reported in `failed`, not thrown. */
  deleteMany?(keys: readonly string[], options?: CallOptions): Promise<DeleteObjectsResult>;
  multipart?: Multipart;
}

/** A store that is known to have these optional methods. */
export type StoreWith<Method extends keyof Store> = Store & Required<Pick<Store, Method>>;
