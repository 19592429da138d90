import { createTarget } from "s3-seam";
import { directUploadHandler, filesHandler, formUploadHandler, sweep, tusHandler } from "s3-seam/server";
import { s3Store } from "s3-seam/stores";
import { expect, onTestFinished, test, vi } from "vitest";
import { writeGenerated } from "../runtimes/runtimes.mjs";
import { startBareWorkerd } from "../tooling/bare-workerd.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { freePort } from "../tooling/free-port.mjs";
import { listen } from "../tooling/listen.mjs";
import { env } from "../tooling/storage.mjs";
import { directClient, directSetUp } from "./direct-client.mjs";
import { rawForm, testFiles } from "./passing.mjs";
import { testPolicy } from "./policy.mjs";

const CLOSED = `http://127.0.0.1:${await freePort()}`;
const FILE = { filename: "a.txt", size: 5 };
const FIRST_REQUESTS = {
  direct: [directUploadHandler, "/start", { "content-type": "application/json" }, JSON.stringify(FILE)],
  files: [filesHandler, "?filename=a.txt", {}, "hello"],
  form: [
    formUploadHandler,
    "",
    { "content-type": "multipart/form-data; boundary=B" },
    rawForm(['name="f"; filename="a.txt"', "hello"]),
  ],
  tus: [tusHandler, "", { "tus-resumable": "1.0.0", "upload-length": 5 }],
};

/** Makes a handler, and sends it the request that starts an upload. */
async function firstRequest(name, options, { path = "/api", headers: more } = {}) {
  const [create, route, headers, body] = FIRST_REQUESTS[name];
  const made = testPolicy(options);
  const init = { method: "POST", headers: { authorization: "ann", ...headers, ...more }, body };
  return { ...made, reply: await create(made.policy)(new Request(`http://app.test${path}${route}`, init)) };
}

test.each(Object.keys(FIRST_REQUESTS))("a %s handler is made with no secret, and then stores nothing", async (name) => {
  for (const secret of [undefined, "", [undefined, undefined]]) {
    const { reply, logs, storedKeys } = await firstRequest(name, { secret });
    expect([reply.status, await storedKeys()]).toEqual([500, []]);
    expect((await reply.json()).error).toMatchObject({ code: "STORAGE_CONFIG_MISSING", retryable: false });
    expect(logs[0].error.message).toContain("secret is not set");
  }
});

test("a policy that has no secret option, or a short secret, is refused at once", async () => {
  const { secret: _, ...policy } = testPolicy().policy;
  expect(await codeOf(() => directUploadHandler(policy))).toBe("STORAGE_CONFIG_INVALID");
  expect(await codeOf(() => directUploadHandler({ ...policy, secret: "short" }))).toBe("STORAGE_CONFIG_INVALID");
});

const storeUnder = (hostSays) => s3Store({ env, fetch: () => Promise.reject(new Error(hostSays)) });
test.each([
  [
    "a webhook with no secret",
    { webhook: { url: "https://app.test/", secret: undefined } },
    "webhook.secret is not set",
  ],
  ["a store with no variables", { store: s3Store({ env: {} }) }, "Set STORAGE_ENDPOINT"],
  ["a wrong secret key", { store: s3Store({ env: { ...env, STORAGE_SECRET_ACCESS_KEY: "wrong" } }) }, "ignature"],
  ["a refused connection", { store: s3Store({ env: { ...env, STORAGE_ENDPOINT: CLOSED } }) }, "Nothing listens"],
  ["a missing bucket", { store: s3Store({ env, bucket: "no-such-bucket" }) }, "ucket"],
  ["a host that Deno denies", { store: storeUnder('Requires net access to "s3.test:443"') }, "--allow-net"],
  ["a validator that returns null", { validators: [() => null] }, "must return"],
])("%s is logged, and the client is told not to try again", async (_, options, cause) => {
  const { reply, logs } = await firstRequest("direct", options);
  const { error } = await reply.json();
  expect([reply.status >= 500, error.retryable]).toEqual([true, false]);
  expect(error.message).toBe("The server is not set up for this request. Its log has the cause.");
  expect(logs[0].error.message).toContain(cause);
});

const failing = () => Promise.reject(new TypeError("fetch failed"));
const storeAt = (options) => s3Store({ target: createTarget({ bucket: "files", endpoint: CLOSED, ...options }) });
test.each([
  ["a hook that throws", async () => ({ authorize: failing })],
  ["a Worker out of subrequests", async () => ({ store: storeUnder("Too many subrequests.") })],
  ["a credentials function that throws", async () => ({ store: storeAt({ credentials: failing }) })],
  [
    "storage that breaks every connection",
    async () => {
      const endpoint = await listen((request) => request.socket.resetAndDestroy());
      return { store: s3Store({ env: { ...env, STORAGE_ENDPOINT: endpoint }, retry: false }) };
    },
  ],
])("%s may be tried again", async (_, options) => {
  const { reply } = await firstRequest("direct", await options());
  expect([reply.status >= 500, (await reply.json()).error.retryable]).toEqual([true, undefined]);
});

