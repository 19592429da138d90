import { mediaLibrary } from "s3-seam/media";
import { memoryStore, mirrorStores, poolStores, routeStores } from "s3-seam/stores";
import { expect, test } from "vitest";
import { outage } from "../stores/flaky-store.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { gif, widthEngine } from "./engines.mjs";

const plain = () => memoryStore();
const signing = () => ({ ...memoryStore(), signDownload: async (key) => `signed:${key}` });
const open = () => ({ ...memoryStore(), publicUrl: (key) => `public:${key}` });
const both = () => ({ ...open(), signDownload: signing().signDownload });
const pool = (a, b) => poolStores({ stores: { a, b } });
const mirror = (a, b, minCopies?) => mirrorStores({ stores: { a, b }, minCopies });
function routes(rest, other, match = "avatars/**") {
  const all = [
    { match, store: other },
    { match: "**", store: rest },
  ];
  return routeStores({ read: all, write: all });
}
const libraryOn = (store) =>
  mediaLibrary({ store, prefix: "m", engines: [widthEngine()], variants: () => ({ thumb: { width: 1 } }) });

test.each([
  ["a private route beside a public one", routes(signing(), open()), "signed"],
  ["a public route beside a private one", routes(open(), signing()), "public"],
  ["a private member beside a public one", pool(signing(), both()), "signed"],
  ["a public member beside a private one", pool(both(), signing()), "public"],
  ["a pool behind routes", routes(pool(signing(), open()), open()), "signed"],
  ["routes in a pool", pool(routes(signing(), open()), open()), "signed"],
  ["a pool in a pool", pool(pool(signing(), open()), open()), "signed"],
  ["a mirror of public stores that sign", mirror(both(), both()), "signed"],
  ["a mirror of which one store signs", mirror(plain(), signing()), "signed"],
  ["a loose mirror of which one store signs", mirror(open(), signing(), 1), "signed"],
  ["a mirror that has only public URLs", mirror(plain(), open()), "public"],
  ["a mirror whose first pool cannot sign this file", mirror(pool(plain(), signing()), signing()), "signed"],
  ["a mirror in a pool", pool(mirror(plain(), signing()), open()), "signed"],
  [
    "public pools in a mirror in a pool",
    routes(pool(mirror(plain(), pool(open(), plain())), both()), both()),
    "public",
  ],
])("an original and its variant have URLs on %s", async (_, store, kind) => {
  const library = libraryOn(store);
  const entry = await library.get((await library.insert(gif())).id);
  for (const file of [entry, entry.variants.thumb]) expect(await file.url()).toBe(`${kind}:${file.key}`);
});

test("each file has the kind of URL that its own route gives", async () => {
  const { url, key, variants } = await libraryOn(routes(signing(), open(), "**/thumb.*")).insert(gif());
  expect([await url(), await variants.thumb.url()]).toEqual([`signed:${key}`, `public:${variants.thumb.key}`]);
});

test("a file has its URL when its store has since joined a pool", async () => {
  const first = both();
  const { id, key } = await libraryOn(first).insert(gif());
  expect(await (await libraryOn(pool(signing(), first)).get(id)).url()).toBe(`public:${key}`);
});

test("options are never dropped for a public URL, and a store with no URLs says so", async () => {
  const { url, key } = await libraryOn(pool(open(), signing())).insert(gif());
  expect(await codeOf(url({ expiresInSec: 60 }))).toBe("STORAGE_UNSUPPORTED");
  expect(await url({ filename: undefined })).toBe(`public:${key}`);
  for (const store of [pool(plain(), both()), routes(plain(), both()), mirror(plain(), pool(plain(), both()))])
    expect(await codeOf((await libraryOn(store).insert(gif())).url())).toBe("STORAGE_UNSUPPORTED");
});

test("a mirror signs only for a store that has the object and is up", async () => {
  const [a, b] = [open(), signing()];
  const { url, key } = await libraryOn(mirror(a, b)).insert(gif());
  expect(await codeOf(mirror(a, b).signDownload("absent"))).toBe("STORAGE_NOT_FOUND");
  b.head = () => Promise.reject(outage());
  expect(await codeOf(mirror(a, b).signDownload(key))).toBe("STORAGE_UNSUPPORTED");
  expect(await url()).toBe(`public:${key}`);
});
