import { directUploadHandler, filesHandler, formUploadHandler, sweep } from "s3-seam/server";
import * as v from "valibot";
import { afterEach, describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { directSetUp } from "./direct-client.mjs";
import { PNG, refusalOf, SECRET, testPolicy } from "./policy.mjs";
import { metadataOf, setUp as tusSetUp } from "./tus/client.mjs";
import { PASSING, WAYS } from "./ways.mjs";

const schema = z.object({ postId: z.string(), due: z.coerce.date().optional(), note: z.string().optional() });
const file = (input) => ({ bytes: PNG, name: "a.png", type: "image/png", input });
const ann = () => vi.fn(() => ({ scope: "ann" }));

function receiver() {
  const deliveries = [];
  async function fetch(url, init) {
    const request = new Request(url, init);
    deliveries.push({ id: request.headers.get("webhook-id"), ...(await request.json()) });
    return new Response(null, { status: 204 });
  }
  return { deliveries, webhook: { url: "http://127.0.0.1/hook", secret: `whsec_${btoa(SECRET)}`, fetch } };
}

/** A body that starts with `text` and never ends. */
function endless(text) {
  const body = new ReadableStream({
    start: (controller) => controller.enqueue(new TextEncoder().encode(text)),
    pull(controller) {
      body.sentBytes += 1024;
      controller.enqueue(new Uint8Array(1024).fill(32));
    },
  });
  return Object.assign(body, { sentBytes: 0 });
}

afterEach(() => void vi.useRealTimers());

describe.each(Object.entries(WAYS))("by %s", (_, send) => {
  test.each([
    ["short", "é\n"],
    ["too long for a token", '"é'.repeat(1000)],
  ])("an input that is %s reaches every hook, and the context goes no further", async (_, note) => {
    const seen = { authorize: [], validator: [], keyNaming: [] };
    const { deliveries, webhook } = receiver();
    const context = { secret: "CONTEXT" };
    const { policy, completed, logs, storedKeys } = testPolicy({
      input: schema,
      authorize: (_request, _action, details) =>
        seen.authorize.push({ ...details, context }) && { scope: "ann", context },
      validators: [(incoming) => void seen.validator.push(incoming)],
      keyNaming: (named) => seen.keyNaming.push(named) && `${named.input.postId}.png`,
      webhook,
    });
    const written = vi.spyOn(policy.store, "put");
    const told = await send(policy, file({ postId: "p1", due: "2030-01-01", note, extra: 1 }));
    const input = { postId: "p1", due: new Date("2030-01-01"), note };
    expect(told.key).toBe(`${policy.prefix}/ann/p1.png`);
    for (const calls of [completed, ...Object.values(seen)]) {
      expect(calls).not.toEqual([]);
      for (const call of calls) expect([call.input, call.context]).toEqual([input, context]);
    }
    expect(deliveries[0].data.input).toEqual({ ...input, due: "2030-01-01T00:00:00.000Z" });
    expect(JSON.stringify([told, logs, deliveries, written.mock.calls])).not.toContain("CONTEXT");
    vi.setSystemTime(Date.now() + 26 * 3_600_000);
    expect(await sweep(policy)).toMatchObject({ uploads: 0, errors: [] });
    expect(await storedKeys()).toEqual([told.key]);
  });

  test.each([
    [{ postId: 1 }, 400, /^The input is not valid: postId: .*string/],
    [undefined, 400, /^The upload needs an input, and none was sent\./],
    [{ postId: "é".repeat(2048) }, 413, /over the limit of 4096 bytes/],
  ])("a bad input (%#) is refused ahead of authorize", async (input, status, message) => {
    const { policy, storedKeys } = testPolicy({ input: schema, authorize: ann() });
    expect(await send(policy, file(input))).toMatchObject({
      status,
      error: { code: "STORAGE_INVALID_REQUEST", message: expect.stringMatching(message) },
    });
    expect([policy.authorize.mock.calls, await storedKeys()]).toEqual([[], []]);
  });
});

describe("a check", () => {
  const fails = (thrown) => () => {
    throw thrown;
  };
  const slowly = v.objectAsync({
    tags: v.arrayAsync(
      v.pipeAsync(
        v.string(),
        v.checkAsync(async (tag) => tag !== "b", "Unknown tag."),
      ),
    ),
  });

  test.each([
    ["an async schema", slowly, 400, "The input is not valid: tags.1: Unknown tag."],
    ["a function that throws", fails(new Error("tags is\nwrong.")), 400, "The input is not valid: tags is wrong."],
    ["a function that parses", (value) => schema.parse(value), 400, "postId: "],
    ["a fault with a code", fails(Object.assign(new Error("db.internal"), { code: "ECONNREFUSED" })), 500, "Its log"],
    ["a schema that throws", schema.partial().transform(fails(new Error("db.internal"))), 500, "Its log"],
    ["a predicate", () => false, 500, "not set up"],
    ["a forgotten return", () => {}, 500, "not set up"],
  ])("that is %s refuses", async (_, input, status, message) => {
    const told = await WAYS.direct(testPolicy({ input }).policy, file({ tags: ["a", "b"] }));
    expect([told.status, told.error.message]).toEqual([status, expect.stringContaining(message)]);
  });

  test.each([42, "text", false, undefined])("that is a predicate does not let %j pass", async (value) => {
    const { policy, logs } = testPolicy({ input: (sent) => typeof sent === "string" });
    expect((await WAYS.direct(policy, file(value))).status).toBe(500);
    expect(logs[0].error.message).toMatch(/^input returned (?:true|false)\./);
  });

  test("may be a schema that is also a function, and may give a default", async () => {
    const input = Object.assign(() => "called", { "~standard": z.string().default("none")["~standard"] });
    const { policy, completed } = testPolicy({ input });
    await WAYS.direct(policy, file());
    expect(completed[0].input).toBe("none");
  });

  test.each([{ input: { id: "string" } }, { maxInputBytes: 0 }, { sendResult: "yes" }, { inputSchema: schema }])(
    "and its options are checked at start-up (%#)",
    (options) => expect(() => directSetUp(options)).toThrow(Object.keys(options)[0]),
  );
});

describe("a direct upload", () => {
  test("keeps its first input, whatever later calls send", async () => {
    const { sendAll, call, completed } = directSetUp({ input: schema });
    await call("complete", { ...(await sendAll(PNG, { input: { postId: "mine" } })), input: { postId: "other" } });
    expect(completed[0].input).toEqual({ postId: "mine" });
  });

  test("has a token that opens, with the longest name and a raised limit", async () => {
    const { sendAll, call, completed } = directSetUp({ input: z.string(), maxInputBytes: 100_000 });
    for (const input of ["x".repeat(1000), "x".repeat(99_000)]) {
      await call("complete", await sendAll(PNG, { filename: "\x01".repeat(1024), input }));
      expect(completed.at(-1).input).toBe(input);
    }
  });

  test("is refused if it sends an input that the policy does not take", async () => {
    const { error } = await WAYS.direct(testPolicy().policy, file({ postId: "p1" }));
    expect(error.message).toMatch(/takes no input/);
  });

  test("runs no check for a token that is not the server's, and reads no long body for a stranger", async () => {
    const input = vi.fn((value) => value);
    const { handler, post, sendAll, call } = directSetUp({ input });
    expect(await refusalOf(post("status", { token: "v1.e30.x" }))).toEqual([403, "STORAGE_INVALID_TOKEN"]);
    expect(input).not.toHaveBeenCalled();
    const { token, parts } = await sendAll(PNG, { input: 1 });
    for (const [start, status] of [
      [`{"token":"${token}"`, 401],
      ['{"parts":[', 400],
    ]) {
      const body = endless(start);
      const reply = await handler(
        new Request("http://app.example/api/complete", { method: "POST", body, duplex: "half" }),
      );
      expect([reply.status, body.sentBytes < 40_000]).toEqual([status, true]);
    }
    expect(await call("complete", { token, parts, padding: " ".repeat(100_000) })).toMatchObject({ size: PNG.length });
  });
});

describe("a form", () => {
  const picture = ["file", new File([PNG], "a.png", { type: "image/png" })];
  async function submit(options, ...entries) {
    const made = testPolicy({ input: (value) => value, authorize: ann(), ...options });
    const body = new FormData();
    for (const entry of entries) body.append(...entry);
    const reply = await formUploadHandler(made.policy)(new Request("http://app.test/api", { method: "POST", body }));
    return { ...made, status: reply.status, ...(await reply.json()) };
  }

  test("without script sends it as plain fields", async () => {
    const onField = vi.fn();
    const fields = [
      ["input.id", "7"],
      ["title", "T"],
      ["input.tag", "a"],
      ["input.tag", "b"],
      ["input.__proto__", "x"],
    ];
    const { completed } = await submit({ onField }, ...fields, picture);
    expect(JSON.stringify(completed[0].input)).toBe('{"id":"7","tag":["a","b"],"__proto__":"x"}');
    expect(onField.mock.calls.map(([{ name, input }]) => [name, input.id])).toEqual(
      fields.map(([name]) => [name, "7"]),
    );
  });

  test.each([
    ["after a file", [["input.a", "1"], picture, ["input.b", "2"]], /ahead of its files/],
    ["after long texts", [["a", "x".repeat(60_000)], ["b", "x".repeat(60_000)], ["input", "1"], picture], /ahead of/],
    ["in both forms", [["input", "{}"], ["input.a", "1"], picture], /either/],
    ["that is not JSON", [["input", "post-1"], picture], /must be JSON/],
  ])("with an input %s is refused whole", async (_, entries, message) => {
    const { status, error, storedKeys } = await submit({}, ...entries);
    expect([status, error.message, await storedKeys()]).toEqual([400, expect.stringMatching(message), []]);
  });

  test("keeps long texts that follow its input", async () => {
    const text = "x".repeat(60_000);
    const { completed } = await submit({}, ["input", "1"], ["a", text], ["b", text], picture);
    expect(completed).toMatchObject([{ input: 1, fields: { a: text, b: text } }]);
  });

  test("of a stranger is read only a little", async () => {
    const body = endless('--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n');
    const { policy } = testPolicy({ input: (value) => value, maxFieldBytes: 10_000_000 });
    const init = {
      method: "POST",
      headers: { "content-type": "multipart/form-data; boundary=b" },
      body,
      duplex: "half",
    };
    const { status } = await formUploadHandler(policy)(new Request("http://app.test/api", init));
    expect([status, body.sentBytes < 80_000]).toEqual([401, true]);
  });
});

test("a tus URL stays short, works for its own scope alone, and cannot shed its input", async () => {
  const tus = tusSetUp({ input: z.object({ note: z.string() }).optional() });
  for (const note of ["x".repeat(980), "x".repeat(4000)]) {
    const url = await tus.create(2, { "upload-metadata": metadataOf({ "input.note": note }) });
    expect(url.length).toBeLessThan(2000);
    expect((await tus.head(url, { authorization: "bob" })).status).toBe(403);
    expect((await tus.head(url.replace("/t.", "/"))).status).toBe(403);
    await tus.patch(url, 0, "hi", { "upload-metadata": metadataOf({ "input.note": "other" }) });
    expect(tus.completed.at(-1).input).toEqual({ note });
  }
});

test("only an upload of filesHandler has an input, and so has its question about replacing", async () => {
  const { policy } = testPolicy({ input: schema, authorize: ann() });
  const send = (method, body) =>
    filesHandler(policy)(
      new Request(`http://app.test/api/${policy.prefix}/ann/a.txt?input.postId=7`, { method, body }),
    );
  for (const request of [["PUT", "a"], ["PUT", "b"], ["GET"]]) expect((await send(...request)).ok).toBe(true);
  const asked = policy.authorize.mock.calls.map(([, action, { input }]) => `${action} ${input?.postId}`);
  expect(asked).toEqual(["upload 7", "upload 7", "delete 7", "read undefined"]);
});

describe.each(Object.entries(PASSING))("by %s", (_, send) => {
  test("a field named input is ordinary where the policy has no input", async () => {
    const { policy, completed } = testPolicy();
    await send(policy, file("x".repeat(5000)));
    expect(completed.map((upload) => "input" in upload)).toEqual([false]);
  });

  test("two uploads of one content have two webhook ids", async () => {
    const { deliveries, webhook } = receiver();
    const { policy } = testPolicy({ keyNaming: "hash", webhook });
    expect((await send(policy, file())).key).toBe((await send(policy, file())).key);
    expect(new Set(deliveries.map(({ id }) => id)).size).toBe(2);
  });
});

test("a webhook's id follows the input of a PUT, and an output that is not JSON goes as it was sent", async () => {
  const { deliveries, webhook } = receiver();
  const { policy } = testPolicy({ input: z.coerce.bigint(), authorize: ann(), webhook });
  // As on S3, the same bytes have the same ETag.
  const { store } = policy;
  policy.store = { ...store, put: async (...given) => ({ ...(await store.put(...given)), etag: "same" }) };
  for (const input of [1, 1, 2]) {
    const url = `http://app.test/api/${policy.prefix}/ann/a.txt?input=${input}`;
    await filesHandler(policy)(new Request(url, { method: "PUT", body: "same" }));
  }
  const [first] = deliveries;
  expect(deliveries.map(({ id, data }) => [id === first.id, data.input])).toEqual([
    [true, 1],
    [true, 1],
    [false, 2],
  ]);
});

test("with no input, authorize is asked before the body is touched", async () => {
  const { policy } = testPolicy();
  for (const [make, path] of [
    [directUploadHandler, "/start"],
    [directUploadHandler, "/complete"],
    [formUploadHandler, ""],
  ]) {
    const request = new Request(`http://app.test/api${path}`, { method: "POST", body: "{" });
    expect([(await make(policy)(request)).status, request.bodyUsed]).toEqual([401, false]);
  }
});
