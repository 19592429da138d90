import { mediaHandler, transformMedia } from "s3-seam/media";
import { memoryStore } from "s3-seam/stores";
import { afterEach, describe, expect, test, vi } from "vitest";
import { outage } from "../stores/flaky-store.mjs";
import { collect } from "../tooling/bodies.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { gate, gif, widthEngine } from "./engines.mjs";

const WIDE = { width: 7 };
const pause = () => new Promise<void>((resolve) => setTimeout(resolve, 20));
const down = () => ({ ...memoryStore(), put: () => Promise.reject(outage()) });
const called = async (options) => new Response((await transformMedia("a", WIDE, options)).body).text();
async function served(options) {
  const handler = mediaHandler({ ...options, basePath: "/", allowUnsigned: true, authorize: () => true, log() {} });
  return (await handler(new Request("http://app.example/a?width=7"))).text();
}
const ten = (optionsOf) => Promise.all(Array.from({ length: 10 }, (_, at) => (at % 2 ? called : served)(optionsOf())));
async function settingsFor(engine) {
  const store = memoryStore();
  await store.put("a", gif(), { contentType: "image/gif" });
  return { store, engines: [engine] };
}

afterEach(() => void vi.useRealTimers());

describe("transformMedia", () => {
  test("shares the handler's cache, until the source changes", async () => {
    const engine = widthEngine();
    const settings = await settingsFor(engine);
    expect(await transformMedia("a", WIDE, settings)).toMatchObject({ contentType: "image/gif", size: 1 });
    expect([await served(settings), await called(settings), engine.transform.mock.calls.length]).toEqual(["7", "7", 1]);
    await settings.store.put("a", gif("2"));
    expect([await called(settings), engine.transform.mock.calls.length]).toEqual(["7", 2]);
  });

  test("refuses what it cannot do, with a code", async () => {
    const settings = await settingsFor(widthEngine());
    await called(settings);
    const [cached] = await collect(settings.store.list({ prefix: "media-cache/" }));
    await settings.store.put("zipped", gif(), { contentEncoding: "gzip" });
    for (const [key, transform, options, code] of [
      ["absent", WIDE, settings, "NOT_FOUND"],
      [cached.key, WIDE, settings, "NOT_FOUND"],
      ["", WIDE, settings, "INVALID_KEY"],
      ["zipped", WIDE, settings, "UNSUPPORTED"],
      ["a", { widht: 1 }, settings, "INVALID_ARGUMENT"],
      ["a", WIDE, undefined, "CONFIG_INVALID"],
      ["a", WIDE, { ...settings, engines: [] }, "CONFIG_INVALID"],
      ["a", WIDE, { ...settings, limits: { concurrency: 0 } }, "CONFIG_INVALID"],
      ["a", WIDE, { ...settings, timeoutMs: 1 }, "INVALID_ARGUMENT"],
      ["a", WIDE, { ...settings, range: { length: 1 } }, "UNSUPPORTED"],
      ["a", WIDE, { ...settings, signal: AbortSignal.abort() }, "ABORTED"],
    ])
      expect(await codeOf(transformMedia(key, transform, options)), code).toBe(`STORAGE_${code}`);
  });
});

describe("ten calls at once", () => {
  test.each([
    ["bytes", pause, () => ({})],
    ["a stream", () => pause().then(() => new Blob(["7"]).stream()), () => ({})],
    ["bytes that the cache refuses", pause, () => ({ cache: down() })],
    ["a store that is made for each call", pause, ({ store }) => ({ store: { ...store } })],
  ])("run the engine once for %s, and keep nothing in memory", async (_, before, ownOf) => {
    const engine = widthEngine(before);
    const settings = await settingsFor(engine);
    expect(await ten(() => ({ ...settings, ...ownOf(settings) }))).toEqual(Array(10).fill("7"));
    expect(engine.transform).toHaveBeenCalledOnce();
    expect(globalThis[Symbol.for("s3-seam.turns.1")].queues.size).toBe(0);
  });

  test.each(["fails", "is aborted", "gives a stream that stalls"])("get a result if the first %s", async (fate) => {
    const [held, stop] = [gate(), new AbortController()];
    async function first() {
      await held.pass();
      if (fate === "fails") throw new Error("No.");
      return new ReadableStream({ pull: () => void vi.setSystemTime(Date.now() + 20_000) }, { highWaterMark: 0 });
    }
    const engine = widthEngine(vi.fn(pause).mockImplementationOnce(first));
    const settings = await settingsFor(engine);
    called({ ...settings, signal: stop.signal }).catch(() => {});
    await held.reached;
    const others = ten(() => settings);
    await pause();
    if (fate === "is aborted") stop.abort();
    held.open();
    expect([await others, engine.transform.mock.calls.length]).toEqual([Array(10).fill("7"), 2]);
  });
});

test("one who stops waiting takes nothing from the first", async () => {
  const [held, stop] = [gate(), new AbortController()];
  const settings = await settingsFor(widthEngine(held.pass));
  const first = called(settings);
  await held.reached;
  const second = codeOf(called({ ...settings, signal: stop.signal }));
  await pause().then(() => stop.abort());
  expect(await second).toBe("STORAGE_ABORTED");
  held.open();
  expect(await first).toBe("7");
});

test("a miss that is answered after the result has come does not run the engine again", async () => {
  const [held, engine] = [gate(), widthEngine(pause)];
  const settings = await settingsFor(engine);
  const get = (...args) => settings.store.get(...args).finally(held.pass);
  const first = called(settings);
  const late = pause().then(() => called({ ...settings, cache: { ...settings.store, get } }));
  await first.then(held.open);
  expect([await late, engine.transform.mock.calls.length]).toEqual(["7", 1]);
});

test("stores and engines that look alike never share a result", async () => {
  async function lookingAlike(text) {
    const inner = memoryStore();
    await inner.put("a", text, { contentType: "image/gif" });
    const head = async (key) => ({ ...(await inner.head(key)), etag: "same" });
    return { ...inner, head, get: (key) => inner.get(key) };
  }
  const [one, two] = [await lookingAlike("1"), await lookingAlike("2")];
  const echo = widthEngine((_, input) => pause().then(input.bytes));
  const calls = [
    [one, echo],
    [two, echo],
    [one, widthEngine()],
  ].map(([store, engine]) => called({ store, engines: [engine], cache: memoryStore() }));
  expect(await Promise.all(calls)).toEqual(["1", "2", "7"]);
});

test("each caller has bytes of its own", async () => {
  const settings = await settingsFor(widthEngine(() => pause().then(() => Buffer.from("7"))));
  const [one, other] = await Promise.all([1, 2].map(() => transformMedia("a", WIDE, settings)));
  (await one.body.getReader().read()).value.fill(0);
  expect(await new Response(other.body).text()).toBe("7");
});
