// Uploads of the same content share the key that `keyNaming: "hash"` gives. Until the app has accepted such a file, a
// record lists the uploads that count on it, and only the last of them to fail removes it. A file with no record stays.
// Format 1: `<prefix>/.s3-seam/hashed/holders/<scope>/<name>` holds `{ version, holders }`, which are ids of claims. It is
// written under a lock with `.lock` added to that name. It may be deleted at any time, since that only keeps the file.

import { sleep } from "../../core/async/signals.js";
import { hasCode } from "../../core/errors.js";
import type { ObjectInfo } from "../../core/objects/objects.js";
import { strict } from "../../stores/combined/members/copies.js";
import { nullIfMissing } from "../../stores/kit/missing.js";
import type { Placed } from "../../stores/store.js";
import { whileLocked } from "../lock.js";
import { type Place, recordAttributes, stateFolder } from "../place.js";
import { type Claim, removeOwn } from "./ownership.js";

export type SharedClaim = Claim & Required<Pick<Claim, "sharedType">>;

/** The lock is held for a few short calls, so it is waited for, with exponential backoff. */
const LOCK_TRIES = 14;
const FIRST_WAIT_MS = 25;
const MAX_WAIT_MS = 2000;

/** It has the holders' records, their locks, and files that are being hashed. */
export function hashedFolder(prefix: string): string {
  return stateFolder(prefix, "hashed");
}

function recordKeyOf({ prefix }: Place, key: string): string {
  return `${hashedFolder(prefix)}holders${key.slice(prefix.length)}`;
}

/** From now on no other upload removes the file. Returns it, if it is there already. */
export function holdShared(place: Place, claim: SharedClaim, signal: AbortSignal): Promise<Placed<ObjectInfo> | null> {
  return withHolders(place, claim, signal, async (holders, save) => {
    // After the record: a holder may store the file and delete the record between the two.
    const current = await place.store.head(claim.key);
    if (holders.length || !current) await save([...holders, claim.id]);
    return current;
  });
}

/** Removes the file, unless the app has accepted it or another upload counts on it. */
export function releaseShared(place: Place, claim: SharedClaim, signal?: AbortSignal): Promise<void> {
  return withHolders(place, claim, signal, async (holders, save) => {
    if (!holders.includes(claim.id)) return;
    if (holders.length > 1) return save(holders.filter((id) => id !== claim.id));
    await removeOwn(place.store, claim, signal);
    await settleShared(place, claim.key);
  });
}

/** From now on no upload removes the file. */
export function settleShared(place: Place, key: string): Promise<void> {
  return place.store.delete(recordKeyOf(place, key));
}

async function withHolders<T>(
  place: Place,
  { key, sharedType: contentType }: SharedClaim,
  signal: AbortSignal | undefined,
  work: (holders: string[], save: (holders: string[]) => Promise<void>) => Promise<T>,
): Promise<T> {
  const { store } = place;
  const recordKey = recordKeyOf(place, key);
  async function save(holders: string[]): Promise<void> {
    await store.put(recordKey, JSON.stringify({ version: 1, holders }), recordAttributes(contentType));
  }
  for (let tries = 1; ; tries++) {
    try {
      return await whileLocked({ store, name: `${recordKey}.lock`, contentType }, async (lock) => {
        lock.isKept = false;
        // An older copy in a pool would lack a holder.
        const record = await store.get(recordKey, strict({})).catch(nullIfMissing);
        return work((await record?.json<{ holders: string[] }>())?.holders ?? [], save);
      });
    } catch (error) {
      if (!hasCode(error, "STORAGE_CONFLICT") || tries === LOCK_TRIES) throw error;
      await sleep(Math.random() * Math.min(FIRST_WAIT_MS * 2 ** tries, MAX_WAIT_MS), signal);
    }
  }
}

/** The tasks that remove what requests which died before `before` have left. The app may know of their files, which stay. */
export async function* abandonedHashing(
  { store, prefix }: Place,
  before: number,
  signal: AbortSignal | undefined,
): AsyncGenerator<() => Promise<void>> {
  for await (const { key, lastModified, storeId } of store.list({ prefix: hashedFolder(prefix), signal })) {
    if (lastModified && lastModified < before) yield () => store.delete(key, { storeId, signal });
  }
}
