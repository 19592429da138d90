import { uploadFile } from "s3-seam/client";
import { directUploadHandler, imageDimensions, scopeQuota } from "s3-seam/server";
import { s3Store } from "s3-seam/stores";
import { expect, test } from "vitest";
import { env } from "../tooling/storage.mjs";
import { rawForm, testFiles, testForm } from "./passing.mjs";
import { PNG, testPolicy } from "./policy.mjs";

const FILE = ['name="file"; filename="a.txt"', "hello"];
const FORM = rawForm(['name="note"', "a".repeat(20_000)], FILE, FILE);

const errorOf = async (pending) => (await (await pending).json()).error;

test("the browser client's error has the handler's message and figures", async () => {
  const handler = directUploadHandler(testPolicy({ store: s3Store({ env }), maxBytes: 50_000 }).policy);
  const fetch = (url, init) => handler(new Request(url, init));
  const options = { endpoint: "http://app.test/api", headers: { authorization: "ann" }, fetch };
  await expect(uploadFile(new File(["a".repeat(51_000)], "a.txt"), options)).rejects.toMatchObject({
    message: "This file is 51 kB. The limit is 50 kB.",
    refusal: { reason: "size", size: 51_000, maxBytes: 50_000 },
  });
});

test("a stream that is stopped at the limit is given no size", async () => {
  const { put } = testFiles({ maxBytes: 50_000 });
  expect(await errorOf(put("a.txt", new Blob(["a".repeat(90_000)]).stream()))).toEqual({
    code: "STORAGE_OBJECT_TOO_LARGE",
    message: "This file is over the limit of 50 kB.",
    refusal: { reason: "size", maxBytes: 50_000 },
  });
});

test.each([
  [
    { maxBytes: 5, maxFields: 0, maxFiles: 1 },
    "That is too much to send. Choose at most one file of up to 5 bytes.",
    { reason: "size", maxBytes: 5 },
  ],
  [{ maxFiles: 1 }, "Choose at most one file.", { reason: "count", maxFiles: 1 }],
  [{ maxFieldBytes: 1024 }, "A text is over the limit of 1 KiB. Shorten it.", { reason: "fieldSize", maxBytes: 1024 }],
  [
    { maxTotalBytes: 1000 },
    "Together, these files are over the limit of 1 kB.",
    { reason: "totalSize", maxBytes: 1000 },
  ],
])("a form past %j says so", async (limits, message, refusal) => {
  const reply = testForm(limits).postRaw(FORM, { "content-length": FORM.length });
  expect(await errorOf(reply)).toMatchObject({ message, refusal });
});

test("a person who submits a plain form gets the message as text", async () => {
  const reply = await testForm({ maxBytes: 3 }).postRaw(FORM, { "sec-fetch-dest": "document" });
  expect([reply.status, reply.headers.get("content-type"), await reply.text()]).toEqual([
    413,
    "text/plain; charset=utf-8",
    "a.txt: This file is over the limit of 3 bytes.",
  ]);
});

test.each([
  ["a stated size", { "content-length": 6000 }, "This file is 6 kB. You have only 5 kB of space left.", 6000],
  ["a stream", {}, "This file does not fit. You have only 5 kB of space left.", undefined],
])("%s past a quota is told of the space that is left", async (_, headers, message, size) => {
  const { put } = testFiles({ validators: [scopeQuota({ maxBytes: 8000 })] });
  await put("a.txt", "a".repeat(3000));
  expect(await errorOf(put("b.txt", "b".repeat(6000), headers))).toEqual({
    code: "STORAGE_OBJECT_TOO_LARGE",
    message,
    refusal: { reason: "quota", size, freeBytes: 5000 },
  });
});

test("an image's refusal has its dimensions and the limit", async () => {
  const { put } = testFiles({ validators: [imageDimensions({ maxWidth: 200 })] });
  const wide = Buffer.concat([PNG, Buffer.from("0000012c000000640806000000", "hex")]);
  expect(await errorOf(put("a.png", wide))).toMatchObject({
    message: "The image is 300 by 100 pixels. It must be at most 200 wide.",
    refusal: { reason: "dimensions", width: 300, height: 100, limit: "maxWidth", pixels: 200 },
  });
  expect((await errorOf(put("b.png", PNG))).refusal).toEqual({ reason: "unreadable", contentType: "image/png" });
});

test("a form's refusal says which file it is about", async () => {
  const form = rawForm(FILE, ['name="extra"; filename="b.pdf"', "%PDF-1.4"]);
  expect((await errorOf(testForm({ allowedContentTypes: [".txt"] }).postRaw(form))).refusal).toEqual({
    reason: "type",
    contentType: "application/pdf",
    allowed: [".txt"],
    filename: "b.pdf",
    field: "extra",
  });
});
