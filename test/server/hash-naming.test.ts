import { directUploadHandler, gzipTransform, hashTransform, scopeQuota, sweep } from "s3-seam/server";
import { memoryStore, mirrorStores, poolStores, routeStores } from "s3-seam/stores";
import { afterEach, describe, expect, test, vi } from "vitest";
import { sha256 } from "../tooling/bodies.mjs";
import { testFiles } from "./passing.mjs";
import { PNG, refusalOf, testPolicy } from "./policy.mjs";
import { intercept, metadataOf, plainStore, setUp } from "./tus/client.mjs";
import { bytesOf, JPEG, PASSING, sendForm } from "./ways.mjs";

const LARGE = 1_100_000;
const picture = (size = 5000, seed = 0) => ({ bytes: bytesOf(PNG, size, seed), name: "a.png", type: "image/png" });
const FALSE_FILE = { bytes: new TextEncoder().encode("%PDF-1.7\n"), name: "b.png", type: "image/png" };
const down = () => Promise.reject(new Error("It is down."));

function hashing(options = {}) {
  const made = testPolicy({ keyNaming: "hash", partSize: 500_000, ...options });
  const keyOf = ({ bytes }, extension = ".png") => `${made.policy.prefix}/ann/${sha256(bytes)}${extension}`;
  /** All keys but the records by which a finished upload answers a repeat. */
  const kept = async () => (await made.storedKeys()).filter((key) => !/\/(?:done\.json|result)$/.test(key));
  return { ...made, keyOf, kept };
}

/** A hook that waits to be told how to end. */
function gate() {
  const [reached, opened] = [Promise.withResolvers(), Promise.withResolvers()];
  const hook = () => {
    reached.resolve(undefined);
    return opened.promise;
  };
  return {
    hook,
    reached: reached.promise,
    pass: () => opened.resolve(undefined),
    fail: () => opened.reject(new Error()),
  };
}

afterEach(() => void vi.useRealTimers());

describe.each(Object.entries(PASSING))("by %s", (_, send) => {
  test.each([5000, LARGE])("the same %i bytes get one key and one copy, whatever their name", async (size) => {
    const { policy, completed, keyOf, kept } = hashing();
    const file = picture(size);
    const first = await send(policy, file);
    const second = await send(policy, { ...file, name: "OTHER.JPG", type: "image/jpeg" });
    const key = keyOf(file);
    expect([first.key, second.key, await kept()]).toEqual([key, key, [key]]);
    expect((await (second.again?.() ?? second)).key).toBe(key);
    const { etag, bytes } = await policy.store.get(key);
    expect(sha256(await bytes())).toBe(sha256(file.bytes));
    const told = { key, etag, size, contentType: "image/png" };
    expect(completed).toMatchObject([told, { ...told, filename: "OTHER.JPG" }]);
  });

  test.each([5000, LARGE])("%i bytes are hashed as they arrive, and the hooks see the final key", async (size) => {
    const seen: unknown[] = [];
    const note = ({ key, isKeyPending }) => void (isKeyPending || seen.push(key));
    const transforms = [note, gzipTransform(), hashTransform()];
    const { policy, completed, keyOf } = hashing({ validators: [note], transforms });
    const file = picture(size);
    const { key } = await send(policy, file);
    expect([key, ...seen]).toEqual([keyOf(file), key, key]);
    const object = await policy.store.get(key);
    expect([object.contentEncoding, sha256(await object.bytes())]).toEqual(["gzip", sha256(file.bytes)]);
    expect(completed[0].integrity).toBe(`sha256-${Buffer.from(sha256(file.bytes), "hex").toString("base64")}`);
  });

  test("a file that is stored already needs no room in the quota, and a new one does", async () => {
    const usedBytes = async ({ store, key }) => (completed.length && !(await store.head(key)) ? LARGE : 0);
    const validators = [scopeQuota({ maxBytes: LARGE }), scopeQuota({ maxBytes: LARGE, usedBytes })];
    const { policy, completed, keyOf, kept } = hashing({ validators });
    const file = picture(LARGE);
    expect([(await send(policy, file)).key, (await send(policy, file)).key]).toEqual([keyOf(file), keyOf(file)]);
    expect([(await send(policy, picture(LARGE, 1))).status, await kept()]).toEqual([413, [keyOf(file)]]);
  });

  test("a refusal after storing removes a new file, and never an earlier one", async () => {
    const { policy, keyOf, kept } = hashing();
    const refuseStored = async ({ store, key }) => !(await store.head(key)) || ++asked < refusedAt;
    const strict = { ...policy, validators: [Object.assign(refuseStored, { runsAgain: true })] };
    let [asked, refusedAt] = [0, 1];
    expect([(await send(strict, picture())).status, await kept()]).toEqual([422, []]);
    await send(policy, picture());
    [asked, refusedAt] = [0, 2];
    expect([(await send(strict, picture())).status, await kept()]).toEqual([422, [keyOf(picture())]]);
  });

  test("a failure of onComplete leaves an earlier file", async () => {
    const { policy, keyOf, storedKeys } = hashing();
    await send(policy, picture());
    expect((await send({ ...policy, onComplete: down }, picture())).status).toBe(500);
    expect(await storedKeys()).toContain(keyOf(picture()));
  });
});

