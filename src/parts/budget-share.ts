import { sleep } from "../core/async/signals.js";
import type { ByteReader } from "../core/bodies/byte-reader.js";
import { type Bytes, MIB } from "../core/bytes/bytes.js";
import { S3SeamError } from "../core/errors.js";
import { hostLimitOf } from "../core/host-errors.js";
import { canGrant, dropSpareIfIdle, type Lease, type LeaseKind, ledger } from "./memory-budget.js";
import type { PartOptions } from "./plan.js";

/** A body may hold this much without a lease. It shows whether the body is tiny, and how fast its sender is. */
export const FREE_BYTES = 262_144;
export const SMALL_BODY_BYTES = MIB;

/** In bytes a second, the least speeds of classes 1, 2 and 3. */
const CLASS_SPEEDS = [32_768, 262_144, 2 * MIB];
export const FASTEST_CLASS = 3;
/** A wait this short says nothing about a sender. */
const GRACE_MS = 100;

export const RENEW_EVERY_MS = 500;
export const LEASE_LIFE_MS = 2000;
const MIN_POLL_MS = 4;
const MAX_POLL_MS = 100;

interface ShareTerms extends Partial<Pick<Lease, "isOuter">> {
  /** It may take the isolate's total this far, whatever the budget. */
  entitledBytes?: number;
}

/** One upload's leases on the isolate's memory budget. Read its source through `timed`. */
export class BudgetShare {
  readonly #terms: ShareTerms;
  readonly #leases = new Set<Lease>();
  #renewal?: ReturnType<typeof setInterval>;
  #isClosed = false;
  /** The newest lease, and the class that its sender had shown before. Even once it is full, it may wait on the sender. */
  #newest?: { lease: Lease; formerClass: number; isFull?: boolean };
  /** What has come since the last lease was granted, and how long it was waited for. */
  #sample = { bytes: 0, waitedMs: 0 };

  constructor(terms: ShareTerms) {
    this.#terms = terms;
  }

  /** Reads a chunk, and notes how long the sender took over it. */
  async timed(reader: ByteReader): Promise<Bytes | undefined> {
    const startedAt = Date.now();
    const newest = this.#newest;
    if (newest) newest.lease.readingSince = startedAt;
    const chunk = await reader.read();
    this.#sample.bytes += chunk?.length ?? 0;
    this.#sample.waitedMs += Date.now() - startedAt;
    if (newest) newest.lease.readingSince = undefined;
    if (newest && !newest.isFull) {
      const { lease, formerClass } = newest;
      lease.heldBytes += chunk?.length ?? 0;
      lease.speedClass = Math.min(formerClass, this.#speedClass());
    }
    return chunk;
  }

  /** Waits for room for a buffer, which the next reads fill. */
  async lease(bytes: number, kind: LeaseKind = bytes > SMALL_BODY_BYTES ? "part" : "small"): Promise<Lease> {
    const { entitledBytes = 0, isOuter = false } = this.#terms;
    const lease = { kind, isOuter, bytes, heldBytes: 0, isGranted: false, speedClass: this.#speedClass(), lapsesAt: 0 };
    for (let waitedMs = 0; ; ) {
      if (this.#isClosed) throw new S3SeamError("STORAGE_ABORTED", "The upload ended while it waited for memory.");
      this.#leases.add(lease);
      this.#renew();
      if (canGrant(lease, entitledBytes)) break;
      // Polls grow rarer as a wait grows long, so a long queue costs little.
      const delayMs = Math.min(MIN_POLL_MS + waitedMs / 16, MAX_POLL_MS);
      await sleep(delayMs);
      waitedMs += delayMs;
    }
    lease.isGranted = true;
    this.#renewal ??= backgroundInterval(() => this.#renew(), RENEW_EVERY_MS);
    this.#newest = { lease, formerClass: lease.speedClass };
    this.#sample = { bytes: 0, waitedMs: 0 };
    return lease;
  }

  /** The buffer will grow no more, and has this size. */
  settle(lease: Lease, bytes: number): void {
    Object.assign(lease, { bytes, heldBytes: bytes });
    if (this.#newest) this.#newest.isFull = true;
  }

  release(lease: Lease): void {
    this.#leases.delete(lease);
    ledger().leases.delete(lease);
  }

  close(): void {
    this.#isClosed = true;
    if (this.#renewal) clearInterval(this.#renewal);
    for (const lease of this.#leases) this.release(lease);
    dropSpareIfIdle();
  }

  /** A lease that lapsed while the isolate was busy comes back, since its buffer is still there. */
  #renew(): void {
    for (const lease of this.#leases) {
      lease.lapsesAt = Date.now() + LEASE_LIFE_MS;
      ledger().leases.add(lease);
    }
  }

  #speedClass(): number {
    const { bytes, waitedMs } = this.#sample;
    return CLASS_SPEEDS.filter((speed) => bytes >= (speed * (waitedMs - GRACE_MS)) / 1000).length;
  }
}

/** Runs `work` with a share, or with none where the isolate has no budget. */
export async function withShare<T>(terms: ShareTerms, work: (share?: BudgetShare) => Promise<T>): Promise<T> {
  if (ledger().budgetBytes === Infinity) return work();
  const share = new BudgetShare(terms);
  try {
    return await work(share);
  } catch (error) {
    // A lease needs a timer, which a host may refuse before any request is made.
    throw (!(error instanceof S3SeamError) && hostLimitOf(error)) || error;
  } finally {
    share.close();
  }
}

/** Room for the parts in flight and the one being read. A caller who chose their number gets it even past the budget. */
export function entitlement({ partSize, concurrency }: Required<PartOptions>, isChosen: boolean): number {
  return Math.min(partSize * (concurrency + 1), isChosen ? Infinity : ledger().budgetBytes);
}

/** An upload stream that is never closed must not keep its process alive. */
function backgroundInterval(tick: () => void, everyMs: number): ReturnType<typeof setInterval> {
  const timer = setInterval(tick, everyMs);
  (timer as { unref?(): void }).unref?.();
  (globalThis as { Deno?: { unrefTimer(id: number): void } }).Deno?.unrefTimer(Number(timer));
  return timer;
}
