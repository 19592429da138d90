import { availableParallelism } from "node:os";
import { mediaHandler, mediaLibrary, transformMedia } from "s3-seam/media";
import { memoryStore } from "s3-seam/stores";
import { afterEach, expect, test, vi } from "vitest";
import { collect, MIB, sampleBytes, streamOf } from "../tooling/bodies.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { gate, gif, mp4, widthEngine } from "./engines.mjs";

const pause = () => new Promise<void>((resolve) => setTimeout(resolve, 20));
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at + 1));
const variants = () => ({ thumb: {} });

async function setUp(engine, limits = { concurrency: 1 }) {
  const store = memoryStore();
  await Promise.all([store.put("image", gif()), store.put("video", mp4())]);
  const settings = { store, engines: [engine], limits };
  const make = (key, transform, own?) => transformMedia(key, transform, { ...settings, ...own });
  return { store, settings, make, library: mediaLibrary({ ...settings, prefix: "m", variants }) };
}

afterEach(() => void vi.useRealTimers());

test("the library, the handler and transformMedia share one limit", async () => {
  const engine = widthEngine(pause);
  const { settings, make, library } = await setUp(engine, { concurrency: 2 });
  const handler = mediaHandler({ ...settings, basePath: "/", allowUnsigned: true, authorize: () => true });
  const each = (n) => [
    library.insert(gif(n)),
    handler(new Request(`http://app.example/image?height=${n}`)),
    make("image", { width: n }),
  ];
  await Promise.all(times(4, each).flat());
  expect([engine.peak, engine.transform.mock.calls.length]).toEqual([2, 12]);
});

test("there is a limit by default", async () => {
  const [held, limit] = [gate(), Math.max(availableParallelism(), 4)];
  const engine = widthEngine(held.pass);
  const { make } = await setUp(engine, {});
  const all = Promise.all(times(limit + 5, (width) => make("image", { width })));
  await vi.waitUntil(() => engine.running >= 4).then(pause);
  held.open();
  await all;
  expect(engine.peak).toBeLessThanOrEqual(limit);
});

test("slow videos hold up neither an image nor a poster", async () => {
  const held = gate();
  const { make } = await setUp(widthEngine(({ format }) => (format === "webm" ? held.pass() : undefined)));
  const videos = times(3, (width) => make("video", { width, format: "webm" }));
  await held.reached;
  await Promise.all([make("image", {}), make("video", { format: "gif" })]);
  held.open();
  await Promise.all(videos);
});

test("a call that waits reads no source, uses none of its time, and stops at its signal", async () => {
  const [held, stop] = [gate(), new AbortController()];
  const engine = widthEngine(({ width }, input) => (width === 1 ? held.pass() : input.bytes()));
  const { store, make } = await setUp(engine);
  await store.put("typed", gif(), { contentType: "image/gif" });
  const first = make("image", { width: 1 });
  await held.reached;
  const get = vi.spyOn(store, "get");
  const patient = make("typed", { width: 2 }, { limits: { concurrency: 1, timeoutMs: 1000 } });
  const stopped = codeOf(make("typed", { width: 3 }, { signal: stop.signal }));
  await new Promise((resolve) => setTimeout(resolve, 1100));
  stop.abort();
  expect([await stopped, get.mock.calls.filter(([key]) => key === "typed")]).toEqual(["STORAGE_ABORTED", []]);
  held.open();
  await Promise.all([first, patient]);
  expect(engine.transform).toHaveBeenCalledTimes(2);
});

test.each(["goes on after an abort", "gives a stream that the cache never reads"])(
  "an engine that %s keeps its place until its time is up",
  async (fate) => {
    const [held, stop] = [gate(), new AbortController()];
    const isAborted = fate.includes("abort");
    const engine = widthEngine(vi.fn().mockImplementationOnce(isAborted ? held.pass : () => new ReadableStream()));
    const { make } = await setUp(engine);
    make("image", { width: 1 }, { signal: stop.signal, cache: { ...memoryStore(), put: held.pass } }).catch(() => {});
    await held.reached;
    if (isAborted) stop.abort();
    const next = make("image", { width: 2 });
    await pause();
    expect(engine.transform).toHaveBeenCalledOnce();
    vi.setSystemTime(Date.now() + 20_000);
    await next;
    held.open();
  },
);

test("a result that its caller never reads holds no place", async () => {
  const { make } = await setUp(widthEngine(() => new Blob(["made"]).stream()));
  for (const width of [1, 2, 3]) expect((await make("image", { width })).size).toBe(4);
});

test("an insert that has begun goes before those that have not", async () => {
  const order = [];
  const see = (input) => input.bytes().then((bytes) => order.push(bytes.at(-1) - 48) && pause());
  const engine = widthEngine((_, input) => see(input));
  engine.inspect = (input) => see(input).then(() => ({}));
  const { library } = await setUp(engine);
  await Promise.all(times(6, (n) => library.insert(gif(n))));
  expect(order.lastIndexOf(order[0])).toBeLessThan(4);
});

test("of a burst of streams, only a few wait in memory", async () => {
  const held = gate();
  const grayscale = () => held.pass().then(() => sampleBytes(4096));
  const { store, library } = await setUp({ ...widthEngine(), grayscale });
  const sourceOf = (n) => streamOf(gif(`${n}`.repeat(MIB)));
  const inserts = times(7, (n) => library.insert(sourceOf(n)));
  await vi.waitUntil(async () => (await collect(store.list({ prefix: "m/v1/files/" }))).length === 3, 20_000);

  let ended = 0;
  async function* counted(n) {
    yield* sourceOf(n);
    ended++;
  }
  const queries = times(7, (n) => library.query(counted(n)));
  await vi.waitUntil(() => ended >= 4, 20_000).then(pause);
  expect(ended).toBe(4);
  held.open();
  await Promise.all(queries);
  expect((await Promise.all(inserts)).map(({ size }) => size)).toEqual(Array(7).fill(MIB + 14));
});
