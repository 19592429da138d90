// Queues that a whole process shares. As with the memory budget, a Worker's request cannot await another's promise, and
// one that is cancelled never reaches its `finally`. So they hold only plain records, are polled, and their leases lapse.

import { sleep, throwIfAborted } from "../core/async/signals.js";
import { runtime } from "../core/runtime.js";
import { LEASE_LIFE_MS, RENEW_EVERY_MS } from "../parts/budget-share.js";

interface Lease {
  /** Lower goes first. */
  rank: number;
  isGranted: boolean;
  /** In epoch milliseconds. */
  lapsesAt: number;
}

interface Queue {
  /** Those that are granted, and then the rest by rank. */
  leases: Lease[];
  shared?: unknown;
}

const MIN_POLL_MS = 2;
const MAX_POLL_MS = 250;

/** Each build of the package has its own modules, so they meet under a shared symbol. */
const LEDGER = Symbol.for("s3-seam.turns.1");

function ledger(): { queues: Map<string, Queue>; lastRank: number } {
  const scope = globalThis as { [LEDGER]?: ReturnType<typeof ledger> };
  scope[LEDGER] ??= { queues: new Map(), lastRank: 0 };
  return scope[LEDGER];
}

/** The rank of one who comes now. */
export function nextRank(): number {
  return ++ledger().lastRank;
}

/** A place in the queue of this name. Call `leave` whatever happens. */
export class Turn<Shared = never> {
  readonly #name: string;
  readonly #lease: Lease;
  readonly #renewal?: ReturnType<typeof setInterval>;
  #endsAt = Infinity;

  constructor(name: string, rank = nextRank()) {
    this.#name = name;
    this.#lease = { rank, isGranted: false, lapsesAt: 0 };
    const [{ queues }, nowMs] = [ledger(), Date.now()];
    for (const [other, { leases }] of queues)
      if (leases.every(({ lapsesAt }) => lapsesAt <= nowMs)) queues.delete(other);
    // These never drop a call, and there an engine that blocks the thread would only make sound leases lapse.
    if (!["node", "bun", "deno"].includes(runtime()))
      this.#renewal = setInterval(() => (Date.now() < this.#endsAt ? this.#renew() : this.leave()), RENEW_EVERY_MS);
    this.#renew();
  }

  /** A settled value for the others in the queue. It goes when the last of them has left. */
  get shared(): Shared | undefined {
    return this.#renew().shared as Shared | undefined;
  }

  set shared(value: Shared) {
    this.#renew().shared = value;
  }

  /** Takes the turn if fewer than `limit` are ahead. */
  take(limit: number): boolean {
    const { leases } = this.#renew();
    for (let at = 0; at < Math.min(limit, leases.length); ) {
      const lease = leases[at] as Lease;
      if (lease === this.#lease) {
        leases.unshift(...leases.splice(at, 1));
        lease.isGranted = true;
        return true;
      }
      if (lease.lapsesAt <= Date.now()) leases.splice(at, 1);
      else at++;
    }
    return false;
  }

  /** Waits to take the turn. Gives `false` if `isNeedless` says so first. */
  async wait(limit: number, signal?: AbortSignal, isNeedless?: () => boolean): Promise<boolean> {
    throwIfAborted(signal);
    while (!isNeedless?.()) {
      if (this.take(limit)) return true;
      // Those at the back poll rarely, so a long queue costs little.
      const rounds = this.#renew().leases.indexOf(this.#lease) / limit;
      await sleep(Math.min(MIN_POLL_MS * (1 + rounds), MAX_POLL_MS), signal);
    }
    return false;
  }

  /** After this long, the others no longer wait for it. */
  endIn(delayMs: number): void {
    this.#endsAt = Date.now() + delayMs;
    this.#renew();
  }

  leave(): void {
    clearInterval(this.#renewal);
    const { queues } = ledger();
    const leases = queues.get(this.#name)?.leases ?? [];
    if (leases.includes(this.#lease)) leases.splice(leases.indexOf(this.#lease), 1);
    if (!leases.length) queues.delete(this.#name);
  }

  /** A lease that lapsed while the isolate was busy comes back, since its work goes on. */
  #renew(): Queue {
    const [{ queues }, lease] = [ledger(), this.#lease];
    const queue = queues.get(this.#name) ?? { leases: [] };
    queues.set(this.#name, queue);
    lease.lapsesAt = Math.min(this.#endsAt, this.#renewal === undefined ? Infinity : Date.now() + LEASE_LIFE_MS);
    const { leases } = queue;
    if (!leases.includes(lease)) {
      const next = leases.findIndex(({ isGranted, rank }) => lease.isGranted || (!isGranted && rank > lease.rank));
      leases.splice(next < 0 ? leases.length : next, 0, lease);
    }
    return queue;
  }
}
