import { memoryStore } from "s3-seam/stores";
import { expect, test } from "vitest";
import { z } from "zod";
import { codeOf, failureOf } from "../tooling/failure.mjs";
import { editReply, resetBeforeRequest } from "../tooling/faults.mjs";
import { mapStorage, part, sampleFile, serve, startEndpoint } from "./fixture.mjs";

const file = sampleFile();
const ECHO = { input: z.any(), onComplete: ({ input }) => ({ input }), sendResult: true };

test.each([{ postId: "é<\n" }, 0, "", false, null])(
  "the input %j reaches the server, and its result comes back",
  async (input) => {
    const { upload } = await startEndpoint(ECHO);
    expect((await upload(sampleFile(10), { input })).result).toEqual({ input });
  },
);

test("an input that is changed after the call does not move the file", async () => {
  const { upload } = await startEndpoint(ECHO);
  const input = { postId: 1 };
  const uploading = upload(sampleFile(10), { input });
  input.postId = 2;
  expect((await uploading).result.input).toEqual({ postId: 1 });
});

test.each([1n, () => 1])("the input %o is refused, and nothing is sent", async (input) => {
  const { upload, proxy } = await startEndpoint(ECHO);
  expect([await codeOf(upload(file, { input })), proxy.seen()]).toEqual(["STORAGE_INVALID_ARGUMENT", []]);
});

test("a file is resumed only with the input that it started with", async () => {
  const { upload, proxy, sentParts } = await startEndpoint(ECHO);
  const storage = mapStorage();
  proxy.inject(part(3), resetBeforeRequest);
  await failureOf(upload(file, { input: 1, storage, concurrency: 1, retry: false }));
  for (const [input, parts] of [
    [2, 5],
    [undefined, 5],
    [1, 3],
  ]) {
    proxy.clear();
    expect([(await upload(file, { input, storage })).result.input, sentParts().length]).toEqual([input, parts]);
  }
});

test("a refusal by authorize ends the upload at once, with the app's message", async () => {
  const { upload, proxy } = await startEndpoint({ authorize: () => ({ refuse: "You cannot edit this post." }) });
  expect(await failureOf(upload(file))).toMatchObject({ message: "You cannot edit this post.", retryable: false });
  expect(proxy.seen()).toHaveLength(1);
});

test("a part for a store that authorize gave carries the app's headers, but only to the endpoint", async () => {
  const store = memoryStore();
  const authorize = ({ headers }) => headers.has("authorization") && { scope: "alice", store };
  const { upload, proxy } = await startEndpoint({ authorize });
  expect(await store.head((await upload(file)).key)).toMatchObject({ size: file.size });

  const seen = [];
  const other = await serve(
    async ({ headers }) => new Response(null, { status: seen.push(headers.get("authorization")) && 400 }),
  );
  proxy.inject(
    { method: "POST" },
    editReply(({ body }) => ({ body: `${body}`.replaceAll('"uploadUrl":"', `$&${other}`) })),
    Infinity,
  );
  await failureOf(upload(file));
  expect(seen).toEqual([null, null]);
});

test.each([
  ["a Uint8Array", (bytes) => bytes.subarray(2, 7), "hello"],
  ["a DataView", (bytes) => new DataView(bytes.buffer, 2, 5), "hello"],
  ["an ArrayBuffer", (bytes) => bytes.buffer, "..hello.."],
])("%s is uploaded as it was at the call", async (_name, view, text) => {
  const { upload, policy } = await startEndpoint();
  const bytes = new TextEncoder().encode("..hello..");
  const uploading = upload(view(bytes), { filename: "a.txt" });
  bytes.fill(0);
  expect(uploading.progress().total).toBe(text.length);
  expect(await (await policy.store.get((await uploading).key)).text()).toBe(text);
});
