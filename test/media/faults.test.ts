import { Readable } from "node:stream";
import { mediaHandler, mediaLibrary } from "s3-seam/media";
import { memoryStore, poolStores, routeStores } from "s3-seam/stores";
import { afterEach, describe, expect, test, vi } from "vitest";
import { outage } from "../stores/flaky-store.mjs";
import { collect, MIB, streamOf } from "../tooling/bodies.mjs";
import { codeOf } from "../tooling/failure.mjs";

const GIF = Buffer.from("GIF89a\x01\0\x01\0\0\0\0;", "latin1");
const libraryOn = (store, options) => mediaLibrary({ store, prefix: "m", ...options });
const textOf = async (file) => new Response(await file.stream()).text();
const engineOf = (bodyOf) => ({
  name: "given",
  kinds: ["image"],
  transform: async (input) => ({ body: await bodyOf(input), contentType: "image/gif", extension: "gif" }),
});

afterEach(() => void vi.useRealTimers());

describe("the library", () => {
  test.each([
    ["first", /pending\/[^.]+$/],
    ["second", /pending\/.+\.json$/],
  ])("keeps an entry's files in a sweep, when the insert could not remove its %s mark", async (_, kept) => {
    const store = memoryStore();
    const remove = (key) => (kept.test(key) ? Promise.reject(outage()) : store.delete(key));
    const entry = await libraryOn({ ...store, delete: remove }).insert("precious");
    vi.setSystemTime(Date.now() + 2 * 86_400_000);
    expect(await libraryOn(store).sweep()).toBe(1);
    expect([await textOf(entry), await collect(store.list({ prefix: "m/v1/pending/" }))]).toEqual(["precious", []]);
  });

  test("finds files that have moved to another member of a pool", async () => {
    const member = (host) => ({ ...memoryStore(), publicUrl: (key) => `https://${host}.example/${key}` });
    const [old, next] = [member("old"), member("next")];
    const { id, key } = await libraryOn(poolStores({ stores: { old, next } })).insert("moved");
    const draining = poolStores({ stores: { old: { store: old, readOnly: true }, next } });
    for (const object of await collect(old.list())) {
      await draining.copy(object.key, object.key);
      await old.delete(object.key);
    }
    expect(await textOf(await libraryOn(draining).get(id))).toBe("moved");
    const entry = await libraryOn(poolStores({ stores: { next } })).get(id);
    expect([await textOf(entry), await entry.url()]).toEqual(["moved", `https://next.example/${key}`]);
  });

  test("gives up on a store whose reads do not see its writes", async () => {
    const written = memoryStore();
    let left = 200;
    const put = (...args) => (left-- > 0 ? written.put(...args) : Promise.reject(outage()));
    const all = (store) => [{ match: "**", store }];
    const library = libraryOn(routeStores({ read: all(memoryStore()), write: all({ ...written, put }) }));
    await library.insert("x");
    expect(await codeOf(library.insert("x"))).toBe("STORAGE_CONFLICT");
  });

  test("stops a query of a stalled stream at its signal", async () => {
    const stop = new AbortController();
    async function* stalling() {
      yield new Uint8Array(MIB);
      await new Promise(() => stop.abort());
    }
    expect(await codeOf(libraryOn(memoryStore()).query(stalling(), { signal: stop.signal }))).toBe("STORAGE_ABORTED");
  }, 3000);

  test("closes an engine's Node stream that the store refuses", async () => {
    const [store, body] = [memoryStore(), Readable.from(["variant"])];
    const put = (key, ...rest) => (key.includes("/files/") ? Promise.reject(outage()) : store.put(key, ...rest));
    const library = libraryOn({ ...store, put }, { engines: [engineOf(() => body)], variants: () => ({ a: {} }) });
    expect([await codeOf(library.insert(GIF)), body.destroyed]).toEqual(["STORAGE_NETWORK_ERROR", true]);
  });

  test("refuses options that are no object, and a time that no timer can hold", async () => {
    const library = libraryOn(memoryStore());
    for (const method of ["insert", "query", "get", "delete"])
      expect(await codeOf(() => library[method]("0".repeat(64), null))).toBe("STORAGE_INVALID_ARGUMENT");
    expect(await codeOf(() => library.sweep(null))).toBe("STORAGE_INVALID_ARGUMENT");
    for (const options of [{ limits: null }, { limits: 5 }, { urlTimeoutMs: 2 ** 31 }])
      expect(await codeOf(() => libraryOn(memoryStore(), options))).toBe("STORAGE_CONFIG_INVALID");
  });
});

describe("the handler", () => {
  const down = () => ({ ...memoryStore(), put: () => Promise.reject(outage()) });
  async function serve(bodyOf, { store = memoryStore(), cache, headers }) {
    await store.put("a", "source", { contentType: "image/gif" });
    const settings = { store, cache, basePath: "/", allowUnsigned: true, authorize: () => true, log() {} };
    const handler = mediaHandler({ ...settings, engines: [engineOf(bodyOf)] });
    return handler(new Request("http://app.example/a?width=1", { headers }));
  }

  test("serves a range while its cache is down", async () => {
    const response = await serve(() => "result", { cache: down(), headers: { range: "bytes=1-3" } });
    const { status, headers } = response;
    expect([status, headers.get("content-range"), await response.text()]).toEqual([206, "bytes 1-3/6", "esu"]);
  });

  test("cancels an engine's stream that its cache refuses", async () => {
    const body = streamOf(GIF);
    expect([(await serve(() => body, { cache: down() })).status, body.seen.isCancelled]).toEqual([502, true]);
  });

  test("serves the new source when it changes during the request", async () => {
    const store = memoryStore();
    const overwrite = vi.fn().mockImplementationOnce(() => store.put("a", "changed", { contentType: "image/gif" }));
    const response = await serve((input) => Promise.resolve(overwrite()).then(input.bytes), { store });
    expect([response.status, await response.text()]).toEqual([200, "changed"]);
  });
});
