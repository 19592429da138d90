// What `walk` takes and gives.
import type { S3SeamErrorData } from "../../core/errors.js";
import type { CallOptions } from "../store.js";
import type { KeyMatch } from "./filters.js";

/** Options that `syncStores`, `drain` and `repair` share. */
export interface WalkOptions extends Omit<CallOptions, "storeId"> {
  /** Only keys that match one of these. Patterns are matched against the key without its prefix. */
  include?: KeyMatch | readonly KeyMatch[];
  /** Skips keys that match one of these, even if they match `include`. */
  exclude?: KeyMatch | readonly KeyMatch[];
  /** Report what would be done, and change nothing. */
  dryRun?: boolean;
  /** How many keys are in flight. Default 3 in a Worker, which has six connections, and 16 elsewhere. */
  concurrency?: number;
  /** The most requests to send, including listings, parts and retries. At the limit, the call returns a cursor. */
  maxRequests?: number;
  /** After this long, the call starts no new key or part. It finishes those in flight, and returns a cursor. */
  maxDurationMs?: number;
  /** Resumes the job from the `cursor` of its last report. */
  cursor?: string;
  /** Called after each key is copied, deleted or skipped, or fails. What it throws is ignored. */
  onProgress?: (progress: SyncProgress) => void;
}

/** A key that could not be copied or deleted, and why. */
export type SyncFailure = S3SeamErrorData & { key: string };

/** What one call did. The counts do not include the calls before its cursor. */
export interface SyncReport {
  /** Every key has been processed. Some may be in `failed`. */
  done: boolean;
  /** Present unless `done`. */
  cursor?: string;
  copied: number;
  copiedBytes: number;
  /** Keys that needed no change. Those that a filter excludes are not counted. */
  skipped: number;
  deleted: number;
  failed: SyncFailure[];
}

/** One key's outcome, with the call's totals so far. */
export interface SyncProgress extends Pick<SyncReport, "copied" | "copiedBytes" | "skipped" | "deleted"> {
  key: string;
  action: "copy" | "delete" | "skip" | "fail";
  /** In bytes, or 0 for a failure. */
  size: number;
  /** How many keys have failed. */
  failed: number;
  /** Why this key failed. */
  error?: SyncFailure;
  /** A cursor for the call's position at the time that you read this. It can be read after the call has thrown. */
  readonly cursor: string;
}

export interface Run {
  /** To spread into every call of a store. It carries the signal, the retry policy and the counting of requests. */
  call: CallOptions;
  dryRun: boolean;
}

/** What `start`, `items` and `again` get. */
export interface ListingRun extends Run {
  /** From 0. */
  pass: number;
  /** JSON that the job may fill. It travels in the cursor, and a change counts as progress. */
  notes: Record<string, unknown>;
  /** How many items the last slice got through, so that this one need not list many more. */
  lastSpan?: number;
  /** Whether the filters let a key through. */
  selects(key: string): boolean;
  /** For work that must not be cut short. It throws to leave it to the next slice, if that would have more room. */
  expectRoom(requests: number): void;
}

/** For an object that is too large for one slice. */
export interface Resumable {
  /** JSON that a step may fill. It travels in the cursor, and comes back with the same key. */
  saved: Record<string, unknown>;
  /** Whether the slice has time left and so many requests, which are then kept for this step. */
  hasRoom(requests: number): boolean;
  /** Ends the step for now, by throwing. The next slice runs it again, with `saved`. */
  pause(): never;
}

export interface StepRun extends Run, Resumable {
  /** An earlier slice began this key and did not finish it. */
  isRepeat: boolean;
}

export interface Outcome {
  action: "copy" | "delete" | "skip";
  size: number;
}

export interface Job<Item> {
  /** A cursor is refused by a job of another name. Only a hash of it is in the cursor. */
  name: string;
  /** Before the first item of each slice, within the budget. */
  start?(run: ListingRun): Promise<void>;
  /** In key order. A failure ends the walk. */
  items(startAfter: string | undefined, run: ListingRun): AsyncIterable<Item>;
  /** The usual cost, so that an item is not begun without room. It is also what a store that sends nothing is charged. */
  requestsPerItem: number;
  /** A throw is that key's failure. */
  step(item: Item, run: StepRun): Promise<Outcome>;
  /** Items that only move the cursor, like those that a filter leaves out. */
  ignores?(item: Item): boolean;
  /** Items whose step is known to send nothing. */
  isFree?(item: Item): boolean;
  /** The key in reports, where the item's own lacks a prefix. */
  reportedKey?(item: Item): string;
  /** Called when a key has failed for good, so that no later slice will try it. */
  onGiveUp?(): void;
  /** Asked when a pass has ended. True goes through the items once more. */
  again?(run: ListingRun): boolean;
  /** Frees what a step has saved, when no step will take it up: its key is gone, skipped or has failed for good. */
  discard?(key: string, saved: Record<string, unknown>, run: Run): Promise<void>;
}
