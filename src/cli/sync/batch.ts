// One run over many files or objects: a line for each, one bar, and a summary.
import { ignore } from "../../core/async/callbacks.js";
import { amend, hasCode, S3SeamError } from "../../core/errors.js";
import type { ObjectAttributes } from "../../core/objects/objects.js";
import { startMeter } from "../../parts/meter.js";
import { type SyncProgress, type SyncReport, walk } from "../../stores/sync/walk.js";
import type { Invocation } from "../command.js";
import { toFailure } from "../failure.js";
import { counted, formatBytes, formatSeconds } from "../terminal/figures.js";
import { shown } from "../terminal/printable.js";
import { attributeSettings, type PartSettings, partSettings, type Watcher } from "../transfers.js";
import { type Selection, selectionOf } from "./selection.js";

/** Small files wait on round trips, so many at once pay. */
const DEFAULT_CONCURRENCY = 32;

const VERBS = {
  upload: ["Stored", "Would store"],
  download: ["Saved", "Would save"],
  copy: ["Copied", "Would copy"],
  move: ["Moved", "Would move"],
  delete: ["Removed", "Would remove"],
} as const;

type Action = keyof typeof VERBS;

/** A line of the output. Fields beyond these are shown under `--json`. */
type Result = { key: string; size: number } & Record<string, unknown>;

export class Batch {
  readonly isDryRun: boolean;
  readonly selection: Selection;
  readonly options: PartSettings & { signal: AbortSignal };
  readonly attributes: ObjectAttributes;
  readonly concurrency: number;
  readonly totals = { copied: 0, copiedBytes: 0, skipped: 0, deleted: 0, failed: 0 };

  readonly #startedAt = Date.now();
  readonly #meter = startMeter();
  readonly #ended = new AbortController();
  readonly #noted = new Set<string>();
  readonly #hasBar: boolean;
  /** Of the source, the bytes that have been dealt with in any way. */
  #loaded = 0;
  #total: number | undefined;

  constructor(
    readonly invocation: Invocation,
    concurrency = DEFAULT_CONCURRENCY,
  ) {
    const { flags, signal, output } = invocation;
    this.isDryRun = !!flags["dry-run"];
    this.selection = selectionOf(flags);
    this.options = { ...partSettings(flags), signal };
    this.attributes = attributeSettings(flags);
    this.concurrency = this.options.concurrency ?? concurrency;
    this.#hasBar = !!process.stderr.isTTY && !output.isJson && !this.isDryRun;
  }

  /** Runs the work, and says what was done even if it breaks off. Resolves to whether nothing failed. */
  async run(work: () => Promise<void>): Promise<boolean> {
    try {
      await work();
    } catch (error) {
      if (Object.values(this.totals).some(Boolean)) await this.#summarize(false);
      throw error;
    } finally {
      this.end();
    }
    await this.#summarize(true);
    return !this.totals.failed;
  }

  end(): void {
    this.#ended.abort();
    this.invocation.output.clearProgress();
  }

