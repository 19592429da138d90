import { afterEach, expect, test, vi } from "vitest";
import { codeOf, failureOf } from "../tooling/failure.mjs";
import * as faults from "../tooling/faults.mjs";
import { call, mapStorage, part, sampleFile, startEndpoint, until } from "./fixture.mjs";

afterEach(() => {
  vi.unstubAllGlobals();
  vi.useRealTimers();
});

const file = sampleFile();
const refusal = (status, code, headers?) =>
  faults.answer(status, JSON.stringify({ error: { code, message: "No." } }), headers);

const PASSING = {
  "a reset": faults.resetInRequest(0.5),
  "a lost reply": faults.loseReply,
  "a gateway's page": faults.htmlPage(502),
  "a 429": faults.tooManyRequests("0"),
};

test.each(Object.keys(PASSING))("%s in every kind of request is got over", async (name) => {
  const { upload, proxy, expectStored, completed, sentParts } = await startEndpoint();
  for (const match of [call("start"), call("sign"), call("complete"), part(2)]) proxy.inject(match, PASSING[name], 2);
  await expectStored(await upload(sampleFile(18_000)), sampleFile(18_000));
  expect(completed).toHaveLength(1);
  expect(sentParts().slice(0, 6)).toEqual([1, 2, 2, 2, 3, 4]);
  expect(proxy.seen({ isFaulted: true })).toHaveLength(8);
});

test.each([
  ["before a part is read", part(2), faults.stallBeforeRequest],
  ["before a part's reply", part(2), faults.stallBeforeReply],
  ["in the endpoint's reply", call("start"), faults.stallInReply(0.5)],
])("a stall %s is noticed, and its connection closed", async (_name, match, fault) => {
  const { upload, proxy, expectStored } = await startEndpoint();
  proxy.inject(match, fault);
  await expectStored(await upload(file, { timeoutMs: 300 }), file);
  expect(proxy.seen(match).length).toBeGreaterThan(1);
  await proxy.settled();
});

test("when the retries run out, the upload is discarded unless it is noted for a later call", async () => {
  const { upload, proxy, storedKeys, sentParts } = await startEndpoint();
  proxy.inject(part(1), faults.slowDown, Infinity);
  const options = { concurrency: 1, retry: { retries: 2, minDelayMs: 0 } };
  expect(await failureOf(upload(file, options))).toMatchObject({ statusCode: 503, retryable: true });
  expect([sentParts(), await storedKeys()]).toEqual([[1, 1, 1], []]);
  await failureOf(upload(file, { ...options, storage: mapStorage() }));
  expect(await storedKeys()).toHaveLength(1);
});

test.each([501, 505, 507])("a %i is not retried, from the endpoint or from storage", async (status) => {
  const { upload, proxy } = await startEndpoint();
  proxy.inject(call("start"), faults.htmlPage(status));
  expect(await failureOf(upload(file))).toMatchObject({ statusCode: status, retryable: false });
  // A part that is refused has its URL signed again once.
  proxy.inject(part(1), faults.htmlPage(status), 2);
  expect(await failureOf(upload(file))).toMatchObject({ statusCode: status, retryable: false });
});

test.each([
  ["start", call("start"), 1],
  // Its URL is signed again once.
  ["part", part(1), 2],
])("a 500 from %s that says not to retry ends the upload, with the server's message", async (_name, match, tries) => {
  const { upload, proxy } = await startEndpoint();
  const error = { code: "STORAGE_CONFIG_MISSING", message: "Not set up.", retryable: false };
  proxy.inject(match, faults.answer(500, JSON.stringify({ error })), Infinity);
  expect([await failureOf(upload(file)), proxy.seen(match).length]).toMatchObject([error, tries]);
});

test("URLs are signed again by the clock, before any is refused", async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  const { stuckUpload, proxy, count, expectStored } = await startEndpoint();
  const { stuck } = await stuckUpload(file);
  stuck.pause();
  vi.setSystemTime(Date.now() + 3_600_000);
  stuck.resume();
  await expectStored(await stuck, file);
  expect([count("start"), count("sign"), proxy.seen(({ status }) => status >= 400)]).toEqual([1, 1, []]);
});

test("a URL that is refused is signed again once, and the message holds none of it", async () => {
  const { upload, proxy, count } = await startEndpoint();
  proxy.inject(part(2), faults.s3Error(400, "ExpiredToken"));
  await upload(file, { retry: false });
  expect(count("sign")).toBe(1);
  proxy.inject(part(2), faults.accessDenied, 2);
  const error = await failureOf(upload(file));
  expect(error).toMatchObject({ code: "STORAGE_ACCESS_DENIED", providerCode: "AccessDenied", statusCode: 403 });
  expect(JSON.stringify(error)).not.toContain("ticket");
});

