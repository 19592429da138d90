import { diskStore, poolFromFile } from "s3-seam/node";
import * as stores from "s3-seam/stores";
import { azureStore } from "s3-seam/stores/azure";
import { driveStore } from "s3-seam/stores/drive";
import { gcsStore } from "s3-seam/stores/gcs";
import { netlifyBlobsStore } from "s3-seam/stores/netlify-blobs";
import { vercelBlobStore } from "s3-seam/stores/vercel-blob";
import { storeContract } from "s3-seam/testing";
import { afterAll, describe, expect, test } from "vitest";
import { collect } from "../tooling/bodies.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { offlineEnv, recordingFetch } from "../tooling/offline.mjs";
import { scratchPaths } from "../tooling/scratch.mjs";
import { startGoogle } from "./google/scripted/server.mjs";
import { localFetch } from "./local-service.mjs";
import { startNetlifyBlobs } from "./netlify-blobs/emulator.mjs";
import { startVercelBlob, TOKENS } from "./vercel-blob/emulator.mjs";

const { memoryStore, mirrorStores, poolStores, r2BindingStore, routeStores, s3Store } = stores;
const two = () => ({ stores: { a: memoryStore(), b: memoryStore() } });
const routed = (match) => {
  const routes = [{ match, store: memoryStore() }];
  return routeStores({ read: routes, write: routes });
};
const [google, netlify] = [await startGoogle(), await startNetlifyBlobs(), await startVercelBlob()];
afterAll(google.stop);
const binding = { createMultipartUpload: async () => ({ uploadId: "id" }), resumeMultipartUpload() {} };
const azure = { env: {}, account: "acme", accountKey: btoa("example"), container: "files", fetch: recordingFetch() };
const DELETE_CONDITIONS = [{ ifMatch: "a" }, { ifNoneMatch: "a" }, { ifUnmodifiedSince: 0 }];

async function expectNoConditionalDelete(store, takesIfMatch = false) {
  for (const condition of DELETE_CONDITIONS) {
    if (!(takesIfMatch && condition.ifMatch))
      expect(await codeOf(store.delete("k", condition))).toBe("STORAGE_UNSUPPORTED");
    if (store.deleteMany) expect(await codeOf(store.deleteMany(["k"], condition))).toBe("STORAGE_UNSUPPORTED");
  }
}

describe.each([
  ["memory store", memoryStore],
  ["pool", () => poolStores(two())],
  ["mirror", () => mirrorStores(two())],
  ["routed store", () => routed("**")],
  ["disk", () => diskStore({ directory: scratchPaths()("files") })],
  ["binding", () => r2BindingStore(binding)],
  ["Google bucket", () => gcsStore({ env: google.env })],
  ["Drive", () => driveStore({ env: google.env })],
  ["container", () => azureStore(azure)],
  ["Vercel store", () => vercelBlobStore({ token: TOKENS.private })],
  ["Netlify store", () => netlifyBlobsStore({ env: netlify.env, fetch: localFetch })],
])("a %s", (name, make) => {
  test("refuses options that are no object", async () => {
    const store = make();
    const { multipart, copy } = store;
    const upload = await multipart?.create("k");
    const methods = ["get", "head", "delete", "signUpload", "signDownload"].filter((method) => store[method]);
    const calls = [
      () => store.put("k", "x", null),
      ...methods.map((method) => () => store[method]("k", null)),
      () => collect(store.list(null)),
      copy && (() => copy("k", "j", null)),
      store.deleteMany && (() => store.deleteMany(["k"], null)),
      multipart && (() => multipart.create("k", null)),
      multipart && (() => multipart.uploadPart(upload, 1, "x", null)),
      multipart && (() => multipart.complete(upload, [{ partNumber: 1, etag: "e" }], null)),
      multipart && (() => multipart.abort(upload, null)),
      multipart?.signParts && (() => multipart.signParts(upload, [{ partNumber: 1 }], null)),
      multipart?.list && (() => collect(multipart.list(null))),
    ];
    for (const call of calls.filter(Boolean)) expect(await codeOf(call), String(call)).toBe("STORAGE_INVALID_ARGUMENT");
  });

  test("refuses a condition at the start of an upload, where it would bind nothing", async () => {
    const { multipart, lacks } = make();
    const code = lacks?.includes("writeOnce") ? "STORAGE_UNSUPPORTED" : "STORAGE_INVALID_ARGUMENT";
    if (multipart) expect(await codeOf(multipart.create("k", { writeOnce: true }))).toBe(code);
  });

  test("refuses a condition on a delete that it cannot apply", () =>
    expectNoConditionalDelete(make(), /memory|routed|Google bucket|container|Vercel/.test(name)));
});

test("a bucket refuses a condition on a delete, and one version for many keys, and sends nothing", async () => {
  const fetch = recordingFetch();
  const store = s3Store({ env: offlineEnv, fetch });
  await expectNoConditionalDelete(store);
  expect(await codeOf(store.deleteMany(["k"], { versionId: "1" }))).toBe("STORAGE_UNSUPPORTED");
  expect(fetch.requests).toEqual([]);
});

test.each([gcsStore, driveStore, azureStore, vercelBlobStore, netlifyBlobsStore].map((make) => [make.name, make]))(
  "%s refuses settings that are no object, or that only S3 has",
  async (_, make) => {
    expect(await codeOf(() => make(null))).toBe("STORAGE_INVALID_ARGUMENT");
    expect(await codeOf(() => make({ kmsKeyId: "key" }))).toBe("STORAGE_UNSUPPORTED");
  },
);

const fail = () => {
  throw new Error("bug");
};

test.each([
  ["a route that is async", () => routed(async () => false).put("k", "x"), "CONFIG_INVALID"],
  ["a route that throws", () => routed(fail).put("k", "x"), "HOOK_FAILED"],
  ["a strategy that throws", () => poolStores({ ...two(), strategy: fail }).put("k", "x"), "HOOK_FAILED"],
  ["an onMissedCopy that is no function", () => mirrorStores({ ...two(), onMissedCopy: console }), "CONFIG_INVALID"],
  ["a locator without a store", () => stores.createLocator(undefined, "k"), "CONFIG_INVALID"],
  ["null for a locator's options", () => stores.createLocator(memoryStore(), "k", null), "INVALID_ARGUMENT"],
  ["null for the options of settings", () => stores.poolFromSettings("{}", null), "INVALID_ARGUMENT"],
  ["null for the options of a URL", () => stores.poolFromUrl("http://localhost/", null), "INVALID_ARGUMENT"],
  ["null for the options of a file", () => poolFromFile("pool.json", null), "INVALID_ARGUMENT"],
  ["no path for a file", () => poolFromFile(undefined), "INVALID_ARGUMENT"],
  ["a web URL for a file", () => poolFromFile(new URL("http://localhost/pool.json")), "INVALID_ARGUMENT"],
  ["an onError that is no function", () => poolFromFile("pool.json", { onError: console }), "CONFIG_INVALID"],
  ["null for the contract's options", () => storeContract(memoryStore(), null), "INVALID_ARGUMENT"],
  [
    "a name for a store",
    () => stores.poolFromSettings({ stores: { a: {} } }, { stores: { a: "r2" } }),
    "CONFIG_INVALID",
  ],
])("%s gets a typed error", async (_, call, code) => {
  expect(await codeOf(call)).toBe(`STORAGE_${code}`);
});
