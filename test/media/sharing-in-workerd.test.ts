import { afterAll, expect, test, vi } from "vitest";
import { fromRoot } from "../runtimes/bundle.mjs";
import { startBareWorkerd } from "../tooling/bare-workerd.mjs";
import { gif } from "./engines.mjs";

const { origin, stop } = await startBareWorkerd(fromRoot("test/media/workerd/sharing-worker.mjs"), {});
afterAll(stop);
const ask = async (path, init?) => (await fetch(origin + path, init)).text();
const state = async () => JSON.parse(await ask("/state"));
const ten = (query) =>
  Promise.all(Array.from({ length: 10 }, (_, at) => ask(`${["/served/a", "/called", "/anew"][at % 3]}?${query}`)));
await ask("/start");

test.each([
  ["bytes", 1, ""],
  ["a stream", 2, "&height=1"],
])("ten requests run the engine once for %s", async (_, width, more) => {
  const { arrived } = await state();
  const all = ten(`width=${width}${more}`);
  await vi.waitUntil(async () => (await state()).arrived === arrived + 10, 20_000);
  await ask(`/open?width=${width}`);
  expect([await all, (await state()).runs[width]]).toEqual([Array(10).fill(`width ${width}`), 1]);
});

test("a request that is dropped gives up both its result and the engine's only place", async () => {
  await ask("/dropped?width=3");
  expect([await ten("width=3"), (await state()).runs[3]]).toEqual([Array(10).fill("width 3"), 2]);
});

test("an insert answers with its id, keeps its place while it works, and ends under waitUntil", async () => {
  const id = await ask("/insert?width=4", { method: "POST", body: gif() });
  await vi.waitUntil(async () => (await state()).runs[4], 20_000);
  await ask("/open?width=5");
  const next = ask("/called?width=5");
  // Longer than a lease lasts unless it is renewed.
  await new Promise((resolve) => setTimeout(resolve, 2500));
  expect([await ask(`/entry/${id}`), (await state()).runs[5]]).toEqual(["null", undefined]);
  await ask("/open?width=4");
  expect(await next).toBe("width 5");
  await vi.waitUntil(async () => JSON.parse(await ask(`/entry/${id}`))?.variants.thumb, 20_000);
});
