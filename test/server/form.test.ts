import * as fc from "fast-check";
import { memoryStore } from "s3-seam/stores";
import { expect, test } from "vitest";
import { MIB, sampleBytes, streamOf } from "../tooling/bodies.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { fileOf, formOf, rawForm, testForm } from "./passing.mjs";
import { PNG, refusalOf, SECRET } from "./policy.mjs";

const FILE = ['name="file"; filename="a.txt"', "hello"];
const HUGE = ['name="file"; filename="huge.bin"', sampleBytes(2 * MIB)];
const BAD_FORM = [400, "STORAGE_INVALID_REQUEST"];

test("a form's files are stored, and announced with all of its text fields", async () => {
  const { post, store, policy, completed } = testForm();
  const photo = ["photo", new File([PNG], '../"ü" 😀.png', { type: "image/png" })];
  const reply = await post(formOf(["title", "Ünï"], photo, fileOf("empty.txt", ""), ["__proto__", "after"]));
  const { files } = await reply.json();
  expect([reply.status, files]).toMatchObject([
    201,
    [
      { field: "photo", filename: '../"ü" 😀.png', contentType: "image/png", size: 16 },
      { field: "file", size: 0 },
    ],
  ]);
  expect(files[0].key).toMatch(new RegExp(`^${policy.prefix}/ann/[\\w-]+\\.png$`));
  expect(await (await store.get(files[0].key)).bytes()).toEqual(PNG);
  expect(completed).toMatchObject(files);
  expect(JSON.stringify(completed[0].fields)).toBe('{"title":"Ünï","__proto__":"after"}');
});

test("repeated fields all reach onComplete and the webhook, in order", async () => {
  const delivered = [];
  async function fetch(url, init) {
    delivered.push((await new Request(url, init).json()).data);
    return new Response();
  }
  const { post, completed } = testForm({
    webhook: { url: "http://127.0.0.1/", secret: `whsec_${btoa(SECRET)}`, fetch },
  });
  const entries = ["a[]", "__proto__", "a[]", "1", "__proto__"].map((name, index) => [name, `${index}`]);
  await post(formOf(...entries.slice(0, 2), fileOf("a"), ...entries.slice(2)));
  for (const { fields, fieldEntries } of [completed[0], delivered[0]]) {
    expect([JSON.stringify(fields), fieldEntries]).toEqual(['{"1":"3","a[]":"2","__proto__":"4"}', entries]);
  }
});

test("an empty file input is passed over, and a missing type is told from the extension", async () => {
  const { postRaw } = testForm({ maxFiles: 1 });
  const { files } = await (await postRaw(rawForm(['name="none"; filename=""', ""], FILE))).json();
  expect(files).toMatchObject([{ filename: "a.txt", contentType: "text/plain" }]);
});

test.each([
  ["maxBytes", { maxBytes: 10_000 }, [], [413, "STORAGE_OBJECT_TOO_LARGE"]],
  ["maxTotalBytes", { maxTotalBytes: 10_000 }, [], [413, "STORAGE_OBJECT_TOO_LARGE"]],
  ["maxFiles", { maxFiles: 1 }, [], [413, "STORAGE_INVALID_REQUEST"]],
  [
    "maxFields",
    { maxFields: 1 },
    [
      ['name="a"', ""],
      ['name="a"', ""],
    ],
    [413, "STORAGE_INVALID_REQUEST"],
  ],
  ["maxFieldBytes", { maxFieldBytes: 5000 }, [['name="a"', HUGE[1]]], [413, "STORAGE_INVALID_REQUEST"]],
  [
    "empty inputs",
    { maxFiles: 2, maxFields: 2 },
    Array(9).fill(['name="a"; filename=""', ""]),
    [413, "STORAGE_INVALID_REQUEST"],
  ],
  ["a part's headers", {}, [[`name="${"a".repeat(MIB)}"`, ""]], BAD_FORM],
  ["a false type", {}, [['name="f"; filename="a.png"', HUGE[1]]], [415, "STORAGE_CONTENT_MISMATCH"]],
  [
    "a type not allowed",
    {},
    [['name="f"; filename="a"\r\nContent-Type: text/html', "<p>"]],
    [415, "STORAGE_CONTENT_TYPE_NOT_ALLOWED"],
  ],
])("reading stops at the first excess, and the earlier file is removed: %s", async (_, options, parts, refusal) => {
  const { postRaw, storedKeys, completed } = testForm(options);
  const body = streamOf(rawForm(FILE, ...parts, HUGE), 100);
  expect(await refusalOf(postRaw(body))).toEqual(refusal);
  expect(body.seen.bytes).toBeLessThan(17_000);
  expect([body.seen.isCancelled, await storedKeys(), completed]).toEqual([true, [], []]);
});

