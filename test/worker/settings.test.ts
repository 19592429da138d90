import { listObjects, putObject } from "s3-seam";
import { uploadFile } from "s3-seam/client";
import { s3Store } from "s3-seam/stores";
import { expect, test, vi } from "vitest";
import { Records } from "../../src/server/direct/records.ts";
import { serve } from "../client/fixture.mjs";
import { collect } from "../tooling/bodies.mjs";
import { env } from "../tooling/storage.mjs";
import { AUTHORIZED, outcomeOf, workerWith } from "./fixture.mjs";

const member = (bucket) => ({
  ...{ bucket, endpoint: env.STORAGE_ENDPOINT, region: env.STORAGE_REGION, provider: env.STORAGE_PROVIDER },
  ...{ accessKeyIdEnv: "STORAGE_ACCESS_KEY_ID", secretAccessKeyEnv: "STORAGE_SECRET_ACCESS_KEY" },
});
const POOL = {
  strategy: "round-robin",
  stores: { one: member(env.STORAGE_BUCKET), two: member(env.STORAGE_PUBLIC_BUCKET) },
};

test.each([
  ["STORAGE_BUCKET", { STORAGE_BUCKET: "" }],
  ["KEY_NAMING", { KEY_NAMING: "random" }],
  ["MAX_BYTES", { MAX_BYTES: "10 MB" }],
  ["DELETE_FILES_AFTER_SEC", { DELETE_FILES_AFTER_SEC: "7d" }],
  ["DELETE_FILES_AFTER_SEC", { DELETE_FILES_AFTER_SEC: 0 }],
  ["UPLOAD_PREFIX", { UPLOAD_PREFIX: "a/../b" }],
  ["UPLOAD_SCOPE", { UPLOAD_SCOPE: ".s3-seam" }],
  ["ALLOWED_CONTENT_TYPES", { ALLOWED_CONTENT_TYPES: "png, jpg" }],
  ["CORS_ORIGINS", { CORS_ORIGINS: "app.example" }],
  ["STORAGE_POOL_URL", { STORAGE_POOL: "{}", STORAGE_POOL_URL: "http://127.0.0.1:1/" }],
])("a fault in %s is named, but only to one who has the token", async (name, bindings) => {
  const { call } = await workerWith(bindings);
  expect(await outcomeOf(call("/files"))).toMatchObject({ status: 500, message: expect.stringContaining(name) });
  expect(await outcomeOf(call("/files", { headers: {} }))).toMatchObject({ status: 401, code: "STORAGE_UNAUTHORIZED" });
});

test("settings may be given as text", async () => {
  const lists = { ALLOWED_CONTENT_TYPES: "image/*, text/plain", CORS_ORIGINS: '["https://app.example"]' };
  const { call } = await workerWith({ ...lists, MAX_BYTES: "5", REDIRECT_DOWNLOADS: "true" });
  const post = (body) => call("/files?filename=a.txt", { method: "POST", body });
  const redirect = await call((await post("hello")).headers.get("location"));
  expect(await (await fetch(redirect.headers.get("location"))).text()).toBe("hello");
  expect((await post("hello!")).status).toBe(413);
  const headers = { Origin: "https://app.example", "Access-Control-Request-Method": "POST" };
  const preflight = await call("/upload/start", { method: "OPTIONS", headers });
  expect(preflight.headers.get("access-control-allow-origin")).toBe(headers.Origin);
});

test.each([
  ["STORAGE_POOL", () => JSON.stringify(POOL)],
  ["STORAGE_POOL_URL", () => serve(async () => Response.json(POOL))],
])("with %s, uploads spread over the pool, and the page may reach its hosts", async (name, valueFor) => {
  const { origin, call } = await workerWith({ [name]: await valueFor(), STORAGE_BUCKET: "" });
  const upload = () => uploadFile(new Blob(["hello"]), { endpoint: `${origin}/upload`, headers: AUTHORIZED });
  expect([(await upload()).storeId, (await upload()).storeId].sort()).toEqual(["one", "two"]);
  expect((await (await call("/files")).json()).files).toHaveLength(2);
  const policy = (await call("/")).headers.get("content-security-policy");
  expect(policy).toContain(`connect-src 'self' ${new URL(env.STORAGE_ENDPOINT).origin};`);
});

test.each([
  [{}, ["shared/file"]],
  [{ DELETE_FILES_AFTER_SEC: 1 }, []],
])("with %j, the cron trigger removes an abandoned upload and leaves %j", async (bindings, left) => {
  const { runCron, prefix } = await workerWith(bindings);
  await putObject(`${prefix}/shared/file`, "", { env });
  const { key } = await putObject(`${prefix}/shared/abandoned`, "", { env });
  await new Records(
    { store: s3Store({ env }), prefix },
    { id: crypto.randomUUID(), expiresAt: Date.now() - 1e7, key, contentType: "text/plain" },
  ).write();
  await vi.waitFor(
    async () => {
      expect((await runCron()).outcome).toBe("ok");
      const objects = await collect(listObjects({ env, prefix }));
      expect(objects.map((object) => object.key)).toEqual(left.map((name) => `${prefix}/${name}`));
    },
    { timeout: 30_000, interval: 250 },
  );
});

test("with KEY_NAMING=hash, files that pass through get their hash, and direct uploads still work", async () => {
  const { origin, call } = await workerWith({ KEY_NAMING: "hash" });
  const passed = await (await call("/files?filename=a.txt", { method: "POST", body: "hello" })).json();
  const direct = await uploadFile(new File(["hello"], "a.txt"), { endpoint: `${origin}/upload`, headers: AUTHORIZED });
  expect([passed.key, direct.key]).toEqual([
    expect.stringMatching(/\/2cf24dba\w{56}\.txt$/),
    expect.stringMatching(/-a\.txt$/),
  ]);
});
