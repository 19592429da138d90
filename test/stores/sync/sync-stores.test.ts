import { S3SeamError } from "s3-seam";
import { diskStore } from "s3-seam/node";
import { memoryStore, mirrorStores, syncStores } from "s3-seam/stores";
import { afterEach, describe, expect, test, vi } from "vitest";
import { collect } from "../../tooling/bodies.mjs";
import { codeOf, failureOf } from "../../tooling/failure.mjs";
import { scratchFolder } from "../../tooling/scratch.mjs";
import { outage } from "../flaky-store.mjs";
import { asService, contentsOf, fill, inSlices, keysOf, md5, numbered, sum, watched } from "./sync-fixture.mjs";

const failing = (method, failedKey, error = outage()) => {
  return (called, key) => (called === method && key === failedKey ? Promise.reject(error) : undefined);
};

afterEach(() => void vi.useRealTimers());

describe("copying", () => {
  test("a prefix is copied under another with its attributes, and a second run only lists", async () => {
    const [from, to] = [await watched(["a", "in/", "in/\u{1f600}", "in/\ufffd", "z"]), await watched(["kept"])];
    const attributes = { contentType: "a/b", cacheControl: "no-store", metadata: { name: "é" } };
    await from.put("in/x", "x", attributes);
    const options = { prefix: "in/", toPrefix: "" };
    const report = await syncStores(from, to, options);
    expect(report).toEqual({ done: true, copied: 3, copiedBytes: 14, skipped: 0, deleted: 0, failed: [] });
    expect(await keysOf(to)).toEqual(["kept", "x", "\ufffd", "\u{1f600}"]);
    expect(await to.head("x")).toMatchObject(attributes);

    from.calls.length = to.calls.length = 0;
    expect(await syncStores(from, to, options)).toMatchObject({ copied: 0, skipped: 3 });
    expect([from.calls, to.calls]).toEqual([["list"], ["list"]]);
  });

  test("a change of the same size straight after a copy is found, between memory and disk", async () => {
    const [from, to] = [memoryStore(), diskStore({ directory: scratchFolder() })];
    for (const text of ["1", "2", "3", "4"]) {
      await from.put("a", text);
      expect([(await syncStores(from, to)).copied, (await syncStores(from, to)).copied]).toEqual([1, 0]);
      expect(await contentsOf(to)).toEqual({ a: text });
    }
  });

  test("filters see the key without its prefix, and exclude wins", async () => {
    const [from, to] = [await watched(["p/a.jpg", "p/b.png", "p/c.txt", "p/d/e.jpg", "p/x.jpg"]), memoryStore()];
    const filters = { include: ["*.jpg", /png$/g], exclude: (key) => key === "x.jpg" };
    expect(await syncStores(from, to, { prefix: "p/", ...filters })).toMatchObject({ copied: 2, skipped: 0 });
    expect(await keysOf(to)).toEqual(["p/a.jpg", "p/b.png"]);
  });

  test("records in a .s3-seam folder are neither copied nor deleted", async () => {
    const [from, to] = [await watched(["a", "up/.s3-seam/tus/1"]), await watched([".s3-seam/health/1"])];
    await syncStores(from, to, { delete: true });
    expect(await keysOf(to)).toEqual([".s3-seam/health/1", "a"]);
  });

  test("a dry run reports each key as a real one does, and writes nothing", async () => {
    const [from, to] = [await watched({ a: "new", b: "b" }), await watched({ b: "b", c: "old" })];
    const run = async (dryRun) => {
      const events = [];
      const onProgress = (event) => events.push(event);
      return [await syncStores(from, to, { delete: true, concurrency: 1, dryRun, onProgress }), events];
    };
    const [report, events] = await run(true);
    expect(to.calls.filter((call) => call === "put" || call === "delete")).toEqual([]);
    expect(events.map(({ key, action, size }) => `${action} ${key} ${size}`)).toEqual([
      "copy a 3",
      "skip b 1",
      "delete c 3",
    ]);
    expect(await run(false)).toEqual([report, events]);
  });

  test.each([[[]], [["writeOnce"]]])(
    "overwrite: false spares a key that appears meanwhile, lacking %j",
    async (lacks) => {
      const [from, to] = [await watched({ a: "new", b: "new", c: "new" }), await watched({ a: "theirs" })];
      to.lacks = lacks;
      to.before = (method, key) => method !== "list" && key === "b" && to.inner.put("b", "theirs");
      expect(await syncStores(from, to, { overwrite: false })).toMatchObject({ copied: 1, skipped: 2, failed: [] });
      expect(await contentsOf(to.inner)).toEqual({ a: "theirs", b: "theirs", c: "new" });
    },
  );

  test("a source that vanishes is skipped, and a key that fails is reported", async () => {
    const [from, to] = [await watched(["p/a", "p/b", "p/c"]), await watched()];
    from.before = (method, key) => method !== "list" && key === "p/a" && from.inner.delete(key);
    to.before = failing("put", "q/b", new S3SeamError("STORAGE_NOT_FOUND", "No upload."));
    const report = await syncStores(from, to, { prefix: "p/", toPrefix: "q/" });
    expect(report).toMatchObject({ done: true, copied: 1, skipped: 1 });
    expect(report.failed).toMatchObject([{ key: "p/b", code: "STORAGE_NOT_FOUND", message: "No upload." }]);
  });
});

