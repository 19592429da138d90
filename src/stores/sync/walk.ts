// The engine of every job that goes through many keys. One call is a slice: it ends with the keys, or with a cursor.
import { ignore, notify } from "../../core/async/callbacks.js";
import { throwIfAborted } from "../../core/async/signals.js";
import { hasCode, invalidArgument, quote, S3SeamError } from "../../core/errors.js";
import { isHostSignal } from "../../core/host-errors.js";
import { asStoreError } from "../any-store.js";
import { isOutage } from "../combined/members/member.js";
import { type Account, Budget } from "./budget.js";
import { readCursor, type Saved, writeCursor } from "./cursor.js";
import { failsEveryKey, MAX_FAILURES, type Suspect, Suspects } from "./failures.js";
import type { Job, ListingRun, Outcome, SyncFailure, SyncProgress, SyncReport, WalkOptions } from "./job.js";
import { type Begun, Position } from "./position.js";
import { type WalkSettings, walkSettings } from "./walk-options.js";

export type { Job, ListingRun, Resumable, Run, SyncFailure, SyncProgress, SyncReport, WalkOptions } from "./job.js";
export { WALK_NAMES } from "./walk-options.js";

/**
 * Runs the job's step for each item, a bounded number at once. It throws, once no step is running, when the signal
 * aborts, when `start` or `items` fails, and when a slice could get no further than the one before it.
 */
export async function walk<Item extends { key: string }>(job: Job<Item>, options: WalkOptions): Promise<SyncReport> {
  return new Slice(job, options).run();
}

export function outOfOrder(key: string): S3SeamError {
  const message = `The listing is out of order at ${quote(key)}. A store must list each key once, in the order of their UTF-8 bytes.`;
  return new S3SeamError("STORAGE_PROVIDER_ERROR", message, { key });
}

function endOfSlice(): S3SeamError {
  return new S3SeamError("STORAGE_RUNTIME_LIMIT", "The slice has ended. The next one goes on from here.");
}

class Slice<Item extends { key: string }> {
  readonly #job: Job<Item>;
  readonly #options: WalkOptions;
  readonly #settings: WalkSettings;
  readonly #deadline: number;
  readonly #budget: Budget;
  readonly #listings: Account;
  readonly #run: ListingRun;
  readonly #totals = { copied: 0, copiedBytes: 0, skipped: 0, deleted: 0 };
  readonly #failed: SyncFailure[] = [];
  readonly #suspects = new Suspects();
  #position: Position;
  #itemCount = 0;
  #running = 0;
  #onStepEnd: () => void = ignore;
  /** What the last item cost, which is the best guess for the next. */
  #usualCost: number;
  /** Whether the next slice would start from further on than this one did. */
  #hasProgressed = false;
  #isStopping = false;
  /** What is thrown however far the slice has come. */
  #fatal?: { error: unknown };
  #hostLimit?: S3SeamError;
  #outage?: S3SeamError;

  constructor(job: Job<Item>, options: WalkOptions) {
    this.#job = job;
    this.#options = options;
    this.#settings = walkSettings(options);
    const { call, dryRun, selects, maxRequests, maxDurationMs } = this.#settings;
    const bookmark = readCursor(this.#name, options.cursor ?? undefined);
    const { pass, notes, span } = bookmark;
    this.#position = new Position(bookmark);
    this.#deadline = Date.now() + maxDurationMs;
    this.#budget = new Budget(maxRequests, call);
    this.#listings = this.#budget.open();
    const expectRoom = (requests: number): void => {
      if (this.#hasProgressed && !this.#budget.has(requests)) throw endOfSlice();
    };
    this.#run = { call: this.#listings.call, dryRun, selects, expectRoom, pass, notes, lastSpan: span };
    this.#usualCost = job.requestsPerItem;
  }

  /** A dry run passes keys that a real one has yet to deal with, so they share no cursor. */
  get #name(): string {
    return `${this.#settings.dryRun ? "dry" : "real"} ${this.#job.name}`;
  }

  get #isOutOfTime(): boolean {
    return this.#hasProgressed && Date.now() >= this.#deadline;
  }

