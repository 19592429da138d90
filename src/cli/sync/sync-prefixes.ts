// `sync` between two ends in storage.
import { ignore } from "../../core/async/callbacks.js";
import { syncStores } from "../../stores/sync/sync-stores.js";
import type { SyncProgress } from "../../stores/sync/walk.js";
import { shown } from "../terminal/printable.js";
import { type Batch, requireDone } from "./batch.js";
import { hasKeys, nothingUnder, objectSizes, type Remote, urlOf, within } from "./remote.js";

export async function syncPrefixes(batch: Batch, from: Remote, to: Remote): Promise<boolean> {
  const { flags, signal } = batch.invocation;
  // A prefix that is mistyped looks just like one that is empty.
  if (flags.delete && !(await hasKeys(from, signal)) && (await hasKeys(to, signal))) {
    throw nothingUnder(from, "Check the prefix. Nothing was removed");
  }
  batch.measure((stop) => objectSizes(from, batch.selection, stop));

  let printing = Promise.resolve();
  function print(action: "copy" | "delete", key: string, size: number): void {
    const name = key.slice((action === "copy" ? from : to).key.length);
    const [source, target] = [action === "copy" ? urlOf(within(from, name)) : undefined, urlOf(within(to, name))];
    const subject = source ? `${shown(source)} to ${shown(target)}` : shown(target);
    printing = batch.done(action, subject, { key: to.key + name, from: source, to: target, size });
    // A failure to write fails every later write too, and so the last.
    printing.catch(ignore);
  }
  function onProgress(progress: SyncProgress): void {
    const { action, key, size } = progress;
    if (action === "fail") batch.hearOfFailure(progress);
    else if (action === "skip") batch.skip();
    else print(action, key, size);
    if (action !== "delete") batch.advance(size || 0, action === "copy");
  }
  return batch.run(async () => {
    const report = await syncStores(from.store, to.store, {
      prefix: from.key,
      toPrefix: to.key,
      include: batch.selection.has,
      delete: !!flags.delete,
      overwrite: !flags["no-overwrite"],
      dryRun: batch.isDryRun,
      concurrency: batch.concurrency,
      signal,
      onProgress,
    });
    await printing;
    requireDone(report);
    if (flags.delete && report.failed.length && !report.deleted)
      batch.note("Nothing was removed, because of the failures.");
    if (!Object.values(batch.totals).some(Boolean) && batch.selection.isWhole) batch.note(nothingUnder(from).message);
  });
}