describe("on services that keep time to the second", () => {
  const ETAGS = { md5, multipart: (text) => `${md5(text)}-2`, kms: (text) => md5(`secret ${text}`) };
  const later = (ms) => vi.setSystemTime(Date.now() + ms);

  async function synced(kind) {
    vi.setSystemTime(1_800_000_000_100);
    const [from, to] = [asService(await watched(numbered(40)), md5), asService(await watched(), ETAGS[kind])];
    later(5000);
    await syncStores(from, to);
    from.calls.length = to.calls.length = 0;
    return [from, to];
  }

  test.each([
    ["md5", ["list"]],
    ["multipart", ["list"]],
    ["kms", ["list", "head", "get"]],
  ])("with ETags of %s, a second run costs %j", async (kind, calls) => {
    const [from, to] = await synced(kind);
    expect(await syncStores(from, to)).toMatchObject({ copied: 0, skipped: 40 });
    expect([from.calls, to.calls]).toEqual([calls, calls]);
  });

  test.each(Object.keys(ETAGS))("with ETags of %s, changes in the second of the copy are found", async (kind) => {
    const [from, to] = await synced(kind);
    later(300);
    await from.put("0007", "same");
    await from.put("0009", "0009", { metadata: { only: "this" } });
    later(5000);
    expect((await syncStores(from, to)).copied).toBe(2);
    expect([(await contentsOf(to))["0007"], (await to.head("0009")).metadata]).toEqual(["same", { only: "this" }]);
  });

  test("a destination that was overwritten at the same size is put right", async () => {
    const [from, to] = await synced("md5");
    later(5000);
    await fill(to, { "0003": "else", "0004": "else" });
    expect((await syncStores(from, to)).copied).toBe(2);
    expect(await contentsOf(to)).toEqual(await contentsOf(from));
  });

  test("a sync the other way copies nothing", async () => {
    const [from, to] = await synced("md5");
    expect(await syncStores(to, from)).toMatchObject({ copied: 0, skipped: 40 });
  });

  test("an object of this very second needs no second look", async () => {
    const [from, to] = [asService(await watched(["a"]), md5), asService(await watched(), ETAGS.multipart)];
    await syncStores(from, to);
    to.calls.length = 0;
    expect([(await syncStores(from, to)).copied, to.calls]).toEqual([0, ["list"]]);
  });
});

