import { hasCode, unsupported } from "../../core/errors.js";
import { checkOptions } from "../../core/options/check-options.js";
import { defined } from "../../core/options/defined.js";
import { isMissing } from "../../protocol/reply-errors.js";
import { isUnknownMember } from "../../stores/combined/members/member.js";
import { findPublicUrl, ownPublicUrl } from "../../stores/combined/members/public-urls.js";
import type { Pool } from "../../stores/combined/pool/pool.js";
import { notFound } from "../../stores/kit/reading.js";
import type { SignDownloadOptions, Store } from "../../stores/store.js";
import type { MediaKind } from "../kind.js";
import { URL_NAMES } from "../option-names.js";
import type { StoredEntry, StoredFile } from "./layout.js";

/** An original or a variant. `JSON.stringify` gives its data alone. */
export interface MediaFile extends StoredFile {
  /** The public URL if the store that holds it has them and no option is given, and otherwise a signed one. */
  url(options?: Pick<SignDownloadOptions, "expiresInSec" | "filename" | "disposition">): Promise<string>;
  stream(options?: { signal?: AbortSignal }): Promise<ReadableStream<Uint8Array<ArrayBuffer>>>;
}

/** The original, byte for byte, with its variants. */
export interface MediaEntry extends MediaFile {
  /** The original's SHA-256, in hex. */
  id: string;
  kind: MediaKind;
  /** In epoch milliseconds. */
  createdAt: number;
  variants: Record<string, MediaFile>;
}

export function toEntry(store: Store, { id, kind, createdAt, original, variants }: StoredEntry): MediaEntry {
  const files = Object.entries(variants).map(([name, file]) => [name, toFile(store, file)]);
  return { id, kind, createdAt, ...toFile(store, original), variants: Object.fromEntries(files) };
}

/** A member is read-only while it is drained. Only a pool's own members can be asked about. */
function mayBeDrained(store: Partial<Pool>, storeId: string | undefined): boolean {
  return !!storeId && !store.stats?.().some((member) => member.storeId === storeId && !member.readOnly);
}

/** A combined store has each method that any of its stores has, so only a call shows what this key's own can do. */
async function urlOf(
  store: Store,
  key: string,
  storeId: string | undefined,
  options?: SignDownloadOptions,
): Promise<string> {
  const open = !options && ownPublicUrl(store, key, storeId);
  if (open) return open;
  try {
    if (store.signDownload) return await store.signDownload(key, { ...options, storeId });
    throw unsupported("This store has no URLs to sign. Use stream(), or serve the key with a handler.");
  } catch (error) {
    // A public URL would drop what the options ask for.
    const mayBePublic = hasCode(error, "STORAGE_UNSUPPORTED") && !Object.keys(defined(options ?? {})).length;
    return (mayBePublic && (await findPublicUrl(store, key, { storeId }))) || Promise.reject(error);
  }
}

function toFile(store: Store, file: StoredFile): MediaFile {
  const { key } = file;

  /** The member of a pool that took the file may have been drained since, or taken out. Or the pool is newer than the file. */
  async function withCurrentStoreId<T>(
    use: (storeId: string | undefined) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    try {
      return await use(file.storeId);
    } catch (error) {
      if (!isUnknownMember(error) && !(file.storeId && isMissing(error))) throw error;
      const info = await store.head(key, { signal });
      if (!info) throw notFound(key);
      return use(info.storeId);
    }
  }

  return {
    ...file,
    url: (options) =>
      withCurrentStoreId(async (storeId) => {
        checkOptions(options ?? {}, URL_NAMES);
        // Making a URL reads nothing, so it would not show that the file has moved.
        if (mayBeDrained(store, storeId) && !(await store.head(key, { storeId }))) throw notFound(key);
        return urlOf(store, key, storeId, options);
      }),
    async stream(options) {
      const signal = options?.signal;
      return (await withCurrentStoreId((storeId) => store.get(key, { signal, storeId }), signal)).body;
    },
  };
}
