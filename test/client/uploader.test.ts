import { createElement, useSyncExternalStore } from "react";
import { renderToString } from "react-dom/server";
import { createUploader } from "s3-seam/client";
import { derived, get } from "svelte/store";
import { afterEach, describe, expect, test, vi } from "vitest";
import * as faults from "../tooling/faults.mjs";
import { call, mapStorage, part, sampleFile, startEndpoint, until } from "./fixture.mjs";

afterEach(() => vi.unstubAllGlobals());

const named = (...names) => names.map((name, seed) => sampleFile(10, seed, name));
const statesOf = ({ files }) => files.map(({ state }) => state);

async function startUploader(own?, policy?) {
  const endpoint = await startEndpoint(policy);
  const uploader = createUploader({ ...endpoint.options, ...own });
  const states = () => statesOf(uploader.getSnapshot());
  return { ...endpoint, uploader, states, idOf: (index) => uploader.getSnapshot().files[index].id };
}

/** One that sends nothing. */
const waiting = (own?) => createUploader({ endpoint: "/api", autoStart: false, ...own });

describe("the queue", () => {
  test("runs a few files at once, in order, and reports each that is stored", async () => {
    const onUploaded = vi.fn(() => Promise.reject(new Error()));
    const { uploader, states, expectStored } = await startUploader({ limit: 2, onUploaded });
    const chosen = [4500, 0, 2000, 10].map((size) => sampleFile(size, size, `${size}.bin`));
    const running = [];
    uploader.subscribe((seen) => running.push(statesOf(seen).filter((state) => !/queued|done/.test(state)).length));
    uploader.add(chosen);
    expect(states()).toEqual(["starting", "starting", "queued", "queued"]);
    const { files, ...totals } = await uploader.whenIdle();
    expect([totals, Math.max(...running)]).toEqual([{ loaded: 6510, total: 6510, isBusy: false }, 2]);
    for (const [index, file] of files.entries()) {
      await expectStored(file.uploaded, chosen[index]);
      expect(onUploaded).toHaveBeenCalledWith(file.uploaded, file);
    }
    expect(onUploaded).toHaveBeenCalledTimes(4);
  });

  test("gives a paused file's turn to the next, and the file then goes on where it was", async () => {
    const { uploader, proxy, states, idOf, count, sentParts } = await startUploader({ limit: 1, concurrency: 1 });
    proxy.inject(part(3), faults.stallBeforeRequest);
    uploader.add([sampleFile(), ...named("b")]);
    await until(() => expect(proxy.seen(part(3))).toHaveLength(1));
    uploader.pause(idOf(0));
    uploader.resume(idOf(0));
    expect(states()).toEqual(["queued", "starting"]);
    uploader.pause(idOf(0));
    expect((await uploader.whenIdle()).files).toMatchObject([{ state: "paused", loaded: 2000 }, { state: "done" }]);
    uploader.resume();
    expect(statesOf(await uploader.whenIdle())).toEqual(["done", "done"]);
    expect([count("start"), sentParts()]).toEqual([2, [1, 1, 2, 3, 3, 4, 5]]);
  });

  test("starts by hand with autoStart: false", async () => {
    const { uploader, proxy } = await startUploader({ autoStart: false });
    uploader.add(named("a", "b"));
    expect([statesOf(await uploader.whenIdle()), proxy.seen()]).toEqual([["paused", "paused"], []]);
    uploader.resume();
    expect(statesOf(await uploader.whenIdle())).toEqual(["done", "done"]);
  });

  test("cancels a file that is removed on its way, and leaves a stored one stored", async () => {
    const onUploaded = vi.fn();
    const { uploader, proxy, states, storedKeys } = await startUploader({ limit: 1, onUploaded });
    proxy.inject(part(3), faults.stallBeforeRequest);
    uploader.add([...named("a"), sampleFile(), ...named("c")]);
    await until(() => expect(proxy.seen(part(3))).toHaveLength(1));
    uploader.remove();
    expect(states()).toEqual([]);
    await until(async () => expect(await storedKeys()).toEqual([onUploaded.mock.calls[0][0].key]));
  });

  test("is cancelled as a whole by its signal", async () => {
    const controller = new AbortController();
    const { uploader } = await startUploader({ limit: 1, signal: controller.signal });
    uploader.add(named("a", "b"));
    controller.abort();
    expect((await uploader.whenIdle()).files).toMatchObject(Array(2).fill({ state: "cancelled", canRetry: false }));
  });
});

