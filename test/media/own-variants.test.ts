import { S3SeamError } from "s3-seam";
import { mediaLibrary } from "s3-seam/media";
import { sharpEngine } from "s3-seam/node";
import { memoryStore, mirrorStores, poolStores } from "s3-seam/stores";
import { afterEach, describe, expect, test, vi } from "vitest";
import fixture from "../fixtures/formats/media-1.json";
import { flakyStore, outage } from "../stores/flaky-store.mjs";
import { collect, MIB, sha256, streamOf } from "../tooling/bodies.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { gate, gif, textOf, widthEngine } from "./engines.mjs";
import { picture, smallerCopy } from "./pictures.mjs";

const GIF = gif();
const ID = sha256(GIF);
const large = () => streamOf(gif(" ".repeat(9 * MIB)));
const libraryOn = (store, engine = widthEngine()) =>
  mediaLibrary({ store, prefix: "m", engines: [engine], variants: () => ({ thumb: { width: 1 } }) });
const keysIn = async (store, prefix?) => (await collect(store.list({ prefix }))).map(({ key }) => key);
const widths = (named) => ({
  variants: Object.fromEntries(Object.entries(named).map(([name, width]) => [name, { width }])),
});
const widthsIn = async ({ variants }) =>
  Object.fromEntries(
    await Promise.all(Object.keys(variants).map(async (name) => [name, +(await textOf(variants[name]))])),
  );
const sweepLater = (store) => vi.setSystemTime(Date.now() + 2 * 86_400_000) && libraryOn(store).sweep();
/** Runs `hook` before the first write of an entry. */
function beforeEntry(store, hook) {
  const once = vi.fn().mockImplementationOnce(hook);
  async function put(key, ...rest) {
    if (key.includes("/entries/")) await once();
    return store.put(key, ...rest);
  }
  return { ...store, put };
}
const refusingIfMatch = (store) => ({
  ...store,
  put: (key, body, options) => store.put(key, body, options?.ifMatch ? { ifMatch: "never" } : options),
});

afterEach(() => void vi.useRealTimers());

describe("an insert's own variants", () => {
  test("join the library's, and win where the name is the same", async () => {
    const library = libraryOn(memoryStore());
    expect(await widthsIn(await library.insert(GIF, widths({ big: 9 })))).toEqual({ thumb: 1, big: 9 });
    const { id } = await library.insert(gif("2"), { variants: ({ size }) => ({ thumb: { width: size } }) });
    expect(await widthsIn(await library.get(id))).toEqual({ thumb: 15 });
    expect(await widthsIn(await library.insert(gif("3")))).toEqual({ thumb: 1 });
  });

  test.each([
    ["bytes", () => GIF],
    ["a long stream", large],
  ])("are added once to %s that is already stored, and go with the entry", async (_, source) => {
    const [store, engine] = [memoryStore(), widthEngine()];
    const library = libraryOn(store, engine);
    const { id, key } = await library.insert(source());
    for (let round = 0; round < 2; round++) {
      const entry = await library.insert(source(), widths({ big: 9, constructor: 9, small: 1 }));
      expect(entry).toMatchObject({ id, key, isNew: false });
      for (const each of [entry, await library.get(id)])
        expect(await widthsIn(each)).toEqual({ thumb: 1, big: 9, constructor: 9, small: 1 });
    }
    expect([engine.transform.mock.calls.length, (await keysIn(store)).length]).toEqual([2, 4]);
    await library.delete(id);
    expect(await keysIn(store)).toEqual([]);
  });

  test("under a name that is taken are given to that insert, and change nothing for others", async () => {
    const store = memoryStore();
    const library = libraryOn(store);
    await library.insert(GIF);
    const mine = await library.insert(GIF, widths({ thumb: 5 }));
    await sweepLater(store);
    expect([await widthsIn(mine), await widthsIn(await library.get(ID))]).toEqual([{ thumb: 5 }, { thumb: 1 }]);
    expect((await library.insert(GIF, widths({ thumb: 5 }))).variants.thumb.key).toBe(mine.variants.thumb.key);
    await library.delete(ID);
    expect(await keysIn(store)).toEqual([]);
  });

  test("are added to an entry of the first release", async () => {
    const store = memoryStore();
    for (const { key, base64 } of fixture.objects) await store.put(key, Buffer.from(base64, "base64"));
    const library = libraryOn(store);
    const before = JSON.parse(JSON.stringify(await library.get(fixture.id)));
    await library.insert((await store.get(before.key)).body, widths({ big: 9 }));
    expect(await library.get(fixture.id)).toMatchObject({ ...before, variants: { ...before.variants, big: {} } });
    await library.delete(fixture.id);
    expect(await keysIn(store)).toEqual([]);
  });

  test("that fail leave a stored entry as it was", async () => {
    const store = memoryStore();
    const library = libraryOn(
      store,
      widthEngine(({ width }) => (width === 3 ? Promise.reject(new Error("No.")) : undefined)),
    );
    await library.insert(GIF);
    const before = await collect(store.list());
    expect(await codeOf(library.insert(GIF, widths({ a: 2, b: 3 })))).toBe("STORAGE_HOOK_FAILED");
    expect(await collect(store.list())).toEqual(before);
  });

  test.each([{ variants: [] }, { variants: null }, widths({ original: 1 }), widths({ a: 0 }), { onId: "x" }])(
    "%j is refused before the source is read",
    async (options) => {
      const source = new Blob([GIF]).stream();
      expect(await codeOf(libraryOn(memoryStore()).insert(source, options))).toBe("STORAGE_INVALID_ARGUMENT");
      expect(source.locked).toBe(false);
    },
  );

  test("are added while another member of a pool is down", async () => {
    const b = flakyStore();
    const library = libraryOn(poolStores({ stores: { a: memoryStore(), b } }));
    await library.insert(GIF);
    b.fault = outage();
    await library.insert(GIF, widths({ big: 9 }));
    expect(await widthsIn(await library.get(ID))).toEqual({ thumb: 1, big: 9 });
  });

  test("wherever the store dies, are whole or absent, and a sweep tidies up", async () => {
    for (let [step, isDone] = [1, false]; !isDone; step++) {
      const inner = memoryStore();
      await libraryOn(inner).insert(GIF);
      let left = step;
      const dying =
        (method) =>
        async (...args) => {
          const result = left-- > 0 && (await inner[method](...args));
          return left > 0 ? result : Promise.reject(outage());
        };
      const store = { ...inner, put: dying("put"), delete: dying("delete") };
      await Promise.allSettled([libraryOn(store).insert(GIF, widths({ a: 2, b: 3 }))]);
      isDone = left > 0;
      await sweepLater(inner);
      const found = await widthsIn(await libraryOn(inner).get(ID));
      expect([{ thumb: 1 }, { thumb: 1, a: 2, b: 3 }]).toContainEqual(found);
      expect(await keysIn(inner), `step ${step}`).toHaveLength(2 + Object.keys(found).length);
    }
  });
});

