import { filesHandler, sweep } from "s3-seam/server";
import { memoryStore, poolStores } from "s3-seam/stores";
import { afterEach, describe, expect, test, vi } from "vitest";
import { directSetUp } from "./direct-client.mjs";
import { PNG, testPolicy } from "./policy.mjs";
import { setUp as tusSetUp } from "./tus/client.mjs";
import { PASSING, WAYS } from "./ways.mjs";

const picture = { bytes: PNG, name: "a.png", type: "image/png" };
const ROW = { id: 1, title: "é\n", at: "1970-01-01T00:00:00.000Z" };
const HASHED = Object.entries(PASSING).map(([name, send]) => [
  `${name}, named by its hash`,
  (policy, file) => send({ ...policy, keyNaming: "hash" }, file),
]);

function inserting() {
  let id = 0;
  return vi.fn(async () => ({ ...ROW, id: ++id, at: new Date(0) }));
}

afterEach(() => void vi.useRealTimers());

describe.each([...Object.entries(WAYS), ...HASHED])("by %s", (_, send) => {
  test.each([
    ["a store", memoryStore],
    ["a pool", () => poolStores({ stores: { a: memoryStore(), b: memoryStore() } })],
  ])("on %s the result is sent, is the same for a repeat, and is swept", async (_, makeStore) => {
    const { policy, storedKeys } = testPolicy({ store: makeStore(), onComplete: inserting(), sendResult: true });
    const { key, result, again } = await send(policy, picture);
    expect(result).toEqual(ROW);
    await sweep(policy);
    if (again) expect((await again()).result).toEqual(ROW);
    expect(policy.onComplete).toHaveBeenCalledOnce();
    vi.setSystemTime(Date.now() + 26 * 3_600_000);
    expect(await sweep(policy)).toMatchObject({ errors: [] });
    expect(await storedKeys()).toEqual([key]);
  });

  test("without the option it is neither sent nor stored", async () => {
    const { policy } = testPolicy({ onComplete: () => "PRIVATE" });
    const written = vi.spyOn(policy.store, "put");
    const told = await send(policy, picture);
    expect([told.key, "result" in told]).toEqual([expect.any(String), false]);
    expect(JSON.stringify([await told.again?.(), written.mock.calls])).not.toMatch(/PRIVATE|\/saved\//);
  });

  test.each([
    ["x".repeat(65_535), /over 65536 bytes/],
    [{ id: 1n }, /cannot be made JSON/],
  ])("one that cannot be sent (%#) is logged, and the upload stands", async (returned, message) => {
    const { policy, logs } = testPolicy({ onComplete: vi.fn(() => returned), sendResult: true });
    const { key, result, again } = await send(policy, picture);
    expect([result, logs.at(-1).error.message]).toEqual([undefined, expect.stringMatching(message)]);
    if (again) expect((await again()).key).toBe(key);
    expect([policy.onComplete.mock.calls.length, (await policy.store.head(key)).size]).toEqual([1, PNG.length]);
  });
});

test("of completes that race, one tells the app, and all get its result", async () => {
  const { sendAll, post, call, policy } = directSetUp({ onComplete: inserting(), sendResult: true });
  const upload = await sendAll(PNG);
  const replies = await Promise.all([1, 2, 3].map(() => post("complete", upload)));
  for (const reply of replies) {
    expect((reply.status === 409 ? await call("complete", upload) : await reply.json()).result).toEqual(ROW);
  }
  expect(policy.onComplete).toHaveBeenCalledOnce();
});

test("a complete that fails after it has saved the result is not told to the app again", async () => {
  const { sendAll, post, call, policy, storedKeys } = directSetUp({ onComplete: inserting(), sendResult: true });
  const upload = await sendAll(PNG);
  vi.spyOn(policy.store, "delete").mockRejectedValueOnce(new Error("down"));
  expect((await post("complete", upload)).status).toBe(502);
  vi.setSystemTime(Date.now() + 61_000);
  expect((await call("complete", upload)).result).toEqual(ROW);
  expect((await storedKeys()).filter((key) => key.includes("/direct/"))).toEqual([]);
});

test.each(["direct", "chunks"])("by %s, a result that cannot be saved loses no file", async (way) => {
  const store = memoryStore();
  const put = (key, ...rest) => (key.endsWith(".result") ? Promise.reject(new Error("down")) : store.put(key, ...rest));
  const { policy, completed, storedKeys } = testPolicy({ store: { ...store, put }, sendResult: true });
  expect((await WAYS[way](policy, picture)).status).toBe(502);
  vi.setSystemTime(Date.now() + 26 * 3_600_000);
  await sweep(policy);
  expect(await storedKeys()).toEqual([completed[0].key]);
});

test("a last chunk that is repeated while the app is told must wait", async () => {
  const onComplete = vi.fn().mockImplementationOnce(async () => (await sendLast()).status);
  const { policy } = testPolicy({ sendResult: true, onComplete });
  const send = (path, method, headers) =>
    filesHandler(policy)(
      new Request(`http://app.test${path}`, { method, headers: { authorization: "ann", ...headers }, body: "x" }),
    );
  const { key, token } = await (await send("/api", "POST", { "content-range": "bytes 0-0/2" })).json();
  const sendLast = () => send(`/api/${key}`, "PUT", { "content-range": "bytes 1-1/2", "upload-token": token });
  expect([(await (await sendLast()).json()).result, onComplete.mock.calls.length]).toEqual([409, 1]);
});

test("tus gives a result that is too long for a header to a GET", async () => {
  const result = "x".repeat(65_534);
  const tus = tusSetUp({ onComplete: () => result, sendResult: true });
  const url = await tus.create(2);
  const get = (headers) => tus.send("GET", url, { "tus-resumable": undefined, ...headers });
  expect((await get()).status).toBe(409);
  expect((await tus.patch(url, 0, "hi")).headers.has("upload-result")).toBe(false);
  expect(await (await get()).json()).toMatchObject({ size: 2, result });
  expect((await get({ authorization: "bob" })).status).toBe(403);
  expect((await tusSetUp().send("GET", url)).status).toBe(405);
});