describe("a file that fails", () => {
  test.each([
    ["retry", ({ uploader }) => uploader.retry()],
    ["adding it again", ({ uploader }) => uploader.add(uploader.getSnapshot().files[0].file)],
  ])("sends only its missing parts after %s", async (_name, again) => {
    const app = await startUploader({ storage: mapStorage(), retry: false, concurrency: 1, maxFiles: 1 });
    app.proxy.inject(part(3), faults.resetBeforeRequest);
    app.uploader.add(sampleFile());
    expect(await app.uploader.whenIdle()).toMatchObject({ total: 4500, files: [{ state: "failed", canRetry: true }] });
    again(app);
    expect(app.uploader.getSnapshot().files[0].error).toBeUndefined();
    expect([statesOf(await app.uploader.whenIdle()), app.sentParts()]).toEqual([["done"], [1, 2, 3, 3, 4, 5]]);
  });

  const reply = (status, code, fields?, headers?) =>
    faults.answer(status, JSON.stringify({ error: { code: `STORAGE_${code}`, message: "No.", ...fields } }), headers);
  test.each([
    ["a gateway's page", true, faults.htmlPage(502)],
    ["a hook that threw", true, reply(500, "HOOK_FAILED")],
    ["a busy upload", true, reply(409, "CONFLICT", {}, { "retry-after": "9999" })],
    ["an upload that expired twice", true, reply(410, "TOKEN_EXPIRED")],
    ["a key that is taken", false, reply(409, "CONFLICT")],
    ["a mistake in set-up", false, reply(500, "CREDENTIALS_FAILED", { retryable: false })],
    ["a user who is not let in", false, reply(401, "UNAUTHORIZED")],
    ["a refused file", false, reply(422, "FILE_REJECTED")],
    ["a wrong endpoint", false, faults.htmlPage(404)],
  ])("with %s has canRetry %s", async (_name, canRetry, fault) => {
    const { uploader, proxy } = await startUploader({ retry: false });
    proxy.inject(call("complete"), fault, Infinity);
    uploader.add(named("a"));
    expect((await uploader.whenIdle()).files).toMatchObject([{ state: "failed", canRetry }]);
    proxy.clear();
    uploader.retry();
    expect(statesOf(await uploader.whenIdle())).toEqual([canRetry ? "done" : "failed"]);
  });

  test("because its headers threw can be retried", async () => {
    const { uploader } = await startUploader({ headers: () => Promise.reject(new Error()) });
    uploader.add(named("a"));
    expect((await uploader.whenIdle()).files).toMatchObject([{ state: "failed", canRetry: true }]);
  });
});

describe("add", () => {
  test("takes a file, any list, or nothing", () => {
    const uploader = waiting();
    const [a, b, c] = named("a", "b", "c");
    for (const files of [a, [b, b], new Set([c]).values(), null, undefined, []]) uploader.add(files);
    expect(uploader.getSnapshot().files.map(({ name }) => name)).toEqual(["a", "b", "c"]);
  });

  test.each([[new Blob([])], ["a.txt"], [{ target: {} }], [7], [[...named("a"), null]]])(
    "refuses %o whole",
    (files) => {
      const uploader = waiting();
      expect(() => uploader.add(files)).toThrow("add takes a File");
      expect(uploader.getSnapshot().files).toEqual([]);
    },
  );

  test("passes over a file that is on its way, unless it has another input or has been stored", async () => {
    const { uploader, states } = await startUploader({}, { input: (input) => input });
    const pick = (text = "a") => new File([text], "a.txt", { lastModified: 1 });
    uploader.add(pick());
    const before = uploader.getSnapshot();
    uploader.add(pick());
    expect(uploader.getSnapshot()).toBe(before);
    uploader.add(pick(), { input: 2 });
    expect(states()).toHaveLength(2);
    await uploader.whenIdle();
    uploader.add([pick(), pick("b")]);
    expect(statesOf(await uploader.whenIdle())).toEqual(Array(4).fill("done"));
  });

  test("gives each file the input that it had then, and keeps the result", async () => {
    const policy = { input: (input) => input, onComplete: ({ input }) => input.postId, sendResult: true };
    const { uploader } = await startUploader({ limit: 1, input: { postId: 0 } }, policy);
    const input = { postId: 1 };
    uploader.add(named("a"));
    uploader.add(named("b"), { input });
    input.postId = 2;
    expect((await uploader.whenIdle()).files.map(({ uploaded }) => uploaded.result)).toEqual([0, 1]);
  });

  test("lists a refused file with its error, and does not count it", () => {
    const uploader = waiting({ maxFiles: 2, maxBytes: 10, allowedContentTypes: [".bin"] });
    const [a, b, c] = named("a.bin", "b.bin", "c.bin");
    uploader.add([sampleFile(11), ...named("x.png"), a, b, c]);
    const reasons = () => uploader.getSnapshot().files.map(({ error }) => error?.refusal.reason);
    expect([reasons(), uploader.getSnapshot().total]).toEqual([["size", "type", undefined, undefined, "count"], 20]);
    uploader.remove(uploader.getSnapshot().files[2].id);
    uploader.add(c);
    expect(reasons()).toEqual(["size", "type", undefined, undefined]);
  });
});

