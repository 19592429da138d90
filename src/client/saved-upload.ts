// Format 1. The name is "s3-seam:upload:" and the digest of the JSON of [endpoint, filename, type or "", size], with
// the input as a fifth item if there is one.
// The value is the JSON of a `SavedUpload`. Later formats keep `expiresAt`, so that any version can clear them away.
import { digestOf } from "./file-content.js";
import type { Job, UploadStorage } from "./options.js";

export interface SavedUpload {
  version: 1;
  token: string;
  /** In epoch milliseconds. */
  expiresAt: number;
  partSize: number;
  needsReceipts: boolean;
  /** By part number. The digest is saved before a part leaves, since it may arrive unseen, and the receipt after. */
  parts: Record<number, { digest?: string; etag?: string }>;
}

/** The place for one file's saved state. No method throws. */
export interface Slot {
  load(): SavedUpload | undefined;
  /** Returns whether it was saved. If not, the earlier state goes too: it would not cover a part that leaves now. */
  save(upload: SavedUpload): boolean;
  clear(): void;
  /** Once it has settled, another upload can have the slot. */
  release(): unknown;
}

const PREFIX = "s3-seam:upload:";

/** For runtimes without Web Locks. */
const claimed = /* @__PURE__ */ new Set<string>();

/** Storage may be forbidden, full or damaged, and none of that may fail an upload. */
function ignoringErrors<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}

/** Two uploads at once must not share saved state, or their parts would mix. So the later one gets no slot. */
export async function claimSlot(job: Job): Promise<Slot | undefined> {
  // Node warns when its own `localStorage` is touched, and a page served without HTTPS has no digests.
  const storage = job.storage ?? ignoringErrors(() => globalThis.document && localStorage);
  if (!storage || !globalThis.crypto?.subtle) return undefined;
  const input = job.input === undefined ? [] : [job.input];
  const identity = JSON.stringify([job.endpoint, job.filename, job.contentType ?? "", job.file.size, ...input]);
  const name = PREFIX + (await digestOf(new Blob([identity])));
  const release = await lock(name);
  if (!release) return undefined;
  ignoringErrors(() => clearExpired(storage));
  const clear = (): void => ignoringErrors(() => storage.removeItem(name));
  return {
    load: () => ignoringErrors(() => parse(storage.getItem(name))),
    save(upload) {
      try {
        storage.setItem(name, JSON.stringify(upload));
        return true;
      } catch {
        clear();
        return false;
      }
    },
    clear,
    release,
  };
}

function lock(name: string): Promise<Slot["release"] | undefined> {
  return new Promise((resolve) => {
    const locks = globalThis.navigator?.locks;
    if (!locks) {
      resolve(claimed.has(name) ? undefined : () => claimed.delete(name));
      claimed.add(name);
      return;
    }
    const hold = (): Promise<void> =>
      new Promise((letGo) => {
        resolve(() => {
          letGo();
          return released;
        });
      });
    const refuse = (): void => resolve(undefined);
    const released = locks.request(name, { ifAvailable: true }, (held) => held && hold()).then(refuse, refuse);
  });
}

function parse(text: string | null): SavedUpload | undefined {
  const saved = JSON.parse(text ?? "") as SavedUpload;
  const { version, token, partSize, needsReceipts, parts } = saved;
  const isText = (value: unknown): boolean => typeof value === "string";
  const isWhole =
    version === 1 &&
    isText(token) &&
    Number.isInteger(partSize) &&
    partSize > 0 &&
    typeof needsReceipts === "boolean" &&
    Object.values(parts).length &&
    Object.entries(parts).every(([number, { digest, etag = "" }]) => +number >= 1 && isText(digest) && isText(etag));
  return isWhole ? saved : undefined;
}

function clearExpired(storage: UploadStorage): void {
  const names = Array.from({ length: storage.length ?? 0 }, (_, index) => storage.key?.(index));
  for (const name of names) {
    if (!name?.startsWith(PREFIX)) continue;
    const expiresAt = ignoringErrors(() => (JSON.parse(storage.getItem(name) ?? "") as SavedUpload).expiresAt);
    if (!(Number(expiresAt) > Date.now())) storage.removeItem(name);
  }
}
