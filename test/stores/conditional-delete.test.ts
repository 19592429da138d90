import { memoryStore } from "s3-seam/stores";
import { azureStore } from "s3-seam/stores/azure";
import { gcsStore } from "s3-seam/stores/gcs";
import { vercelBlobStore } from "s3-seam/stores/vercel-blob";
import { afterAll, expect, test } from "vitest";
import { codeOf } from "../tooling/failure.mjs";
import { startGoogle } from "./google/scripted/server.mjs";
import { startVercelBlob, TOKENS } from "./vercel-blob/emulator.mjs";

const [google] = [await startGoogle(), await startVercelBlob()];
afterAll(google.stop);

test.each([
  ["memory", memoryStore],
  ["Cloud Storage", () => gcsStore({ env: google.env })],
  ["Vercel Blob", () => vercelBlobStore({ token: TOKENS.private })],
])("%s deletes only the object that matches", async (_, make) => {
  const store = make();
  const { etag: stale } = await store.put("k", "one");
  const { etag } = await store.put("k", "two");
  expect(await codeOf(store.delete("k", { ifMatch: "" }))).toBe("STORAGE_INVALID_ARGUMENT");
  expect(await codeOf(store.delete("k", { ifMatch: stale }))).toBe("STORAGE_PRECONDITION_FAILED");
  await store.delete("k", { ifMatch: etag });
  for (const ifMatch of [etag, "*"])
    expect(await codeOf(store.delete("k", { ifMatch }))).toBe("STORAGE_PRECONDITION_FAILED");
  await store.put("k", "three");
  await store.delete("k", { ifMatch: "*" });
  expect(await store.head("k")).toBeNull();
});

test("Azure is sent the condition, and a retry that finds the blob gone succeeds", async () => {
  const [statuses, sent] = [[500, 404, 404], []];
  const fetch = async (_, { headers }) =>
    sent.push(headers["if-match"]) && new Response(null, { status: statuses.shift() });
  const account = { env: {}, account: "acme", accountKey: btoa("example"), container: "files" };
  const store = azureStore({ ...account, fetch, retry: { minDelayMs: 0 } });
  await store.delete("k", { ifMatch: "e" });
  expect(await codeOf(store.delete("k", { ifMatch: "e" }))).toBe("STORAGE_PRECONDITION_FAILED");
  expect(sent).toEqual(['"e"', '"e"', '"e"']);
});
