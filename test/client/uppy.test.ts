import Uppy from "@uppy/core";
import { UppyUploader } from "s3-seam/uppy";
import { expect, onTestFinished, test } from "vitest";
import { resetBeforeRequest, stallBeforeRequest } from "../tooling/faults.mjs";
import { mapStorage, part, sampleFile, startEndpoint, until } from "./fixture.mjs";

async function startUppy(files, options?, policy?) {
  const endpoint = await startEndpoint(policy);
  const uppy = new Uppy().use(UppyUploader, { ...endpoint.options, concurrency: 1, ...options });
  onTestFinished(() => uppy.destroy());
  const ids = files.map((file) => uppy.addFile({ name: file.name, type: file.type, data: file }));
  return { ...endpoint, uppy, ids };
}

const files = [sampleFile(4500, 1, "a.bin"), sampleFile(1500, 2, "b.bin")];

/** The first file is stuck at its third part. */
async function stuckUppy(options?) {
  const started = await startUppy(files, { limit: 1, ...options });
  started.proxy.inject(part(3), stallBeforeRequest);
  const result = started.uppy.upload();
  await until(() => expect(started.sentParts()).toEqual([1, 2, 3]));
  return { ...started, result };
}

test("each file gets the server's key or the server's refusal", async () => {
  const { uppy, ids, expectStored } = await startUppy([...files, new File(["<p>"], "c.html", { type: "text/html" })]);
  uppy.setFileMeta(ids[0], { name: "renamed.bin" });
  const loaded = [];
  uppy.on("upload-progress", (file, { bytesUploaded }) => file.id === ids[0] && loaded.push(bytesUploaded));
  const { successful, failed } = await uppy.upload();
  for (const [index, file] of files.entries()) await expectStored(successful[index].response.body, file);
  expect(successful[0].response.body.key).toMatch(/\/alice\/.+-renamed\.bin$/);
  expect([...new Set(loaded)]).toEqual([0, 1000, 2000, 3000, 4000, 4500]);
  expect(failed).toMatchObject([{ name: "c.html", error: expect.stringContaining("is not allowed") }]);
});

test.each([
  ["a value", "p1", ["p1", "p1"]],
  ["a function", (file) => file.name, ["a.bin", "b.bin"]],
])("input may be %s, and each result is in the response", async (_name, input, results) => {
  const policy = { input: String, onComplete: (upload) => upload.input, sendResult: true };
  const { uppy } = await startUppy(files, { input }, policy);
  expect((await uppy.upload()).successful.map(({ response }) => response.body.result)).toEqual(results);
});

test("a paused file gives its turn to the next, and goes on from its missing parts", async () => {
  const { uppy, ids, result, completed, count, sentParts } = await stuckUppy();
  expect(count("start")).toBe(1);
  uppy.pauseResume(ids[0]);
  await until(() => expect(completed).toMatchObject([{ filename: "b.bin" }]));
  uppy.pauseResume(ids[0]);
  expect((await result).successful).toHaveLength(2);
  expect(sentParts()).toEqual([1, 1, 2, 2, 3, 3, 4, 5]);
});

test("pauseAll stops every file until resumeAll", async () => {
  const { uppy, result, proxy, count } = await stuckUppy();
  uppy.pauseAll();
  await proxy.settled();
  expect(count("start")).toBe(1);
  uppy.resumeAll();
  expect((await result).successful).toHaveLength(2);
});

test("a file that is removed is discarded, and the rest go on", async () => {
  const { uppy, ids, result, storedKeys } = await stuckUppy();
  uppy.removeFile(ids[0]);
  const { successful, failed } = await result;
  expect([failed, await storedKeys()]).toEqual([[], [successful[0].response.body.key]]);
});

test("cancelAll leaves nothing, and reports no error", async () => {
  const { uppy, result, storedKeys } = await stuckUppy();
  uppy.cancelAll();
  await result;
  expect([await storedKeys(), uppy.getState().error]).toEqual([[], null]);
});

test("a retry sends only the missing parts", async () => {
  const { uppy, proxy, sentParts } = await startUppy([files[0]], { retry: false, storage: mapStorage() });
  proxy.inject(part(4), resetBeforeRequest);
  expect((await uppy.upload()).failed).toHaveLength(1);
  expect((await uppy.retryAll()).successful).toHaveLength(1);
  expect(sentParts()).toEqual([1, 2, 3, 4, 4, 5]);
});

test("a file that only Companion has is refused with the reason", async () => {
  const { uppy } = await startUppy([]);
  uppy.addFile({ name: "far.bin", isRemote: true, data: { size: 5 } });
  expect((await uppy.upload()).failed[0].error).toContain("Companion");
});