describe("deleting", () => {
  test("only when asked, under the prefix, and not what a filter leaves out", async () => {
    const [from, to] = [await watched(["p/b"]), await watched(["o", "p/a", "p/c.keep", "p/d", "q"])];
    expect((await syncStores(from, to, { prefix: "p/" })).deleted).toBe(0);
    expect((await syncStores(from, to, { prefix: "p/", delete: true, exclude: "*.keep" })).deleted).toBe(2);
    expect(await keysOf(to)).toEqual(["o", "p/b", "p/c.keep", "q"]);
  });

  test.each(["source", "destination"])("nothing goes when the %s's listing fails at its very end", async (side) => {
    const [from, to] = [await watched(numbered(30)), await watched(["!extra", "0029"])];
    (side === "source" ? from : to).before = failing("list", "0029");
    expect(await codeOf(inSlices(from, to, { delete: true, maxRequests: 12 }))).toBe("STORAGE_NETWORK_ERROR");
    expect(await to.head("!extra")).not.toBeNull();
  });

  test.each([
    ["refused", new S3SeamError("STORAGE_INVALID_KEY", "No."), undefined],
    ["refused in an earlier slice", new S3SeamError("STORAGE_INVALID_KEY", "No."), 8],
    ["cut off", outage(), undefined],
  ])("a renamed object keeps its old copy while its new one is %s", async (_, error, maxRequests) => {
    const [from, to] = [await watched(["!new name", ...numbered(20)]), await watched(["old name"])];
    to.before = failing("put", "!new name", error);
    const reports = await inSlices(from, to, { delete: true, maxRequests });
    expect(reports.flatMap(({ failed }) => failed)).toMatchObject([{ key: "!new name" }]);
    expect(await keysOf(to)).toEqual([...numbered(20), "old name"]);

    to.before = () => {};
    expect(await syncStores(from, to, { delete: true })).toMatchObject({ copied: 1, deleted: 1 });
  });

  test("nothing goes on a listing that is out of order", async () => {
    const [from, to] = [await watched(["a", "b"]), await watched(["!extra", "a", "b"])];
    from.list = async function* () {
      for (const key of ["b", "a"]) yield await from.head(key);
    };
    expect((await failureOf(syncStores(from, to, { delete: true }))).message).toContain("out of order");
    expect(await keysOf(to)).toEqual(["!extra", "a", "b"]);
  });

  test("a key that the source's listing missed stays, as does one that the source cannot answer for", async () => {
    const [from, to] = [await watched(["a"]), await watched(["a", "b", "c"])];
    from.list = async function* () {};
    from.before = failing("head", "b");
    expect(await syncStores(from, to, { delete: true })).toMatchObject({ deleted: 1, failed: [{ key: "b" }] });
    expect(await keysOf(to)).toEqual(["a", "b"]);
  });

  test.each([
    ["a/", "a/", false],
    ["a/", "a/b/", false],
    ["a/b/", "", false],
    ["a/", "a/", true],
    ["a/", "a/b/", true],
    ["a/b/", "a/", true],
  ])("ends %j and %j of one store are refused (behind a wrapper: %s)", async (prefix, toPrefix, isWrapped) => {
    const store = await watched(["a/1", "a/b/2"]);
    const [from, to] = isWrapped ? [store, store.inner] : [store.inner, store.inner];
    for (const deletes of [false, true]) {
      const error = await failureOf(syncStores(from, to, { prefix, toPrefix, delete: deletes }));
      expect([error.code, error.message]).toEqual(["STORAGE_INVALID_ARGUMENT", expect.stringContaining("one place")]);
    }
    expect(await keysOf(store)).toEqual(["a/1", "a/b/2"]);
  });
});