describe.each([
  ["a store", () => memoryStore()],
  ["a store without ifMatch", () => ({ ...memoryStore(), lacks: ["ifMatch"] })],
  ["a store that refuses every ifMatch", () => refusingIfMatch(memoryStore())],
  ["a pool", () => poolStores({ stores: { a: memoryStore(), b: memoryStore() }, strategy: "round-robin" })],
  ["a mirror", () => mirrorStores({ stores: { a: memoryStore(), b: memoryStore() } })],
])("in a race on %s", (_, make) => {
  test("each insert gets its own, the entry has all, and no file is left over", async () => {
    const store = make();
    const asked = [2, 3, 4, 2, 3, 4, 5, 6];
    const entries = await Promise.all(asked.map((n) => libraryOn(store).insert(GIF, widths({ [`w${n}`]: n }))));
    for (const [at, n] of asked.entries()) expect(await widthsIn(entries[at])).toMatchObject({ [`w${n}`]: n });
    expect(await widthsIn(await libraryOn(store).get(ID))).toEqual({ thumb: 1, w2: 2, w3: 3, w4: 4, w5: 5, w6: 6 });
    expect(await keysIn(store)).toHaveLength(8);
  });

  test.each(["its variant is made", "it writes the entry"])("an entry deleted as %s is stored again", async (when) => {
    const store = make();
    await libraryOn(store).insert(GIF);
    const remove = vi.fn().mockImplementationOnce(() => libraryOn(store).delete(ID));
    const library = when.includes("made")
      ? libraryOn(store, widthEngine(remove))
      : libraryOn(beforeEntry(store, remove));
    const entry = await library.insert(GIF, widths({ big: 9 }));
    expect([entry.isNew, await widthsIn(entry), (await keysIn(store)).length]).toEqual([true, { thumb: 1, big: 9 }, 4]);
  });
});