test.each([
  ["photo.JPEG", "image/jpeg", JPEG, ".jpg"],
  ["table.csv", "application/vnd.ms-excel", [65], ".csv"],
  ["notes", "text/plain", [65], ".txt"],
  ["Model.STL", "application/octet-stream", [1], ".stl"],
  ["model", "application/octet-stream", [1], ""],
])("%s sent as %s gets the extension of its type, or else its own", async (name, type, start, extension) => {
  const { policy, keyOf } = hashing({ allowedContentTypes: [type] });
  const file = { name, type, bytes: Uint8Array.from(start) };
  expect(await PASSING.raw(policy, file)).toMatchObject({
    key: keyOf(file, extension),
    location: `/api/${keyOf(file, extension)}`,
  });
});

test("an empty file has a key, and each scope has its own copy", async () => {
  const { policy, keyOf, kept } = hashing();
  const file = { name: "a.txt", type: "text/plain", bytes: new Uint8Array() };
  await PASSING.raw(policy, file);
  await PASSING.raw({ ...policy, authorize: () => ({ scope: "bob" }) }, file);
  expect(await kept()).toEqual([keyOf(file, ".txt"), keyOf(file, ".txt").replace("/ann/", "/bob/")]);
});

test("a form that is rolled back takes its new files along, also one that it has twice, and leaves the others", async () => {
  const { policy, keyOf, kept } = hashing();
  const [old, fresh] = [picture(), picture(5000, 1)];
  await sendForm(policy, old);
  const { status } = await sendForm({ ...policy, maxFiles: 4 }, old, fresh, fresh, FALSE_FILE);
  expect([status, await kept()]).toEqual([415, [keyOf(old)]]);
});

test("a tus creation whose onComplete fails leaves nothing", async () => {
  const { post, storedKeys } = setUp({ keyNaming: "hash", onComplete: down });
  const reply = await post(5000, { "upload-metadata": metadataOf({ filename: "a.png" }) }, picture().bytes);
  expect([reply.status, await storedKeys()]).toEqual([500, []]);
});

describe.each([
  ["conditional writes", memoryStore],
  ["no conditions", plainStore],
  ["no metadata", () => ({ ...memoryStore(), lacks: ["metadata"] })],
  ["two members of a pool", () => poolStores({ stores: { one: memoryStore(), two: memoryStore() } })],
  ["a mirror", () => mirrorStores({ stores: { one: memoryStore(), two: memoryStore() } })],
  [
    "routes by extension",
    () => {
      const routes = ["**.png", "**"].map((match) => ({ match, store: memoryStore() }));
      return routeStores({ read: routes, write: routes });
    },
  ],
])("on a store with %s", (_, makeStore) => {
  test.each([
    ["fail", "pass", 1],
    ["pass", "fail", 1],
    ["fail", "fail", 0],
  ])("when the upload that made the file is to %s, and then one that found it to %s", async (one, other, count) => {
    const { policy, kept } = hashing({ store: makeStore() });
    const [first, second] = [gate(), gate()];
    const making = PASSING.raw({ ...policy, onComplete: first.hook }, picture());
    await first.reached;
    const finding = PASSING.raw({ ...policy, onComplete: second.hook }, picture());
    await second.reached;
    first[one]();
    await making;
    second[other]();
    await finding;
    expect(await kept()).toHaveLength(count);
  });

  test("of uploads that race, those that succeed keep their file", async () => {
    const { policy, keyOf, kept } = hashing({ store: makeStore() });
    const file = picture(LARGE);
    const racing = [0, 1, 2, 3].map((index) => PASSING.raw(index % 2 ? policy : { ...policy, onComplete: down }, file));
    expect((await Promise.all(racing)).map(({ status }) => status)).toEqual([500, 201, 500, 201]);
    expect(await kept()).toContain(keyOf(file));
    expect((await kept()).filter((key) => !key.includes("/holders/"))).toEqual([keyOf(file)]);
  });
});

