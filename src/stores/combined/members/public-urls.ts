import { hasCode } from "../../../core/errors.js";
import type { CallOptions, Store } from "../../store.js";
import { isCombined } from "./copies.js";

/** `publicUrl` cannot ask which store has a key, so a mirror has none. This method of a combined store can. */
export const FIND_PUBLIC_URL = Symbol.for("s3-seam.find-public-url");

export interface FindsPublicUrls {
  [FIND_PUBLIC_URL]?(key: string, options: CallOptions): Promise<string | undefined>;
}

/** A combined store has the method if any of its stores does, which may not be the one that has this key. */
export function ownPublicUrl(store: Store, key: string, storeId: string | undefined): string | undefined {
  try {
    return store.publicUrl?.(key, { storeId });
  } catch (error) {
    if (hasCode(error, "STORAGE_UNSUPPORTED")) return undefined;
    throw error;
  }
}

/** Through any nesting, and also from the stores of a mirror. */
export async function findPublicUrl(store: Store, key: string, options: CallOptions): Promise<string | undefined> {
  const find = isCombined(store) && (store as FindsPublicUrls)[FIND_PUBLIC_URL];
  return find ? find(key, options) : ownPublicUrl(store, key, options.storeId);
}
