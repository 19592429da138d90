// A file's key cannot be known before its last byte, so its bytes wait: in memory if they are few, or else in the store.

import { ignore } from "../../core/async/callbacks.js";
import { openBody } from "../../core/bodies/body.js";
import { type ByteReader, toIterable } from "../../core/bodies/byte-reader.js";
import { type Bytes, MIB } from "../../core/bytes/bytes.js";
import { integrityCheck } from "../../core/bytes/integrity.js";
import { S3SeamError } from "../../core/errors.js";
import { defined } from "../../core/options/defined.js";
import { withdraw } from "../../core/uploads/withdraw.js";
import type { PutOptions, Store } from "../../stores/store.js";
import { limited, peek } from "../http/readers.js";
import { recordAttributes } from "../place.js";
import type { Caller } from "../policy/caller.js";
import { hashedFolder } from "../policy/shared-files.js";
import { validateFile } from "../policy/validation.js";
import type { DeclaredFile } from "../policy/validator.js";

/** A file this large is staged. */
const STAGED_FROM_BYTES = MIB;

/** All of a file's bytes, which can be read once more. */
export interface HashedContent {
  integrity: string;
  size: number;
  /** Where they wait, if that is in the store. */
  stagedKey?: string;
  reader: ByteReader;
}

export interface HashOptions {
  /** A length that a file of unknown size cannot pass, so that a small one waits for no large buffer. */
  atMostBytes?: number;
  /** An object that the source is read from, so that it need not be staged again. */
  stagedKey?: string;
}

/** Reads the source to its end, and keeps its bytes until `use` has settled. */
export async function withHashed<T>(
  caller: Caller,
  { file, head, whole }: { file: DeclaredFile; head: Bytes; whole: ByteReader },
  options: HashOptions,
  use: (content: HashedContent) => Promise<T>,
): Promise<T> {
  const { store, prefix } = caller.policy;
  const source = hashed(whole);
  const useAll = (reader: ByteReader, stagedKey?: string): Promise<T> =>
    use({ integrity: source.integrity as string, size: source.size, reader, stagedKey });
  if (options.stagedKey) {
    while (await source.read());
    return useAll(lazyReader(store, options.stagedKey), options.stagedKey);
  }
  const isLarge = (file.size ?? 0) >= STAGED_FROM_BYTES;
  const { whole: all, size } = await peek(source, isLarge ? 0 : STAGED_FROM_BYTES);
  if (size !== undefined) return useAll(all);

  // A file that can be refused now must not be written first.
  const { maxBytes } = await validateFile(caller, file, head);
  const key = `${hashedFolder(prefix)}staged/${crypto.randomUUID()}`;
  const put: PutOptions = { ...recordAttributes(file.contentType), size: file.size, maxBytes: options.atMostBytes };
  let versionId: string | undefined;
  try {
    ({ versionId } = await store.put(key, toIterable(limited(all, { maxBytes })), defined(put)));
    return await useAll(lazyReader(store, key), key);
  } finally {
    const remove = (versionId?: string): Promise<void> => store.delete(key, defined({ versionId }));
    await withdraw(versionId, remove, async () => true).catch((cause: unknown) => {
      const message = "A staged file could not be removed, and waits for a sweep: see `cause`.";
      caller.note({ error: new S3SeamError("STORAGE_DELETE_FAILED", message, { key, cause }) });
    });
  }
}

/** It has an `integrity` once it is read to its end, which a transform that ends early never does. */
export function hashed(source: ByteReader): ByteReader & { integrity?: string; size: number } {
  const hash = integrityCheck();
  const reader: ReturnType<typeof hashed> = { read, cancel: source.cancel, size: 0 };
  async function read(): Promise<Bytes | undefined> {
    const chunk = await source.read();
    if (chunk) hash.update(chunk);
    else reader.integrity ??= hash.finish();
    reader.size += chunk?.length ?? 0;
    return chunk;
  }
  return reader;
}

/** It sends no request before the first read, since most files are copied within the store. */
function lazyReader(store: Store, key: string): ByteReader {
  let opened: Promise<ByteReader> | undefined;
  return {
    async read(): Promise<Bytes | undefined> {
      opened ??= store.get(key).then(({ body }) => openBody(body));
      return (await opened).read();
    },
    cancel: (reason) => void opened?.then((reader) => reader.cancel(reason), ignore),
  };
}