test("an upload that expires during a pause starts afresh", async () => {
  vi.useFakeTimers({ toFake: ["Date"] });
  const { stuckUpload, count, expectStored } = await startEndpoint();
  const { stuck } = await stuckUpload(file);
  stuck.pause();
  vi.setSystemTime(Date.now() + 2 * 86_400_000);
  stuck.resume();
  await expectStored(await stuck, file);
  expect(count("start")).toBe(2);
});

test("a server that forgets every upload gets two", async () => {
  const { upload, proxy, count } = await startEndpoint();
  proxy.inject(call("complete"), refusal(404, "STORAGE_NOT_FOUND"), Infinity);
  expect([await codeOf(upload(file)), count("start")]).toEqual(["STORAGE_NOT_FOUND", 2]);
});

test("an upload does not pass to another user who signs in halfway", async () => {
  const { stuckUpload, count } = await startEndpoint();
  let user = "alice";
  const { stuck } = await stuckUpload(file, { headers: () => ({ Authorization: user }) });
  stuck.pause();
  user = "bob";
  stuck.resume();
  expect([await codeOf(stuck), count("start")]).toEqual(["STORAGE_KEY_OUT_OF_SCOPE", 1]);
});

test("a spell offline is waited out, and uses no retry", async () => {
  const { upload, proxy, expectStored, sentParts } = await startEndpoint();
  const navigator = { onLine: false };
  vi.stubGlobal("navigator", navigator);
  proxy.inject(part(3), faults.resetBeforeRequest);
  const uploading = upload(file, { retry: false, concurrency: 1 });
  await until(() => expect(uploading.progress().state).toBe("offline"));
  expect(sentParts()).toEqual([1, 2, 3]);
  navigator.onLine = true;
  await expectStored(await uploading, file);
});

test("a complete that another request is making is waited for, but a key that is taken is not", async () => {
  const { upload, proxy, count } = await startEndpoint();
  proxy.inject(call("complete"), refusal(409, "STORAGE_CONFLICT", { "retry-after": "0" }), 3);
  await upload(file, { retry: false });
  expect(count("complete")).toBe(4);
  for (const headers of [{}, { "retry-after": "9999" }]) {
    proxy.inject(call("complete"), refusal(409, "STORAGE_CONFLICT", headers));
    expect(await codeOf(upload(file))).toBe("STORAGE_CONFLICT");
  }
});

test.each([
  ["UNAUTHORIZED", file, { headers: {} }],
  ["OBJECT_TOO_LARGE", sampleFile(5001), {}],
  ["CONTENT_TYPE_NOT_ALLOWED", file, { contentType: "text/html" }],
  ["CONTENT_MISMATCH", file, { contentType: "image/png" }],
  ["CREDENTIALS_FAILED", file, { headers: () => Promise.reject(new Error()) }],
])("%s ends the upload at once, and leaves nothing", async (code, refused, options) => {
  const { upload, storedKeys, count } = await startEndpoint({ maxBytes: 5000 });
  const storage = mapStorage();
  const uploading = upload(refused, { ...options, storage });
  expect(await codeOf(uploading)).toBe(`STORAGE_${code}`);
  expect([uploading.progress().state, await storedKeys(), storage.length]).toEqual(["failed", [], 0]);
  expect(count("start")).toBeLessThan(2);
});

test.each([
  ["an app's own page", faults.htmlPage(200), "NO_ROUTE"],
  ["other JSON", faults.answer(200, '{"token":"csrf"}'), "NO_ROUTE"],
  ["null", faults.answer(200, "null"), "NO_ROUTE"],
  ["a 404 page", faults.htmlPage(404), "NO_ROUTE"],
  ["a redirect", faults.answer(307, "", { location: "/sign-in" }), "NO_ROUTE"],
  ["a gate's 401", faults.answer(401, '{"error":"who?"}'), "UNAUTHORIZED"],
])("an endpoint that answers with %s is named", async (_name, fault, code) => {
  const { upload, proxy } = await startEndpoint();
  proxy.inject({}, fault);
  expect([await codeOf(upload(file)), proxy.seen().length]).toEqual([`STORAGE_${code}`, 1]);
});

test("a part with no ETag is a fault, unless its target holds the receipt", async () => {
  const { upload, proxy } = await startEndpoint();
  const withoutEtag = faults.editReply(({ headers: { etag: _, ...headers } }) => ({ headers }));
  proxy.inject(part(1), withoutEtag, 2);
  expect((await failureOf(upload(sampleFile(10)))).message).toContain("no ETag");

  let receipts;
  proxy.inject(
    call("start"),
    faults.editReply(({ body }) => ({ body: `${body}`.replace('"headers"', '"etag":"given",$&') })),
  );
  proxy.inject(call("complete"), async (hop) => {
    receipts = JSON.parse(await hop.receive()).parts;
    hop.respond({ status: 200, body: '{"key":"k"}' });
  });
  await upload(sampleFile(10));
  expect(receipts).toEqual([{ partNumber: 1, etag: "given" }]);
});
