import { sweep } from "s3-seam/server";
import { afterEach, expect, test, vi } from "vitest";
import fixture from "../fixtures/formats/hashed-1.json";
import { testFiles } from "../server/passing.mjs";

async function restored() {
  vi.setSystemTime(fixture.now);
  const files = testFiles({ prefix: "p", keyNaming: "hash" });
  const objects = { ...fixture.objects, [fixture.alone]: "hi", [fixture.shared]: "hello" };
  for (const [key, text] of Object.entries(objects)) await files.store.put(key, text);
  return files;
}

afterEach(() => void vi.useRealTimers());

test("by holders of format 1, the sweep removes only a file that no other upload counts on", async () => {
  const { policy, storedKeys } = await restored();
  vi.setSystemTime(fixture.now + 2 * 86_400_000);
  await sweep(policy);
  expect((await storedKeys()).filter((key) => !key.includes("/holders/"))).toEqual([fixture.shared]);
});

test("a result of format 1 answers a repeat of the last chunk", async () => {
  const { call } = await restored();
  const headers = { "upload-token": fixture.chunks.token, "content-range": "bytes 3-4/5" };
  const reply = await call("PUT", `/${fixture.chunks.key}`, { body: "lo", headers });
  expect((await reply.json()).key).toBe(fixture.shared);
});
