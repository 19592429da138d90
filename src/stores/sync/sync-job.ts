// The first pass copies. A second deletes, and only if the first has read both listings to their ends and copied every key.

import { ignore } from "../../core/async/callbacks.js";
import { hasCode } from "../../core/errors.js";
import { isBookkeeping } from "../../core/objects/bookkeeping.js";
import { compareKeys } from "../../core/objects/key-order.js";
import type { ListedObject } from "../../core/objects/objects.js";
import { isCombined, strict } from "../combined/members/copies.js";
import { refuseUnmade } from "../kit/back-end.js";
import { areLikeHashes, compareListed, haveSameAttributes, untilOlder, type Verdict } from "./changes.js";
import { copyStored, discardCopy, haveSameBytes } from "./copy.js";
import { checkFor, type OverlapCheck, refuseOverlap } from "./ends-apart.js";
import type { Job, ListingRun, Outcome, Run, StepRun } from "./job.js";
import { type Pair, pairs, type Side } from "./listings.js";

/** What one slice tells the next. */
interface Notes {
  /** The keys to delete are among those after `after`, up to `last`. */
  extras?: { after?: string; last: string };
  /** A copy has failed. An extra key may be the same object under its old name, and so its only copy there. */
  hasFailed?: boolean;
  /** Two ETags that looked like hashes have differed for the same bytes. */
  etagsMislead?: boolean;
  /** The check that has found no overlap. */
  checked?: OverlapCheck;
}

export class SyncJob implements Job<Pair> {
  readonly name: string;
  /** A read and a write, or a HEAD and a delete. */
  readonly requestsPerItem = 2;
  readonly #from: Side;
  readonly #to: Side;
  readonly #deletes: boolean;
  readonly #overwrites: boolean;
  #notes: Notes = {};
  #isDeleting = false;
  #firstHashCheck?: Promise<unknown>;

  constructor(from: Side, to: Side, { deletes, overwrites }: { deletes: boolean; overwrites: boolean }) {
    this.name = JSON.stringify(["sync", from.prefix, to.prefix, deletes, overwrites]);
    this.#from = from;
    this.#to = to;
    this.#deletes = deletes;
    this.#overwrites = overwrites;
  }