describe("slices", () => {
  test("stores that send nothing are charged for their pages and writes", async () => {
    const [from, to] = [await fill(memoryStore(), numbered(40)), await fill(memoryStore(), numbered(20, "x"))];
    const reports = await inSlices(from, to, { maxRequests: 22, delete: true });
    expect(reports.slice(0, 4).map(({ copied }) => copied)).toEqual([10, 10, 10, 10]);
    expect([sum(reports, "deleted"), sum(reports, "skipped")]).toEqual([20, 0]);
    expect(await contentsOf(to)).toEqual(await contentsOf(from));
  });

  test("a slice lists little more than the last one got through, and goes on if that is too little", async () => {
    const [from, to] = [await watched(numbered(300)), await watched(numbered(300).slice(6))];
    const { cursor } = await syncStores(from, to, { maxRequests: 12 });
    const list = vi.spyOn(from, "list");
    expect(await syncStores(from, to, { cursor })).toMatchObject({ done: true, copied: 1, skipped: 294 });
    expect(list.mock.calls.map(([{ limit }]) => limit)).toEqual([60, undefined]);
  });

  test("a cursor can be used twice, and by no other job", async () => {
    const [from, to] = [await watched(numbered(10)), await watched()];
    const { cursor } = await syncStores(from, to, { maxRequests: 8 });
    expect((await syncStores(from, to, { cursor })).copied).toBe(7);
    expect(await syncStores(from, to, { cursor })).toMatchObject({ done: true, copied: 0, skipped: 7 });
    const others = [{ prefix: "0" }, { toPrefix: "x" }, { delete: true }, { overwrite: false }, { dryRun: true }];
    const damaged = ["", "0003", 3, cursor.slice(0, -1), cursor.replace(".e", ".f"), cursor.replace("v1", "v2")];
    for (const options of [...others, ...damaged.map((each) => ({ cursor: each }))]) {
      const error = await failureOf(syncStores(from, to, { cursor, ...options }));
      expect([error.code, error.message]).toEqual(["STORAGE_INVALID_ARGUMENT", expect.stringContaining("The cursor")]);
    }
  });

  test("a write that reached only some of a mirror's members is made again", async () => {
    const [from, a, b] = [await watched(["1", "2"]), await watched(), await watched()];
    const to = mirrorStores({ stores: { a, b } });
    const put = vi.spyOn(b, "put").mockImplementationOnce(b.inner.put);
    put.mockImplementationOnce(async (_key, body) => {
      await collect(body);
      await vi.waitUntil(() => a.head("2"));
      throw new Error("Too many subrequests.");
    });
    const { cursor } = await syncStores(from, to, { concurrency: 1 });
    expect(await syncStores(from, to, { cursor })).toMatchObject({ done: true, copied: 1 });
    expect(await keysOf(b)).toEqual(["1", "2"]);
  });

  test("after an abort, the last progress has the cursor", async () => {
    const [from, to, stop] = [await watched(numbered(60)), await watched(), new AbortController()];
    let last;
    const onProgress = (progress) => {
      last = progress;
      if (progress.copied === 20) stop.abort();
    };
    expect(await codeOf(syncStores(from, to, { signal: stop.signal, onProgress }))).toBe("STORAGE_ABORTED");
    const rest = await syncStores(from, to, { cursor: last.cursor });
    expect(last.copied + rest.copied + rest.skipped).toBe(60);
    expect(await keysOf(to)).toEqual(numbered(60));
  });
});

test.each([
  [{ delete: "false" }, "delete must be true or false"],
  [{ dryRun: "yes" }, "dryRun must be true or false"],
  [{ dry_run: true }, "Use dryRun"],
  [{ ignore: "*.tmp" }, "Use exclude"],
  [{ destinationPrefix: "a/" }, "Use toPrefix"],
  [{ writeOnce: true }, "Use overwrite"],
  [{ maxSubrequests: 50 }, "Use maxRequests"],
  [{ limit: 5 }, "Leave it out"],
  [{ prefix: 5 }, "prefix must be"],
  [{ concurrency: 0 }, "concurrency must be"],
  [{ maxRequests: 1.5 }, "maxRequests must be"],
  [{ maxRequests: 1 }, "maxRequests is too small"],
  [{ maxDurationMs: Number.NaN }, "maxDurationMs must be"],
  [{ exclude: null }, "exclude must be"],
  [{ include: async () => false }, "not async"],
  [{ onProgress: true }, "onProgress must be"],
])("%o is refused, and nothing changes", async (options, message) => {
  const [from, to] = [await watched(["a"]), await watched(["b"])];
  expect((await failureOf(syncStores(from, to, { delete: true, ...options }))).message).toContain(message);
  expect(await keysOf(to)).toEqual(["b"]);
});