test("a form that is exactly at each limit passes, and a stated length past one is not read", async () => {
  const bytes = rawForm(FILE, ['name="a"', "12"]);
  const { postRaw } = testForm({
    maxBytes: 5,
    maxFiles: 1,
    maxFields: 1,
    maxFieldBytes: 2,
    maxTotalBytes: bytes.length,
  });
  expect((await postRaw(bytes, { "content-length": bytes.length })).status).toBe(201);
  const body = streamOf(bytes);
  expect((await postRaw(body, { "content-length": bytes.length + 1 })).status).toBe(413);
  expect(body.seen.bytes).toBe(0);
});

test("a slow store holds the client back", async () => {
  const body = streamOf(rawForm(HUGE));
  let lead = 0;
  async function put(key, chunks) {
    let size = 0;
    for await (const chunk of chunks) {
      await new Promise((resolve) => setTimeout(resolve));
      size += chunk.length;
      lead = Math.max(lead, body.seen.bytes - size);
    }
    return { key, size, etag: "e" };
  }
  const { files } = await (await testForm({ store: { ...memoryStore(), put } }).postRaw(body)).json();
  expect([files[0].size, lead < 70_000]).toEqual([2 * MIB, true]);
});

test.each([[[]], [["writeOnce"]]])(
  "a file that was there before is never replaced or removed (store lacks %j)",
  async (lacks) => {
    const store = { ...memoryStore(), lacks };
    const { post, policy, storedKeys } = testForm({ store, keyNaming: ({ filename }) => filename });
    await post(formOf(fileOf("old", "first")));
    expect(await refusalOf(post(formOf(fileOf("new"), fileOf("old"))))).toEqual([409, "STORAGE_CONFLICT"]);
    expect(await refusalOf(post(formOf(fileOf("new"), fileOf("../bob/a"))))).toEqual([400, "STORAGE_INVALID_KEY"]);
    expect(await storedKeys()).toEqual([`${policy.prefix}/ann/old`]);
    expect(await (await store.get(`${policy.prefix}/ann/old`)).text()).toBe("first");
  },
);

test("when onComplete fails, only the files that it accepted stay", async () => {
  const onComplete = ({ filename }) => filename === "b" && Promise.reject(new Error("down"));
  const { post, storedKeys } = testForm({ onComplete });
  expect(await refusalOf(post(formOf(fileOf("a"), fileOf("b"), fileOf("c"))))).toEqual([500, "STORAGE_HOOK_FAILED"]);
  expect(await storedKeys()).toEqual([expect.stringMatching(/-a$/)]);
});

test("a file that cannot be removed is named in the log", async () => {
  const store = { ...memoryStore(), deleteMany: undefined, delete: () => Promise.reject(new Error("down")) };
  const { post, logs, storedKeys } = testForm({ store, maxFiles: 1 });
  expect(await refusalOf(post(formOf(fileOf("a"), fileOf("b"))))).toEqual([502, "STORAGE_DELETE_FAILED"]);
  expect(logs[0].error).toMatchObject({ key: (await storedKeys()).at(-1), cause: { code: "STORAGE_INVALID_REQUEST" } });
});

test("a transform that ends early does not disturb the next file", async () => {
  const firstByte = () =>
    new TransformStream({ transform: (chunk, out) => [out.enqueue(chunk.slice(0, 1)), out.terminate()] });
  const { files } = await (await testForm({ transforms: [firstByte] }).postRaw(streamOf(rawForm(HUGE, FILE)))).json();
  expect(files).toMatchObject([{ size: 1 }, { filename: "a.txt", size: 1 }]);
});

test("what is not a signed-in POST of a form with a file is refused", async () => {
  const { call, post, postRaw, storedKeys } = testForm({
    authorize: ({ headers }) => !headers.has("x-out") && { scope: "a" },
  });
  expect((await postRaw(rawForm(FILE), { "x-out": "1" })).status).toBe(401);
  expect((await postRaw(rawForm(FILE), { origin: "https://other.test" })).status).toBe(403);
  expect((await postRaw(rawForm(FILE), { "content-length": "500" })).status).toBe(400);
  expect([(await call("GET")).status, (await call("POST", "/a")).status, (await post("a=b")).status]).toEqual([
    405, 404, 415,
  ]);
  expect(await refusalOf(post(rawForm(FILE), { "content-type": "multipart/form-data" }))).toEqual(BAD_FORM);
  expect(await refusalOf(post(formOf(["a", "b"])))).toEqual(BAD_FORM);
  expect(await refusalOf(postRaw(rawForm(FILE, [`name="f"; filename*=UTF-8''%ff`, "a"])))).toEqual(BAD_FORM);
  expect(await storedKeys()).toEqual([]);
});

