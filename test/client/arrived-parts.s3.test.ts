import { memoryStore, poolStores, routeStores, s3Store } from "s3-seam/stores";
import { expect, test } from "vitest";
import { MIB } from "../tooling/bodies.mjs";
import { failureOf } from "../tooling/failure.mjs";
import { editReply, loseReply, resetBeforeRequest } from "../tooling/faults.mjs";
import { env, server } from "../tooling/storage.mjs";
import { call, mapStorage, PART_BYTES, part, sampleFile, startEndpoint } from "./fixture.mjs";

const file = sampleFile();

function tinyParts() {
  const store = memoryStore();
  store.multipart.limits = { ...store.multipart.limits, maxPartBytes: PART_BYTES };
  return store;
}

const routesTo = (store) => routeStores({ read: [{ match: "**", store }], write: [{ match: "**", store }] });

/** An upload that failed when its third part had arrived, and the reply had not. */
async function unseenPart(policy?) {
  const [endpoint, storage] = [await startEndpoint(policy), mapStorage()];
  const options = { storage, concurrency: 1, retry: false };
  endpoint.proxy.inject(part(3), loseReply);
  await failureOf(endpoint.upload(file, options));
  endpoint.proxy.clear();
  return { ...endpoint, storage, again: (chosen = file) => endpoint.upload(chosen, options) };
}

async function changedIn(partNumber) {
  const bytes = await file.bytes();
  bytes[partNumber * PART_BYTES - 1] ^= 1;
  return new File([bytes], file.name);
}

test.each([
  ["a store", tinyParts],
  ["a pool", () => poolStores({ stores: { a: tinyParts(), b: tinyParts() } })],
  ["routes", () => routesTo(tinyParts())],
])("on %s, a part that arrived unseen is not sent again", async (_name, makeStore) => {
  const { again, sentParts, expectStored } = await unseenPart({ store: makeStore() });
  await expectStored(await again(), file);
  expect(sentParts()).toEqual([4, 5]);
});

test("it is not taken for that of another file", async () => {
  const { again, expectStored } = await unseenPart();
  await expectStored(await again(await changedIn(3)), await changedIn(3));
});

test("it is sent again if the saved state has no digest for it", async () => {
  const { again, storage, sentParts, expectStored } = await unseenPart();
  const [[name, text]] = storage.items;
  const saved = JSON.parse(text);
  delete saved.parts[3];
  storage.setItem(name, JSON.stringify(saved));
  await expectStored(await again(await changedIn(3)), await changedIn(3));
  expect(sentParts()).toEqual([3, 4, 5]);
});

test("it is sent again if it has another size", async () => {
  const { again, proxy, sentParts } = await unseenPart();
  proxy.inject(
    call("status"),
    editReply(({ body }) => ({ body: `${body}`.replaceAll('"size":1000', '"size":1001') })),
  );
  await again();
  expect(sentParts()).toEqual([3, 4, 5]);
});

test("a part that left while storage was full is never taken for another file's", async () => {
  const { again, proxy, storage, expectStored } = await unseenPart();
  const { setItem } = storage;
  storage.setItem = () => JSON.parse("{");
  // The page is closed at the fifth part, so nothing that the client does after that takes effect.
  let itemsAtClose;
  proxy.inject(part(5), (hop) => {
    itemsAtClose = [...storage.items];
    return resetBeforeRequest(hop);
  });
  proxy.inject(call("cancel"), resetBeforeRequest, Infinity);
  await failureOf(again());
  storage.setItem = setItem;
  for (const [name, text] of itemsAtClose) setItem(name, text);
  const changed = await changedIn(4);
  proxy.inject(part(4), resetBeforeRequest);
  await failureOf(again(changed));
  await expectStored(await again(changed), changed);
});

test.each([
  ["cannot", undefined],
  ["may not", () => Promise.reject(new Error("Denied"))],
])("where the store %s list parts, the upload resumes all the same", async (_name, listParts) => {
  const { again, policy, sentParts } = await unseenPart();
  policy.store.multipart.listParts = listParts;
  await again();
  expect(sentParts()).toEqual([3, 4, 5]);
});

test("a bucket's own receipt completes the upload, where it has ListParts", async () => {
  const { upload, expectStored } = await startEndpoint({ store: s3Store({ env }), partSize: 5 * MIB });
  const [large, storage, sent] = [sampleFile(5 * MIB + 10), mapStorage(), []];
  async function losingFirstReply(url, init) {
    const response = await fetch(url, init);
    if (init.method === "PUT" && sent.push(init.body.size) === 1) throw new TypeError("fetch failed");
    return response;
  }
  const options = { storage, fetch: losingFirstReply, concurrency: 1, retry: false };
  await failureOf(upload(large, options));
  await expectStored(await upload(large, options), large);
  expect(sent).toEqual(server === "miniflare" ? [5 * MIB, 5 * MIB, 10] : [5 * MIB, 10]);
});
