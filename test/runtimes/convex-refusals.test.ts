import { mutationGeneric } from "convex/server";
import { convexTest } from "convex-test";
import * as seam from "s3-seam";
import { expect, test } from "vitest";
import { offlineEnv } from "../tooling/offline.mjs";
import { bundle, fromRoot } from "./bundle.mjs";
import { mutationSandbox } from "./mutation-sandbox.mjs";

const script = await bundle(fromRoot("dist/esm/seam/index.js"), { format: "iife", globalName: "seam" });

// Source text, since the sandbox is another realm. `o` holds the options, and `upload` an open multipart upload.
const CALLS = [
  'putObject("k", "x", o)',
  'putObject("k", new Uint8Array(12e6), o)',
  'putObject("k", new Blob(["x"]).stream(), o)',
  'createUploadStream("k", o).writable.close()',
  'getObject("k", o)',
  'headObject("k", o)',
  'objectExists("k", o)',
  'serveObject("k", new Request("http://app.test/"), o)',
  'copyObject("k", "j", o)',
  'deleteObject("k", o)',
  'deleteObjects(["k"], o).then(({ failed }) => Promise.reject(failed[0]))',
  "listPage(o)",
  "listObjects(o)[Symbol.asyncIterator]().next()",
  'confirmUpload("a/b/c", { ...o, prefix: "a", scope: "b", allowedContentTypes: ["a/b"] })',
  'signedFetch("k", o)',
  'createMultipartUpload("k", o)',
  'uploadPart(upload, 1, "x", o)',
  'completeMultipartUpload(upload, [{ partNumber: 1, etag: "e" }], o)',
  "abortMultipartUpload(upload, o)",
  "listParts(upload, o)",
  "listMultipartUploads(o)[Symbol.asyncIterator]().next()",
];

const workOf = (call) =>
  `({ o, upload }) => seam.${call}.then(() => "sent", ({ code, message }) => code + " " + message)`;
const input = { o: { env: offlineEnv }, upload: { key: "k", uploadId: "u" } };
const REFUSAL = /^STORAGE_RUNTIME_LIMIT A Convex query or mutation cannot reach storage/;

test.each(CALLS)("%s in a mutation names the cause, and starts no timer", async (call) => {
  expect(await mutationSandbox(script, {}).run(workOf(call), input)).toMatch(REFUSAL);

  const work = new Function("seam", `return ${workOf(call)}`)(seam);
  const run = mutationGeneric(() => work(input));
  const modules = { "./_generated/api.js": async () => ({}), "./seam.js": async () => ({ run }) };
  expect(await convexTest({ modules }).mutation("seam:run")).toMatch(REFUSAL);
});
