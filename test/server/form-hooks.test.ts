import { expect, test } from "vitest";
import { MIB, sampleBytes, streamOf } from "../tooling/bodies.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { fileOf, formOf, rawForm, testForm } from "./passing.mjs";
import { refusalOf } from "./policy.mjs";

const FILE = ['name="file"; filename="a.txt"', "hello"];
const HUGE = ['name="file"; filename="huge.bin"', sampleBytes(2 * MIB)];

test("hooks are awaited in the form's order, and a file's sees the fields ahead of it", async () => {
  const seen = [];
  async function hook({ request, ...entry }) {
    await new Promise((resolve) => setTimeout(resolve));
    seen.push({ ...structuredClone(entry), url: request.url, stored: (await storedKeys()).length });
    if (entry.fields) entry.fields.tag = entry.fieldEntries.pop();
  }
  const { post, storedKeys, completed } = testForm({ onField: hook, onFile: hook });
  const empty = ["unused", new File([], "")];
  await post(formOf(["tag", "a"], ["tag", "b"], fileOf("a.txt", "hi", "text/plain"), empty, ["late", ""], fileOf("b")));
  const common = { scope: "ann", url: "http://app.test/api" };
  const tags = [
    ["tag", "a"],
    ["tag", "b"],
  ];
  const first = { filename: "a.txt", contentType: "text/plain", fields: { tag: "b" }, fieldEntries: tags };
  expect(seen).toMatchObject([
    { ...common, name: "tag", value: "a", stored: 0 },
    { ...common, name: "tag", value: "b", stored: 0 },
    { ...common, field: "file", ...first, stored: 0 },
    { ...common, name: "late", value: "", stored: 1 },
    { ...common, filename: "b", fieldEntries: [...tags, ["late", ""]], stored: 1 },
  ]);
  expect(completed[0].fields).toEqual({ tag: "b", late: "" });
});

test.each([
  ["onField", "Reload the page.", 422, "Reload the page."],
  ["onField", false, 422, "The form was refused."],
  ["onFile", "One is enough.", 422, "One is enough."],
  ["onFile", "", 422, "The file was refused."],
  ["onFile", { maxBytes: 5000.5 }, 413, "This file is over the limit of 5 kB."],
  ...[new Error("secret"), null, 0, {}].flatMap((verdict) => [
    ["onField", verdict, 500],
    ["onFile", verdict, 500],
  ]),
  ["onField", { skip: true }, 500],
  ["onFile", { maxBytes: "1" }, 500],
])("when %s gives %o, reading stops and nothing stays", async (name, verdict, status, message = undefined) => {
  async function hook({ filename }) {
    if (filename === "a.txt") return true;
    if (verdict instanceof Error) throw verdict;
    return verdict;
  }
  const { postRaw, storedKeys, completed } = testForm({ [name]: hook });
  const body = streamOf(rawForm(FILE, ['name="token"', "old"], HUGE), 100);
  const reply = await postRaw(body);
  const code = { 413: "STORAGE_OBJECT_TOO_LARGE", 422: "STORAGE_FILE_REJECTED", 500: "STORAGE_HOOK_FAILED" }[status];
  expect([reply.status, (await reply.json()).error]).toMatchObject([
    status,
    { code, message: message ?? expect.not.stringContaining("secret") },
  ]);
  expect(body.seen.bytes).toBeLessThan(status === 413 ? 5500 : 400);
  expect([body.seen.isCancelled, await storedKeys(), completed]).toEqual([true, [], []]);
});

test("a skipped file meets no check of files, but counts towards the form's size", async () => {
  const onFile = ({ filename }) => ({ skip: filename !== "a.txt" });
  const page = ['name="file"; filename="a.html"\r\nContent-Type: text/html', "<p>"];
  const { postRaw, storedKeys } = testForm({ onFile, maxFiles: 1, maxBytes: 5, maxTotalBytes: 3 * MIB });
  const { files } = await (await postRaw(streamOf(rawForm(HUGE, FILE, page)))).json();
  expect(files).toMatchObject([{ filename: "a.txt", size: 5 }]);
  expect(await refusalOf(postRaw(streamOf(rawForm(FILE, HUGE, HUGE))))).toEqual([413, "STORAGE_OBJECT_TOO_LARGE"]);
  expect(await refusalOf(postRaw(rawForm(page)))).toEqual([400, "STORAGE_INVALID_REQUEST"]);
  expect(await storedKeys()).toEqual([files[0].key]);
});

test("onFile cannot raise the policy's limit", async () => {
  const { postRaw } = testForm({ maxBytes: 4, onFile: () => ({ maxBytes: Infinity }) });
  expect((await postRaw(rawForm(FILE))).status).toBe(413);
});

// Vitest fails a run that has an unhandled rejection.
test("refusing a FormData that Node is still writing does not crash the process", async () => {
  const { post } = testForm({ onField: () => false });
  expect((await post(formOf(["token", "old"], fileOf("a"), fileOf("b")))).status).toBe(422);
  await new Promise((resolve) => setTimeout(resolve, 10));
});

test.each([{ onField: "x" }, { onFile: [() => {}] }, { onFileBegin() {} }, { onfield() {} }])(
  "%o is refused at start-up",
  async (options) => expect(await codeOf(() => testForm(options))).toBe("STORAGE_CONFIG_INVALID"),
);
