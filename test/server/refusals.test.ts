import { uploadFile } from "s3-seam/client";
import { directUploadHandler } from "s3-seam/server";
import { s3Store } from "s3-seam/stores";
import { expect, test } from "vitest";
import { env } from "../tooling/storage.mjs";
import { rawForm, testFiles, testForm } from "./passing.mjs";
import { testPolicy } from "./policy.mjs";

const FILE = ['name="file"; filename="a.txt"', "hello"];
const FORM = rawForm(['name="note"', "a".repeat(2000)], FILE, FILE);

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
    "This file is over the limit of 3 bytes.",
  ]);
});