test.each([1, 2])(
  "on a mirror that needs %i copies, an entry that is written over keeps its files",
  async (minCopies) => {
    const [a, b] = [memoryStore(), memoryStore()];
    const hidden = await libraryOn({ ...b, delete: () => Promise.reject(outage()) }).insert(GIF);
    vi.setSystemTime(Date.now() + 1000);
    await libraryOn(a).insert(GIF);
    const store = mirrorStores({ stores: { a, b }, minCopies });
    await libraryOn(store).insert(GIF, widths({ big: 9 }));
    await sweepLater(store);
    expect(await widthsIn(hidden)).toEqual({ thumb: 1 });
    await libraryOn(store).delete(ID);
    expect(await keysIn(store)).toEqual([]);
  },
);

test("what another process adds just before the write is kept", async () => {
  const store = memoryStore();
  await libraryOn(store).insert(GIF);
  async function other() {
    // Past the turn that orders the writes of one process.
    vi.setSystemTime(Date.now() + 10_000);
    await libraryOn(store).insert(GIF, widths({ theirs: 3 }));
  }
  await libraryOn(beforeEntry(store, other)).insert(GIF, widths({ mine: 2 }));
  expect(await widthsIn(await libraryOn(store).get(ID))).toEqual({ thumb: 1, mine: 2, theirs: 3 });
});

test("without ifMatch, a delete removes an entry that was written back while it ran", async () => {
  const store = { ...memoryStore(), lacks: ["ifMatch"] };
  await libraryOn(store).insert(GIF);
  const [writing, listing] = [gate(), gate()];
  async function* list(options) {
    await listing.pass();
    yield* store.list(options);
  }
  const adding = libraryOn(beforeEntry(store, writing.pass)).insert(GIF, widths({ big: 9 }));
  await writing.reached;
  const deleting = libraryOn({ ...store, list }).delete(ID);
  await listing.reached.then(writing.open);
  await adding.then(listing.open);
  await deleting;
  expect(await keysIn(store)).toEqual([]);
});

test("a long stream whose entry is deleted meanwhile is told to try again, and leaves nothing", async () => {
  const store = memoryStore();
  const { id } = await libraryOn(store).insert(large());
  const engine = widthEngine((_, input) => libraryOn(store).delete(id).then(input.bytes));
  expect(await codeOf(libraryOn(store, engine).insert(large(), widths({ big: 9 })))).toBe("STORAGE_CONFLICT");
  expect(await keysIn(store)).toEqual([]);
});

describe("onId", () => {
  test.each([
    ["bytes", () => GIF, {}],
    ["a long stream", large, {}],
    ["a picture that might have been merged", () => GIF, { mergeSimilar: true }],
  ])("hears the id of %s once, while its variant is still being made", async (_, source, options) => {
    const [slow, onId] = [gate(), vi.fn()];
    const library = libraryOn(memoryStore(), widthEngine(slow.pass));
    const inserting = library.insert(source(), { ...options, onId });
    await slow.reached;
    expect(await library.get(onId.mock.calls[0][0])).toBeNull();
    slow.open();
    expect(onId.mock.calls).toEqual([[(await inserting).id]]);
  });

  test("hears a stored entry's id, and what it throws changes nothing", async () => {
    const onId = vi.fn(() => Promise.reject(new Error("Ignored.")));
    const library = libraryOn(memoryStore());
    for (const isNew of [true, false]) expect(await library.insert(GIF, { onId })).toMatchObject({ isNew });
    expect(onId.mock.calls).toEqual([[ID], [ID]]);
  });

  test("has given an id that leads nowhere if a variant then fails", async () => {
    const [store, onId] = [memoryStore(), vi.fn()];
    const engine = widthEngine(() => Promise.reject(new S3SeamError("STORAGE_CONTENT_MISMATCH", "No.")));
    expect(await codeOf(libraryOn(store, engine).insert(GIF, { onId }))).toBe("STORAGE_CONTENT_MISMATCH");
    expect([onId.mock.calls, await keysIn(store)]).toEqual([[[ID]], []]);
  });

  test("hears the stored picture's id in a merge, whose variants come from that picture", async () => {
    const library = mediaLibrary({ store: memoryStore(), prefix: "m", engines: [sharpEngine()] });
    const [png, onId] = [await picture(1), vi.fn()];
    const [{ id }, copy] = [await library.insert(png), await smallerCopy(png, 200, 90)];
    const merged = await library.insert(copy, { mergeSimilar: true, onId, variants: { same: {} } });
    expect([onId.mock.calls, merged.variants.same.width]).toEqual([[[id]], 240]);
    const variants = { part: { crop: { left: 0, top: 0, width: 9, height: 9 } } };
    expect(await library.insert(copy, { mergeSimilar: true, variants })).toMatchObject({ id: sha256(copy) });
  });
});