describe("the state", () => {
  test("is frozen, and changes identity only where something changed", () => {
    const uploader = waiting();
    uploader.add(named("a", "b"));
    const before = uploader.getSnapshot();
    const listener = vi.fn();
    uploader.subscribe(listener);
    for (const control of [uploader.pause, uploader.retry, uploader.add]) control();
    uploader.remove("unknown");
    expect(listener).toHaveBeenCalledTimes(1);
    expect(uploader.getSnapshot()).toBe(before);
    uploader.remove(before.files[0].id);
    expect(uploader.getSnapshot().files[0]).toBe(before.files[1]);
    expect([before, before.files, before.files[0]].map(Object.isFrozen)).toEqual([true, true, true]);
  });

  test("stays the same while a file is stalled", async () => {
    const { uploader, proxy } = await startUploader();
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    const arrived = new Promise((resolve) => proxy.inject(part(1), (hop) => faults.stallBeforeRequest(hop, resolve())));
    uploader.add(named("a"));
    await arrived;
    const before = uploader.getSnapshot();
    vi.advanceTimersByTime(3000).useRealTimers();
    expect(uploader.getSnapshot()).toBe(before);
    uploader.remove();
  });

  test("reaches every listener in order, though one throws and one changes it", () => {
    const uploader = waiting();
    const [trimmer, last] = [[], []];
    uploader.subscribe(() => JSON.parse("{"));
    uploader.subscribe(({ files }) => {
      if (files.length > 1) uploader.remove(files[0].id);
      trimmer.push(files.length);
    });
    uploader.subscribe(({ files }) => last.push(files.length));
    uploader.add(named("a", "b", "c"));
    expect([trimmer, last.at(-1)]).toEqual([[0, 3, 2, 1], 1]);
    expect(last.slice(1)).toEqual(last.slice(1).toSorted().reverse());
  });

  test("ends one subscription at a time, at once", () => {
    const uploader = waiting();
    const listener = vi.fn();
    let stop;
    uploader.subscribe(() => stop?.());
    stop = uploader.subscribe(listener);
    uploader.subscribe(listener);
    uploader.add(named("a"));
    expect(listener).toHaveBeenCalledTimes(3);
  });

  test("is a store for Svelte, and an empty list for React's server", () => {
    const { add, subscribe, getSnapshot, getServerSnapshot } = waiting();
    add(named("a"));
    expect(get(derived({ subscribe }, ({ files }) => files.length))).toBe(1);
    const Count = () => useSyncExternalStore(subscribe, getSnapshot, getServerSnapshot).files.length;
    expect(renderToString(createElement(Count))).toBe("0");
  });
});

test("making one touches nothing of a browser's, and starts nothing", () => {
  const names = [
    "window",
    "document",
    "location",
    "localStorage",
    "navigator",
    "fetch",
    "XMLHttpRequest",
    "setTimeout",
  ];
  const touched = [];
  for (const name of names) {
    vi.stubGlobal(name, undefined);
    Object.defineProperty(globalThis, name, { configurable: true, get: () => void touched.push(name) });
  }
  createUploader({ endpoint: "/api/upload", allowedContentTypes: ["image/*"] }).subscribe(() => {})();
  vi.unstubAllGlobals();
  expect(touched).toEqual([]);
});

test.each([
  [{ endpoint: undefined }, "endpoint must be"],
  [{ endpoint: "ftp://host" }, "endpoint must be"],
  [{ limit: 0 }, "limit must be"],
  [{ maxFiles: "3" }, "maxFiles must be"],
  [{ maxBytes: "5MB" }, "maxBytes must be"],
  [{ allowedContentTypes: "image/*" }, "allowedContentTypes must list"],
  [{ concurrency: 0 }, "concurrency must be"],
  [{ autoStart: "no" }, "autoStart must be"],
  [{ onUploaded: "refresh" }, "onUploaded must be"],
  [{ input: 1n }, "input must be JSON"],
  [{ accept: "image/*" }, "Use allowedContentTypes"],
  [{ maxFileSize: 1 }, "Use maxBytes"],
  [{ maxNumberOfFiles: 1 }, "Use maxFiles"],
  [{ autoProceed: false }, "Use autoStart"],
  [{ onProgress() {} }, "no option"],
])("the option %o is refused at once", (options, message) => {
  expect(() => createUploader({ endpoint: "/api", ...options })).toThrow(message);
});

test("a control refuses what is not an id, such as a click's event", () => {
  expect(() => waiting().remove(new Event("click"))).toThrow("Pass a file's id");
});
