// Format 1: chunk n of an upload, counted from 0, waits at `<prefix>/.s3-seam/chunks/v1/<expiresAt>-<id>/<n>`.
// `expiresAt` is in epoch milliseconds and has 15 digits, so a listing starts with the uploads that expire first.
// Beside the chunks there may be `lock`, and `removal`, the removal record of a file that was made from them.
// A file that is named by its hash leaves `result`, which holds `{ version, key, result? }`, until the sweep.

import { openBody } from "../../core/bodies/body.js";
import type { ByteReader } from "../../core/bodies/byte-reader.js";
import type { Bytes } from "../../core/bytes/bytes.js";
import { S3SeamError } from "../../core/errors.js";
import { isMissing } from "../../protocol/reply-errors.js";
import type { Store } from "../../stores/store.js";
import { whileLocked } from "../lock.js";
import { removeRecorded } from "../pipeline/clean-up.js";
import type { Placement } from "../pipeline/store-file.js";
import { deleteAll, keysUnder, type Place, stateFolder } from "../place.js";
import type { Caller } from "../policy/caller.js";
import type { CarriedTerms } from "../policy/terms.js";
import type { Claims } from "../policy/tokens.js";
import type { DeclaredFile } from "../policy/validator.js";

/** The claims of the token. The key binds the prefix and the scope. */
export interface ChunkedUpload extends Claims, CarriedTerms {
  id: string;
  file: DeclaredFile & { size: number };
  placement: Placement;
  chunkSize: number;
}

export const REMOVAL = "removal";

export function chunksFolder(prefix: string): string {
  return `${stateFolder(prefix, "chunks")}v1/`;
}

export function uploadFolder({ prefix }: Place, { expiresAt, id }: ChunkedUpload): string {
  return `${chunksFolder(prefix)}${String(expiresAt).padStart(15, "0")}-${id}/`;
}

/** The chunks in an upload's folder. A file whose removal was put off goes first, so that nothing takes it up again. */
export async function stagedKeys(place: Place, folder: string): Promise<string[]> {
  const keys = await keysUnder(place.store, folder);
  if (keys.includes(folder + REMOVAL)) await removeRecorded(place, folder + REMOVAL);
  return keys.filter((key) => /^\d+$/.test(key.slice(folder.length)));
}

/** The keys of all chunks but the last, which is not staged. */
export function chunkKeys(place: Place, upload: ChunkedUpload): string[] {
  const folder = uploadFolder(place, upload);
  return Array.from({ length: Math.ceil(upload.file.size / upload.chunkSize) - 1 }, (_, index) => folder + index);
}

/** The error for the first of `keys` that is not staged, if there is one. */
export function missingChunk({ chunkSize }: ChunkedUpload, keys: string[], staged: string[]): S3SeamError | undefined {
  const present = new Set(staged);
  const index = keys.findIndex((key) => !present.has(key));
  const message = `The chunk at byte ${index * chunkSize} is missing. Send it, and then the last one again.`;
  return index < 0 ? undefined : new S3SeamError("STORAGE_CONFLICT", message);
}

/** Only the request that has the lock may make the file, remove it, or cancel the upload. */
export function withChunks<T>({ policy }: Caller, upload: ChunkedUpload, work: () => Promise<T>): Promise<T> {
  const name = `${uploadFolder(policy, upload)}lock`;
  return whileLocked({ store: policy.store, name, contentType: upload.file.contentType }, (lock) => {
    lock.isKept = false;
    return work();
  });
}

/** What cannot be removed is logged, and left for a sweep. */
export async function discardChunks({ policy, note }: Caller, keys: readonly string[]): Promise<void> {
  await deleteAll(policy.store, keys).catch((cause: unknown) => {
    const message = "Chunks could not be removed, and wait for a sweep: see `cause`.";
    note({ error: new S3SeamError("STORAGE_DELETE_FAILED", message, { cause }) });
  });
}

/** The objects under `keys`, one after another, and then `last`. */
export function joinChunks(store: Store, keys: readonly string[], last: ByteReader): ByteReader {
  let index = 0;
  let current: ByteReader | undefined;
  let isCancelled = false;

  async function open(key: string): Promise<ByteReader> {
    const { body } = await store.get(key).catch((error: unknown) => {
      if (!isMissing(error)) throw error;
      throw new S3SeamError("STORAGE_CONFLICT", "Another request has ended the upload. Send the last chunk again.");
    });
    const reader = openBody(body);
    if (isCancelled) reader.cancel();
    return reader;
  }

  return {
    async read(): Promise<Bytes | undefined> {
      for (; index < keys.length; index++) {
        current ??= await open(keys[index] as string);
        const chunk = await current.read();
        if (chunk) return chunk;
        current = undefined;
      }
      return last.read();
    },
    cancel(reason): void {
      isCancelled = true;
      current?.cancel(reason);
      last.cancel(reason);
    },
  };
}
