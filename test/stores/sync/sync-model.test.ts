import { setImmediate as turn } from "node:timers/promises";
import * as fc from "fast-check";
import { S3SeamError } from "s3-seam";
import { syncStores } from "s3-seam/stores";
import { expect, test } from "vitest";
import { outage } from "../flaky-store.mjs";
import { contentsOf, fill, watched } from "./sync-fixture.mjs";

const key = fc.string({ unit: fc.constantFrom("a", "b", "/x", "\ufffd", "\u{1f600}"), minLength: 1, maxLength: 3 });
const contents = fc.dictionary(key, fc.constantFrom("1", "2", "three"), { maxKeys: 25, size: "max" });

const slice = fc.record({
  concurrency: fc.integer({ min: 1, max: 6 }),
  maxRequests: fc.option(fc.integer({ min: 4, max: 20 }), { nil: undefined }),
  fault: fc.constantFrom("none", "once", "down", "credentials", "hostLimit", "abort"),
  /** The call to a store at which the fault comes. */
  at: fc.nat(60),
  /** The slice's cursor is lost, as when a Worker dies, so that the one before it is used again. */
  isLost: fc.boolean(),
});

const world = fc.record({
  source: contents,
  target: contents,
  deletes: fc.boolean(),
  overwrite: fc.boolean(),
  exclude: fc.constantFrom([], [/^b/]),
  delays: fc.array(fc.nat(3), { minLength: 7, maxLength: 7 }),
  slices: fc.array(slice, { maxLength: 8 }),
});

const FAULTS = {
  once: outage(),
  down: outage(),
  credentials: new S3SeamError("STORAGE_CREDENTIALS_FAILED", "No."),
  hostLimit: new Error("Too many subrequests."),
};

function modelOf({ source, target, deletes, overwrite, exclude }) {
  const isSelected = ([name]) => !exclude.some((pattern) => pattern.test(name));
  const kept = Object.entries(target).filter((entry) => !deletes || !isSelected(entry) || entry[0] in source);
  const copied = Object.entries(source).filter((entry) => isSelected(entry) && (overwrite || !(entry[0] in target)));
  return Object.fromEntries([...kept, ...copied]);
}

async function check(given) {
  const [to, from] = [await watched(given.target), await watched()];
  await fill(from.inner, given.source);
  const [model, reported] = [modelOf(given), new Set()];
  const job = { delete: given.deletes, overwrite: given.overwrite, exclude: given.exclude };
  let cursor;

  for (const { fault, at, isLost, ...limits } of [...given.slices, { fault: "none" }]) {
    const stop = new AbortController();
    let [calls, last] = [0];
    from.before = to.before = async (_method, name) => {
      const number = calls++;
      for (let turns = given.delays[number % 7]; turns; turns--) await turn();
      if (fault === "abort" && number === at) stop.abort();
      // A probe that cannot be removed is left, which is no matter for this model.
      if (FAULTS[fault] && (fault === "once" ? number === at : number >= at) && !name.includes(".s3-seam"))
        throw FAULTS[fault];
    };
    const onProgress = (progress) => {
      last = progress;
      if (progress.action === "fail") reported.add(progress.key);
    };
    const report = await syncStores(from, to, { ...job, ...limits, cursor, onProgress, signal: stop.signal }).catch(
      (error) => {
        if (fault === "none") expect(error.message).toContain("maxRequests is too small");
        return { cursor: last?.cursor ?? cursor };
      },
    );
    // Whatever happens, a key holds what it held or what it should.
    const now = await contentsOf(to.inner);
    for (const name of Object.keys({ ...given.target, ...now }).filter((each) => !each.includes(".s3-seam"))) {
      expect([given.target[name], model[name]]).toContain(now[name]);
    }
    if (report.done) {
      const missed = Object.keys({ ...model, ...now }).filter((name) => now[name] !== model[name]);
      // Extra keys may stay only if a failed key is still as it was, and not if a later slice has copied it.
      const hasFailedCopy = [...reported].some((name) => name in given.source && now[name] === given.target[name]);
      const isExplained = (name) => reported.has(name) || (hasFailedCopy && !(name in model));
      expect(missed.filter((name) => !isExplained(name) && !name.includes(".s3-seam"))).toEqual([]);
      expect(await contentsOf(from.inner)).toEqual({ ...given.source });
      return;
    }
    if (!isLost) cursor = report.cursor;
  }
  expect.unreachable("The last slice has no limit and no fault.");
}

test("through faults and restarts, every key ends as the model says or has been reported", async () => {
  await fc.assert(fc.asyncProperty(world, check), { seed: 17, numRuns: 150 });
});
