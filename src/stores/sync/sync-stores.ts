import { wellFormed } from "../../core/options/arguments.js";
import { checkOptions, type OptionNames } from "../../core/options/check-options.js";
import { CHECKING, CHECKSUM, CONDITIONS, DELIMITER, PREFIX } from "../../core/options/other-names.js";
import { checkStore } from "../any-store.js";
import type { Store } from "../store.js";
import type { SyncReport, WalkOptions } from "./job.js";
import { SyncJob } from "./sync-job.js";
import { walk } from "./walk.js";
import { checkFlag, WALK_NAMES } from "./walk-options.js";

/** Options of `syncStores`. */
export interface SyncOptions extends WalkOptions {
  /** Only keys of the source that start with this. End a folder's name with `/`. */
  prefix?: string;
  /** Replaces `prefix` in the destination's keys. Default: `prefix`. */
  toPrefix?: string;
  /** Also delete keys that the source lacks, after the copies, and only if none of those failed. Default false. */
  delete?: boolean;
  /** `false` never replaces an existing key. It uses `writeOnce` if it can, or else a HEAD check. Default true. */
  overwrite?: boolean;
}

export const SYNC_NAMES: OptionNames = {
  takes: [
    {
      prefix: new RegExp(`${PREFIX.source}|^(?:from|source|src)prefix$`),
      toPrefix: /^(?:dest(?:ination)?|dst|target)prefix$/,
      delete: /^(?:del|remove|prune|mirror|delete(?:extra(?:neous|s)?|removed|missing))=true$/,
      overwrite:
        /^(?:(?:writeonce|ifnotexists?|no(?:overwrite|clobber)|(?:ignore|skip)existing)=true|(?:allowoverwrite|upsert)=false)$/,
    },
    ...WALK_NAMES.takes,
  ],
  lacks: [
    ...WALK_NAMES.lacks,
    CHECKSUM,
    CHECKING,
    CONDITIONS,
    DELIMITER,
    /^(?:maxdeletes?|(?:move|deletesource|deleteexcluded|sizeonly)=true)$/,
  ],
};

/**
 * Makes one store, or a prefix of it, match another. Bytes, encodings and attributes are copied as they are stored.
 * With `maxRequests` or `maxDurationMs` it does a slice of the work, and returns a `cursor` to resume from.
 *
 * A key that fails is in the report's `failed`, and is not thrown.
 *
 * @throws `STORAGE_INVALID_ARGUMENT` for a source and destination that overlap, another job's cursor, or a
 * `maxRequests` too small for one key.
 * @throws A store's own error if its listing fails, or if it is down and a call with a cursor makes no progress.
 * @example
 * const { copied, failed } = await syncStores(s3Store({ env }), s3Store({ target }), { prefix: "photos/" });
 */
export async function syncStores(from: Store, to: Store, options: SyncOptions = {}): Promise<SyncReport> {
  const { prefix = "", toPrefix = prefix } = checkOptions(options, SYNC_NAMES);
  const source = { store: checkStore("from", from), prefix: wellFormed("prefix", prefix) };
  const target = { store: checkStore("to", to), prefix: wellFormed("toPrefix", toPrefix) };
  const deletes = checkFlag("delete", options.delete, false);
  const overwrites = checkFlag("overwrite", options.overwrite, true);
  return walk(new SyncJob(source, target, { deletes, overwrites }), options);
}