  #cursor(): string {
    const { pass, notes } = this.#run;
    return writeCursor(this.#name, { pass, ...this.#position.toBookmark(), notes, span: this.#itemCount });
  }

  async run(): Promise<SyncReport> {
    const notesBefore = JSON.stringify(this.#run.notes);
    try {
      throwIfAborted(this.#options.signal);
      await this.#job.start?.(this.#run);
      while ((await this.#walkPass()) && this.#job.again?.(this.#run)) {
        this.#run.pass++;
        this.#run.lastSpan = undefined;
        this.#position = new Position();
        this.#hasProgressed = true;
      }
    } catch (error) {
      if (!this.#stopsAtLimit(error, this.#listings)) this.#abandon(error);
    }
    await this.#untilIdle();
    this.#listings.close();

    const report = { ...this.#totals, failed: this.#failed };
    if (!this.#isStopping) return { done: true, ...report };
    throwIfAborted(this.#options.signal);
    if (this.#fatal) throw isHostSignal(this.#fatal.error) ? this.#fatal.error : asStoreError(this.#fatal.error);
    this.#hasProgressed ||= JSON.stringify(this.#run.notes) !== notesBefore;
    // The first slice that meets an outage reports it. The next throws, so that a loop over slices cannot spin.
    if (this.#hasProgressed || (this.#outage && !this.#options.cursor)) {
      return { done: false, cursor: this.#cursor(), ...report };
    }
    const message = `maxRequests is too small: ${this.#settings.maxRequests} did not cover the listings and one key. Raise it.`;
    throw this.#outage ?? this.#hostLimit ?? invalidArgument(message);
  }

  /** Whether it got to the end. */
  async #walkPass(): Promise<boolean> {
    const [job, position] = [this.#job, this.#position];
    for await (const item of job.items(position.after, this.#run)) {
      const { key } = item;
      if (!position.isNext(key)) throw outOfOrder(key);
      for (const open of position.takeVanished(key)) await this.#discard(...open);
      const needsStep = !position.wasFinished(key) && !job.ignores?.(item) && this.#run.selects(key);
      const cost = needsStep && !job.isFree?.(item) ? this.#usualCost : 0;
      while (!this.#isStopping && this.#mustWait(cost)) await this.#stepEnd();
      throwIfAborted(this.#options.signal);
      if (this.#isOutOfTime || (this.#hasProgressed && cost && !this.#budget.has(cost))) this.#isStopping = true;
      if (this.#isStopping) return false;

      const begun = position.begin(key);
      this.#itemCount++;
      if (needsStep) this.#launch(item, begun, cost);
      else await this.#pass(key, begun.saved);
      for (const suspect of this.#suspects.leftBehindBy(this.#itemCount)) await this.#giveUp(suspect);
    }
    await this.#untilIdle();
    if (this.#isStopping) return false;
    for (const open of position.takeVanished()) await this.#discard(...open);
    for (const suspect of this.#suspects.clearedBy(Infinity)) await this.#giveUp(suspect);
    return true;
  }

  #mustWait(cost: number): boolean {
    if (!this.#running) return false;
    // Until the slice has got somewhere, an item has the whole budget to itself. So no slice is lost to a scramble.
    if (this.#budget.isLimited && !(this.#hasProgressed && this.#budget.has(cost))) return true;
    return this.#running >= this.#settings.concurrency;
  }

  #stepEnd(): Promise<void> {
    return new Promise((resolve) => {
      this.#onStepEnd = resolve;
    });
  }

  async #untilIdle(): Promise<void> {
    while (this.#running) await this.#stepEnd();
  }

  /** Goes by a key that needs no step. */
  async #pass(key: string, saved: Saved): Promise<void> {
    this.#position.finish(key);
    this.#hasProgressed ||= this.#position.after === key;
    await this.#discard(key, saved);
  }

  #launch(item: Item, begun: Begun, cost: number): void {
    const account = this.#budget.open();
    account.reserve(cost);
    this.#running++;
    void this.#step(item, begun, account)
      .catch((error: unknown) => this.#abandon(error))
      .then(() => {
        account.close();
        this.#running--;
        this.#onStepEnd();
      });
  }

  async #step(item: Item, { saved, isRepeat }: Begun, account: Account): Promise<void> {
    const [job, number, { dryRun }] = [this.#job, this.#itemCount, this.#run];
    const savedBefore = JSON.stringify(saved);
    const noteSaved = (): void => {
      this.#hasProgressed ||= JSON.stringify(saved) !== savedBefore;
    };
    let isPaused = false;
    const hasRoom = (requests: number): boolean => {
      noteSaved();
      return !this.#isOutOfTime && account.reserve(requests);
    };
    const pause = (): never => {
      isPaused = true;
      throw endOfSlice();
    };

    let outcome: Outcome;
    try {
      outcome = await job.step(item, { call: account.call, dryRun, saved, isRepeat, hasRoom, pause });
    } catch (cause) {
      throwIfAborted(this.#options.signal);
      if (!isPaused && !this.#stopsAtLimit(cause, account)) return this.#fail(item, saved, asStoreError(cause));
      this.#isStopping = true;
      return noteSaved();
    }
    const hasWritten = outcome.action !== "skip" && !dryRun;
    account.close(hasWritten ? job.requestsPerItem : 0);
    if (hasWritten) this.#usualCost = Math.max(job.requestsPerItem, account.spent);
    this.#finish(item.key);
    this.#count(item, outcome);
    if (outcome.action === "skip") await this.#discard(item.key, saved);
    else for (const suspect of this.#suspects.clearedBy(number)) await this.#giveUp(suspect);
  }

  async #fail(item: Item, saved: Saved, error: S3SeamError): Promise<void> {
    const failure = { ...error.toJSON(), key: this.#reportedKey(item) };
    const suspect = { key: item.key, saved, failedAt: this.#itemCount };
    const isStoreDown = failsEveryKey(error);
    this.#failed.push(failure);
    if (isStoreDown || isOutage(error)) {
      this.#outage = error;
      if (!isStoreDown) this.#suspects.add(suspect);
    } else await this.#giveUp(suspect);
    if (isStoreDown || this.#suspects.areTooMany || this.#failed.length >= MAX_FAILURES) this.#isStopping = true;
    this.#announce({ key: failure.key, action: "fail", size: 0, error: failure });
  }

  #finish(key: string): void {
    this.#position.finish(key);
    this.#hasProgressed = true;
  }

  /** The key is in `failed`, and the cursor moves past it. */
  async #giveUp({ key, saved }: Suspect): Promise<void> {
    this.#job.onGiveUp?.();
    this.#finish(key);
    await this.#discard(key, saved);
  }

  async #discard(key: string, saved: Saved): Promise<void> {
    if (Object.keys(saved).length) await this.#job.discard?.(key, saved, this.#run).catch(ignore);
  }

  /** Running out of requests, the slice's or the host's, is a clean stop. */
  #stopsAtLimit(error: unknown, { wasRefused }: Account): boolean {
    const typed = isHostSignal(error) ? undefined : asStoreError(error);
    if (!typed || !(wasRefused || hasCode(typed, "STORAGE_RUNTIME_LIMIT"))) return false;
    if (!wasRefused) this.#hostLimit = typed;
    this.#isStopping = true;
    return true;
  }

  #abandon(error: unknown): void {
    this.#fatal ??= { error };
    this.#isStopping = true;
  }

  #reportedKey(item: Item): string {
    return this.#job.reportedKey?.(item) ?? item.key;
  }

  #count(item: Item, { action, size }: Outcome): void {
    this.#totals[TOTALS[action]]++;
    if (action === "copy") this.#totals.copiedBytes += size || 0;
    this.#announce({ key: this.#reportedKey(item), action, size });
  }

  #announce(event: Pick<SyncProgress, "key" | "action" | "size" | "error">): void {
    const { onProgress } = this.#options;
    if (!onProgress) return;
    const progress = { ...event, ...this.#totals, failed: this.#failed.length };
    // Written only when it is read, since most callers never do.
    notify(onProgress, Object.defineProperty(progress, "cursor", { get: () => this.#cursor() }) as SyncProgress);
  }
}

const TOTALS = { copy: "copied", delete: "deleted", skip: "skipped" } as const;