test.each([
  ['Requires net access to "s3.test:443"', false],
  ["Too many subrequests.", undefined],
])("when the host tells a hook's own call %j, retryable is %s", async (hostSays, retryable) => {
  const { reply } = await firstRequest("direct", { authorize: () => storeUnder(hostSays).head("a") });
  expect((await reply.json()).error).toEqual({ code: "STORAGE_HOOK_FAILED", message: expect.any(String), retryable });
});

test("in workerd, a start fails for good when nothing listens at a local endpoint", async () => {
  const source = `import { directUploadHandler } from "s3-seam/server";
import { s3Store } from "s3-seam/stores";
const policy = { basePath: "/api", secret: "s".repeat(32), prefix: "p", allowedContentTypes: ["text/*"], maxBytes: 9 };
const authorize = () => ({ scope: "ann" });
const storeOf = (env) => s3Store({ env, retry: false });
export default { fetch: (request, env) => directUploadHandler({ ...policy, store: storeOf(env), authorize, log() {} })(request) };`;
  const worker = await startBareWorkerd(writeGenerated("mjs", source), { ...env, STORAGE_ENDPOINT: CLOSED });
  onTestFinished(worker.stop);
  const reply = await directClient(fetch, worker.origin).post("start", FILE);
  expect((await reply.json()).error).toMatchObject({ code: "STORAGE_NETWORK_ERROR", retryable: false });
});

test.each(["direct", "tus", "form", "files"])(
  "a %s handler's 404 names both paths, in the default log too",
  async (name) => {
    const logged = vi.spyOn(console, "error").mockImplementation(() => {});
    const { reply } = await firstRequest(name, { basePath: "/shop/api", log: undefined });
    const { message } = (await reply.json()).error;
    expect([reply.status, logged.mock.lastCall[1].error.message]).toEqual([404, message]);
    expect(message).toMatch(/no route at "\/api[/a-z]*"\. The handler's basePath is "\/shop\/api"/);
    logged.mockRestore();
  },
);

test.each([
  [{}, undefined, "/api/"],
  [{ publicPath: "/shop/uploads/" }, "/other", "/shop/uploads/"],
  [{}, "/shop", "/shop/api/"],
  [{}, "/api", "/api/"],
  [{}, "//other.example", "/api/"],
  [{}, "/\\other.example", "/api/"],
])("with %j and the forwarded prefix %s, URLs in replies start with %s", async (options, prefix, start) => {
  const request = { headers: prefix && { "x-forwarded-prefix": prefix } };
  const [direct, tus, files] = await Promise.all(
    ["direct", "tus", "files"].map(async (name) => (await firstRequest(name, options, request)).reply),
  );
  const urls = [(await direct.json()).targets[0].uploadUrl, tus.headers.get("location"), files.headers.get("location")];
  expect(urls.map((url) => url.slice(0, start.length))).toEqual([start, start, start]);
});

test("a prefix of several segments holds the files and the records", async () => {
  const prefix = `${crypto.randomUUID()}/posts/photos`;
  const { sendAll, call, policy, storedKeys } = directSetUp({ prefix, store: s3Store({ env }) });
  const { key } = await call("complete", await sendAll(Buffer.from("hello"), FILE));
  await call("start", FILE);
  expect([key.startsWith(`${prefix}/u1/`), (await storedKeys()).length]).toEqual([true, 2]);

  const files = testFiles({ prefix, store: policy.store });
  await files.put("a.txt", "hello");
  expect((await (await files.call("GET")).json()).files.map(({ key }) => key)).toEqual([`${prefix}/ann/a.txt`]);
  expect((await files.call("GET", `/${key}`)).status).toBe(403);
});

test.each(["/a", "a/", "a//b", "a/../b", "a/.s3-seam", "a\\b", 42])("the prefix %j is refused", async (prefix) => {
  expect(await codeOf(() => filesHandler(testPolicy({ prefix }).policy))).toBe("STORAGE_INVALID_PREFIX");
});

test("the sweep finds an expired upload under a prefix of several segments", async () => {
  const { call, policy, storedKeys } = directSetUp({ prefix: "posts/photos" });
  await call("start", FILE);
  vi.setSystemTime(Date.now() + 2 * 86_400_000);
  const swept = await sweep(policy).finally(vi.useRealTimers);
  expect([swept.uploads, await storedKeys()]).toEqual([1, []]);
});