  /** Finds the bar's total. A stream does not know its length, so it is listed once more, but only for a terminal. */
  measure(sizes: (signal: AbortSignal) => AsyncIterable<number>): void {
    const add = async (): Promise<void> => {
      let total = 0;
      for await (const size of sizes(this.#ended.signal)) {
        if (this.#ended.signal.aborted) return;
        total += size || 0;
      }
      this.#total = total;
    };
    if (this.#hasBar) add().catch(ignore);
  }

  /** Gives `step` the items, which are in key order, several at once. One that throws is named, and holds up no other. */
  async each<Item extends { key: string }>(
    items: AsyncIterable<Item> | Iterable<Item>,
    nameOf: (item: Item) => string,
    step: (item: Item) => Promise<void>,
  ): Promise<void> {
    const job = {
      name: "command",
      requestsPerItem: 1,
      reportedKey: nameOf,
      async *items() {
        yield* items;
      },
      async step(item: Item) {
        await step(item).catch((error: unknown) => Promise.reject(toFailure(error)));
        // The steps keep the totals, since a run may have several walks.
        return { action: "skip", size: 0 } as const;
      },
    };
    const onProgress = (progress: SyncProgress): void => this.hearOfFailure(progress);
    requireDone(await walk(job, { concurrency: this.concurrency, signal: this.options.signal, onProgress }));
  }

  /** For one of several operands: that it is missing or blocked holds up no other. */
  async attempt(name: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!hasCode(error, "STORAGE_NOT_FOUND", "STORAGE_CONFLICT", "STORAGE_INVALID_KEY")) throw error;
      this.fail(name, error);
    }
  }

  /** Counts `size` towards the bar, as `work` moves it or else when it ends. */
  async watch(name: string, size: number | undefined, work: (watcher: Watcher) => Promise<void>): Promise<void> {
    let loaded: number | undefined;
    try {
      await work({
        note: (text) => this.note(`${shown(name)}: ${text}`),
        clearProgress: ignore,
        progress: (progress) => {
          // The first report is of what earlier runs had moved.
          this.advance(progress.loaded - (loaded ?? 0), loaded !== undefined);
          loaded = progress.loaded;
        },
      });
    } finally {
      if (size) this.advance(size - (loaded ?? 0), false);
    }
  }

  /** Only bytes that have moved count towards the speed. */
  advance(bytes: number, haveMoved: boolean): void {
    if (!this.#hasBar) return;
    this.#loaded += bytes;
    if (haveMoved && bytes > 0) this.#meter.add(bytes);
    const [loaded, total] = [this.#loaded, this.#total && Math.max(this.#total, this.#loaded)];
    this.invocation.output.progress({ loaded, total, ...this.#meter.read((total ?? loaded) - loaded) });
  }

  /** `subject` is what follows the verb. */
  done(action: Action, subject: string, result: Result, detail?: string): Promise<void> {
    if (action === "delete") this.totals.deleted++;
    else {
      this.totals.copied++;
      this.totals.copiedBytes += result.size || 0;
    }
    const details = action === "delete" ? "" : ` (${[formatBytes(result.size || 0), detail ?? []].flat().join(", ")})`;
    const text = `${VERBS[action][this.isDryRun ? 1 : 0]} ${subject}${details}`;
    return this.invocation.output.result({ action, ...result, dryRun: this.isDryRun }, text);
  }

  skip(): void {
    this.totals.skipped++;
  }

  note(text: string): void {
    this.invocation.output.note(text);
  }

  noteOnce(text: string): void {
    if (!this.#noted.has(text)) this.note(text);
    this.#noted.add(text);
  }

  fail(key: string, thrown: unknown): void {
    const error = toFailure(thrown);
    this.totals.failed++;
    void this.invocation.output.error(amend(error, { key, message: `${shown(key)}: ${error.message}` }));
  }

  hearOfFailure({ key, error }: Pick<SyncProgress, "key" | "error">): void {
    if (!error) return;
    const { name: _name, code, message, ...details } = error;
    this.fail(key, new S3SeamError(code, message, details));
  }

  /** What is left over may be the only copy of what failed, or be missing only from a listing that failed. */
  mayDelete(count: number): boolean {
    if (count && this.totals.failed) this.note(`Nothing is removed after a failure. ${count} would have been.`);
    return !this.totals.failed;
  }

  #summarize(isDone: boolean): Promise<void> {
    const { copied, copiedBytes, skipped, deleted, failed } = this.totals;
    const [durationMs, dryRun] = [Date.now() - this.#startedAt, this.isDryRun];
    const counts = [
      `${counted(copied, "file")} ${dryRun ? "to transfer" : "transferred"} (${formatBytes(copiedBytes)})`,
      skipped && `${skipped} skipped`,
      deleted && `${deleted} ${dryRun ? "to remove" : "removed"}`,
      failed && `${failed} failed`,
    ];
    const text = `${dryRun ? "Dry run: " : ""}${counts.filter(Boolean).join(", ")} in ${formatSeconds(durationMs / 1000)}`;
    return this.invocation.output.result({ done: isDone, ...this.totals, dryRun, durationMs }, text);
  }
}

export function requireDone({ done }: SyncReport): void {
  if (done) return;
  const message = "The rest was not tried, as it would likely fail too. Fix the cause above, and run it again.";
  throw new S3SeamError("STORAGE_PROVIDER_ERROR", message);
}