test.each([{ maxFiles: 0 }, { maxFields: "1" }, { maxTotalBytes: Number.NaN }, { redirectTo: "/a\r\nb" }])(
  "%j is refused at start-up",
  async (options) => expect(await codeOf(() => testForm(options))).toBe("STORAGE_CONFIG_INVALID"),
);

test("a form is read alike wherever it is cut in two, and is refused wherever it stops short", async () => {
  const bytes = rawForm(['name="a"', "é-"], FILE, ['name="f"; filename="é"', "\r\n--"]);
  for (let at = 1; at < bytes.length; at++) {
    const { postRaw, completed, storedKeys } = testForm();
    if (at < bytes.length - 2) expect(await refusalOf(postRaw(bytes.slice(0, at))), `${at}`).toEqual(BAD_FORM);
    expect(await storedKeys()).toEqual([]);
    await postRaw(ReadableStream.from([bytes.slice(0, at), bytes.slice(at)]));
    expect(completed, `${at}`).toMatchObject([{ size: 5 }, { filename: "é", size: 4, fields: { a: "é-" } }]);
  }
});

test("any content in chunks of any size arrives unchanged", async () => {
  const content = fc.string({
    unit: fc.constantFrom("\r", "\n", "\r\n", "-", "\r\n--", "--B", "é", "a"),
    maxLength: 40,
  });
  const contents = fc.array(
    content.filter((text) => !`\r\n${text}`.includes("\r\n--B")),
    { minLength: 1, maxLength: 3 },
  );
  const property = fc.asyncProperty(contents, fc.integer({ min: 1, max: 70 }), async (texts, chunkBytes) => {
    const { postRaw, store, completed } = testForm();
    const parts = texts.flatMap((text, index) => [
      [`name="${index}"`, text],
      ['name="f"; filename="a"', text],
    ]);
    await postRaw(streamOf(rawForm(...parts), chunkBytes));
    expect(await Promise.all(completed.map(async ({ key }) => (await store.get(key)).text()))).toEqual(texts);
    expect(completed[0].fields).toEqual({ ...texts });
  });
  await fc.assert(property, { seed: 5, numRuns: 300 });
});

test("a damaged form is stored whole or refused, and is never the server's fault", async () => {
  const whole = rawForm(['name="a"', "b"], FILE, FILE);
  const edits = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.oneof(fc.nat(255), fc.constantFrom(10, 13, 34, 45))), {
    maxLength: 4,
  });
  const property = fc.asyncProperty(edits, fc.integer({ min: 1, max: 300 }), async (changes, chunkBytes) => {
    const { postRaw, storedKeys } = testForm();
    const reply = await postRaw(
      streamOf(
        changes.reduce((bytes, edit) => bytes.with(...edit), whole),
        chunkBytes,
      ),
    );
    expect([201, 400, 415]).toContain(reply.status);
    expect(await storedKeys()).toEqual(((await reply.json()).files ?? []).map(({ key }) => key).sort());
  });
  await fc.assert(property, { seed: 5, numRuns: 500 });
});

test.each([
  ["Content-Transfer-Encoding: base64", 415],
  ["Content-Transfer-Encoding: quoted-printable", 415],
  ["Content-Encoding: gzip", 415],
  ["Content-Transfer-Encoding: Binary", 201],
  ["Content-Transfer-Encoding: 8bit", 201],
])("a file or a field with %s gets %i", async (header, status) => {
  for (const names of [FILE[0], 'name="title"']) {
    const { postRaw, storedKeys } = testForm();
    expect((await postRaw(rawForm(FILE, [`${names}\r\n${header}`, "aGk="]))).status).toBe(status);
    expect((await storedKeys()).length > 0).toBe(status === 201);
  }
});

test.each(['name="f"; filename="a\nb.txt"', 'filename="a.txt"'])("the part %j is named as the fault", async (names) => {
  const reply = await testForm().postRaw(rawForm([names, "hello"]));
  expect([reply.status, (await reply.json()).error.message]).toEqual([400, expect.stringContaining("part's headers")]);
});
