import { sweep, tusHandler } from "s3-seam/server";
import { memoryStore } from "s3-seam/stores";
import { afterEach, expect, test, vi } from "vitest";
import fixture from "../fixtures/formats/app-data-1.json";
import { directSetUp } from "../server/direct-client.mjs";
import { tusClient } from "../server/tus/client.mjs";

async function restored(change = (text) => text) {
  vi.setSystemTime(fixture.now);
  const { multipart: _, ...store } = memoryStore();
  for (const { key, text, metadata } of fixture.objects) await store.put(key, change(text), { metadata });
  const authorize = vi.fn(() => ({ scope: "ann" }));
  return directSetUp({ store, prefix: "p", maxBytes: 1, input: (value) => value, sendResult: true, authorize });
}

afterEach(() => void vi.useRealTimers());

test("saved terms of format 1 give an upload its input and its limit", async () => {
  const { call, put, completed } = await restored();
  const { token } = fixture.open;
  const [target] = (await call("sign", { token, partNumbers: [1] })).targets;
  await call("complete", { token, parts: [{ partNumber: 1, etag: (await put(target, "hi")).headers.get("etag") }] });
  expect(completed).toMatchObject([{ size: 2, input: { note: "x".repeat(1024) } }]);
});

test("a token with terms, and a saved result of format 1, answer a repeated complete", async () => {
  const { call, policy, completed } = await restored();
  expect((await call("complete", { token: fixture.doneToken })).result).toEqual({ id: 7 });
  expect([policy.authorize.mock.lastCall[2], completed]).toEqual([{ input: { postId: "p1" } }, []]);
});

test("a tus URL with terms gives the result in its state", async () => {
  const { policy } = await restored();
  // The restored file has another ETag, so it is known by its mark.
  const { key, text } = fixture.objects.find((object) => object.key.endsWith("done.json"));
  const metadata = { "s3-seam-upload": /[\da-f-]{36}(?=\/done)/.exec(key)[0] };
  await policy.store.put(JSON.parse(text).key, "hi", { metadata });
  const { headers } = await tusClient(tusHandler(policy)).head(fixture.tusUrl);
  expect(decodeURIComponent(headers.get("upload-result"))).toBe('{"id":7}');
  expect(policy.authorize.mock.lastCall[2]).toEqual({ input: { postId: "p2" } });
});

test("saved values of format 1 are swept", async () => {
  const { policy, storedKeys } = await restored();
  vi.setSystemTime(fixture.now + 2 * 86_400_000);
  await sweep(policy);
  expect((await storedKeys()).filter((key) => key.includes(".s3-seam"))).toEqual([]);
});

test("a saved value of a later format is refused", async () => {
  const { post } = await restored((text) => text.replace('"version":1', '"version":2'));
  expect((await post("complete", { token: fixture.doneToken })).status).toBe(501);
});