test("a small file is written once, and one that is stored already not at all", async () => {
  const written: string[] = [];
  const store = intercept(memoryStore(), (name, proceed, [key]) => {
    if (name === "put" && !key.includes("/holders/")) written.push(key);
    return proceed();
  });
  const { policy, keyOf } = hashing({ store });
  for (const _ of [1, 2]) await PASSING.raw(policy, picture());
  expect(written).toEqual([keyOf(picture())]);
});

test("a large file that a validator refuses by its first bytes is not staged", async () => {
  const { policy } = hashing({ store: intercept(memoryStore(), down), validators: [() => false] });
  expect((await PASSING.raw(policy, picture(LARGE))).status).toBe(422);
});

test("what a request leaves when the store goes down is out of reach, and is swept", async () => {
  const inner = memoryStore();
  const store = intercept(inner, (name, proceed, [key]) =>
    name === "delete" && !key.endsWith(".lock") ? down() : proceed(),
  );
  const { policy, storedKeys, keyOf } = hashing({ store });
  const [accepted, failed] = [picture(LARGE), picture(LARGE, 1)];
  expect((await PASSING.raw(policy, accepted)).status).toBe(201);
  expect((await PASSING.raw({ ...policy, onComplete: down }, failed)).status).toBe(502);
  const staged = (await storedKeys()).find((key) => key.includes("/staged/"));
  const { call } = testFiles({ ...policy, store: inner });
  expect([(await call("GET", `/${staged}`)).status, (await (await call("GET")).json()).files.length]).toEqual([403, 2]);

  await sweep({ ...policy, store: inner });
  expect(await storedKeys()).toContain(staged);
  vi.setSystemTime(Date.now() + 2 * 86_400_000);
  await sweep({ ...policy, store: inner });
  expect(await storedKeys()).toEqual([keyOf(accepted)]);
});

test("the sweep spares a file that another upload has stored since a removal was put off", async () => {
  const inner = memoryStore();
  const store = intercept(inner, (name, proceed, [key]) =>
    name === "delete" && !key.includes("/.s3-seam/") ? down() : proceed(),
  );
  const { policy, storedKeys, keyOf } = hashing({ store: inner });
  await PASSING.raw({ ...policy, store, onComplete: down }, picture());
  await PASSING.raw(policy, picture());
  expect([(await sweep(policy)).uploads, await storedKeys()]).toEqual([1, [keyOf(picture())]]);
});

test("a repeat of the last chunk is a 404 once the file is deleted", async () => {
  const { policy } = hashing();
  const { key, again } = await PASSING.chunks(policy, picture());
  await policy.store.delete(key);
  expect((await again()).status).toBe(404);
});

test("a PUT cannot put other content under a hash", async () => {
  const { policy, keyOf } = hashing();
  const name = keyOf(picture()).split("/").at(-1);
  const other = picture(5000, 1).bytes;
  expect(await refusalOf(testFiles(policy).put(name, other))).toEqual([400, "STORAGE_INVALID_KEY"]);
  expect((await testFiles(policy).put("chosen.png", other)).status).toBe(201);

  await testFiles({ ...policy, keyNaming: "uuid" }).put(name, other);
  expect((await PASSING.raw(policy, picture())).status).toBe(409);
  expect(sha256(await (await policy.store.get(keyOf(picture()))).bytes())).toBe(sha256(other));
});

test("directUploadHandler refuses the setting at start-up", () => {
  expect(() => directUploadHandler(hashing().policy)).toThrow(/keyNaming cannot be "hash"/);
});