  async start(run: ListingRun): Promise<void> {
    this.#notes = run.notes;
    if (this.#from.store === this.#to.store) await refuseOverlap(this.#from, this.#to, run, "settings");
  }

  items(after: string | undefined, run: ListingRun): AsyncIterable<Pair> {
    this.#isDeleting = run.pass > 0;
    return this.#isDeleting ? this.#toDelete(after, run) : this.#toCopy(after, run);
  }

  again({ pass }: ListingRun): boolean {
    return pass === 0 && !!this.#notes.extras && !this.#notes.hasFailed;
  }

  onGiveUp(): void {
    if (this.#deletes) this.#notes.hasFailed = true;
  }

  ignores(pair: Pair): boolean {
    return this.#isDeleting ? !this.#isExtra(pair) : !pair.source || this.#isNoData(pair.key);
  }

  isFree(pair: Pair): boolean {
    return !this.#isDeleting && this.#verdictOn(pair) === "same";
  }

  reportedKey({ source, target }: Pair): string {
    return ((source ?? target) as ListedObject).key;
  }

  step(pair: Pair, run: StepRun): Promise<Outcome> {
    return pair.source
      ? this.#update(pair, pair.source, run)
      : this.#delete(pair.key, pair.target as ListedObject, run);
  }

  discard(key: string, saved: StepRun["saved"], { call }: Run): Promise<void> {
    return discardCopy({ store: this.#to.store, key: this.#to.prefix + key }, saved, call);
  }

  async *#toCopy(after: string | undefined, run: ListingRun): AsyncGenerator<Pair> {
    const notes = this.#notes;
    let previous = after;
    for await (const pair of pairs(this.#from, this.#to, after, run)) {
      const { key } = pair;
      if (this.#deletes && this.#isExtra(pair) && run.selects(key)) {
        const { extras = { after: previous, last: key } } = notes;
        notes.extras = compareKeys(key, extras.last) > 0 ? { ...extras, last: key } : extras;
      }
      const check = checkFor(this.#from, this.#to, pair, !this.isFree(pair));
      if (check && check !== notes.checked && notes.checked !== "probe" && !this.ignores(pair) && run.selects(key)) {
        await refuseOverlap(this.#from, this.#to, run, check);
        notes.checked = check;
      }
      previous = key;
      yield pair;
    }
  }

  async *#toDelete(after: string | undefined, run: ListingRun): AsyncGenerator<Pair> {
    const { extras } = this.#notes;
    if (!extras) return;
    refuseUnmade(this.#from.store);
    // In every slice, since nothing shows that a cursor has come back with the same stores.
    await refuseOverlap(this.#from, this.#to, run, "probe");
    for await (const pair of pairs(this.#from, this.#to, after ?? extras.after, run)) {
      if (compareKeys(pair.key, extras.last) > 0) return;
      yield pair;
    }
  }

  /** Records of open uploads and probes hold only where they were made. A prefix's own marker has no key at the top. */
  #isNoData(key: string): boolean {
    const prefixes = [this.#from.prefix, this.#to.prefix];
    return prefixes.some((prefix) => !(prefix + key) || (isBookkeeping(prefix + key) && !isBookkeeping(prefix)));
  }

  #isExtra({ key, source }: Pair): boolean {
    return !source && !this.#isNoData(key);
  }

  #verdictOn({ source, target }: Pair): Verdict {
    if (!source || !target) return "changed";
    const verdict = this.#overwrites ? compareListed(source, target) : "same";
    return verdict === "checkHashes" && this.#notes.etagsMislead ? "same" : verdict;
  }

  async #update(pair: Pair, source: ListedObject, run: StepRun): Promise<Outcome> {
    const skip = { action: "skip", size: source.size } as const;
    const [from, to] = [this.#from.store, this.#to.store];
    const key = this.#to.prefix + pair.key;
    const { call } = run;
    try {
      if (await this.#isUpToDate(pair, run)) return skip;
      if (run.dryRun) return { action: "copy", size: source.size };
      const writeOnce = !this.#overwrites && !to.lacks?.includes("writeOnce");
      if (this.#overwrites) await untilOlder(source, !!this.#to.isRemote, call.signal);
      else if (!writeOnce && (await to.head(key, call))) return skip;
      const options = { call, resumable: run, listed: source, conditions: writeOnce ? { writeOnce } : undefined };
      const copied = await copyStored({ store: from, key: source.key }, { store: to, key }, options);
      return { action: "copy", size: copied.source.size };
    } catch (error) {
      // Either end can give either code, so each is looked into.
      if (hasCode(error, "STORAGE_PRECONDITION_FAILED") && !this.#overwrites && (await to.head(key, call))) return skip;
      const mayBeGone = hasCode(error, "STORAGE_NOT_FOUND", "STORAGE_PRECONDITION_FAILED");
      if (mayBeGone && error.providerCode !== "NoSuchBucket" && !(await from.head(source.key, call))) return skip;
      throw error;
    }
  }

  async #isUpToDate(pair: Pair, run: StepRun): Promise<boolean> {
    // The first such check may show that the others are needless.
    if (this.#firstHashCheck && this.#verdictOn(pair) === "checkHashes") await this.#firstHashCheck;
    const verdict = this.#verdictOn(pair);
    // A write that was cut short may have reached some members, and then the listing shows it as done.
    if (run.isRepeat && this.#overwrites && verdict === "same" && isCombined(this.#to.store)) return false;
    if (verdict === "same" || verdict === "changed") return verdict === "same";
    // A copy that takes several slices must not begin each with the comparison.
    if (run.saved.differs) return false;
    const check = this.#compare(pair.key, verdict, run);
    if (verdict === "checkHashes") this.#firstHashCheck ??= check.catch(ignore);
    if (await check) return true;
    run.saved.differs = true;
    return false;
  }

  async #compare(key: string, verdict: Verdict, run: StepRun): Promise<boolean> {
    const { call } = run;
    const describe = async ({ store, prefix }: Side) => {
      const info = await store.head(prefix + key, call);
      return info && { store, key: prefix + key, info };
    };
    const [one, other] = [await describe(this.#from), await describe(this.#to)];
    if (!one || !other || !haveSameAttributes(one.info, other.info)) return false;
    if (one.info.etag && one.info.etag === other.info.etag) return true;
    const isSame = await haveSameBytes(one, other, { call, resumable: run });
    if (isSame && verdict === "checkHashes" && areLikeHashes(one.info.etag, other.info.etag)) {
      this.#notes.etagsMislead = true;
    }
    return isSame;
  }

  async #delete(key: string, { size }: ListedObject, { call, dryRun }: StepRun): Promise<Outcome> {
    // The key may have been written since it was listed, or have been on its way between two members of a pool.
    if (await this.#from.store.head(this.#from.prefix + key, strict(call))) return { action: "skip", size };
    if (!dryRun) await this.#to.store.delete(this.#to.prefix + key, call);
    return { action: "delete", size };
  }
}
