// What a developer sees in a browser when the server's settings are wrong. Requests are counted, in place of time.
import { build } from "esbuild";
import { directUploadHandler } from "s3-seam/server";
import { s3Store } from "s3-seam/stores";
import { expect, test } from "vitest";
import { testPolicy } from "../server/policy.mjs";
import { editReply, loseReply } from "../tooling/faults.mjs";
import { ruleFor, startBucket, useChromium } from "./browser.mjs";
import { serve } from "./fixture.mjs";

const openPage = await useChromium();
const bundling = { entryPoints: ["src/client/index.ts"], bundle: true, write: false, globalName: "seam" };
const [{ text: script }] = (await build(bundling)).outputFiles;

const WRONG_SECRET = { STORAGE_SECRET_ACCESS_KEY: "wrong" };

/** As R2 sends its refusals. */
const withoutCors = editReply(({ headers }) => ({
  headers: Object.fromEntries(Object.entries(headers).filter(([name]) => !name.startsWith("access-control"))),
}));

/** `storeOf` is given a function that makes the bucket's store with some variables changed. */
async function startApp(storeOf) {
  const [bucket, page] = await Promise.all([startBucket(), openPage()]);
  const { policy, logs } = testPolicy({ store: storeOf((changes) => s3Store({ env: { ...bucket.env, ...changes } })) });
  const handler = directUploadHandler(policy);
  const origin = await serve(async (request) => (request.method === "GET" ? new Response("") : handler(request)));
  await bucket.allow(ruleFor(origin));
  await page.goto(origin);
  await page.addScriptTag({ content: script });
  const upload = () =>
    page.evaluate(async () => {
      const uploader = seam.createUploader({
        endpoint: "/api",
        headers: { Authorization: "a" },
        retry: { minDelayMs: 0 },
      });
      uploader.add(new File(["hello"], "a.txt"));
      const [{ state, error, canRetry }] = (await uploader.whenIdle()).files;
      return { state, canRetry, ...error?.toJSON() };
    });
  const signings = () => logs.filter(({ route }) => /start|sign/.test(route)).length;
  return { proxy: bucket.proxy, policy, logs, upload, signings };
}

test.each([
  ["SignatureDoesNotMatch", WRONG_SECRET],
  ["NoSuchBucket", { STORAGE_BUCKET: "missing" }],
])("%s fails the first request, and is in the server's log", async (providerCode, changes) => {
  const { upload, logs } = await startApp((store) => store(changes));
  expect(await upload()).toMatchObject({ state: "failed", canRetry: false, operation: "start" });
  expect(logs).toMatchObject([{ error: { providerCode } }]);
});

test("a key that goes wrong after the start is in the log too, though storage's refusal cannot be read", async () => {
  let wrong;
  const { upload, logs, proxy, policy } = await startApp((store) => {
    wrong = store(WRONG_SECRET);
    return { ...store(), signUpload: wrong.signUpload };
  });
  proxy.inject({ method: "PUT" }, (hop) => withoutCors(hop, Object.assign(policy.store, wrong)), Infinity);
  expect(await upload()).toMatchObject({ canRetry: false, operation: "sign" });
  expect(logs[1].error.providerCode).toBe("SignatureDoesNotMatch");
});

const withWrongUrls = (store) => ({ ...store(), signUpload: store(WRONG_SECRET).signUpload });

test("a URL that storage refuses is named after a second try", async () => {
  const { upload, proxy, signings } = await startApp(withWrongUrls);
  const readable = editReply(({ headers }) => ({ headers: { ...headers, "access-control-allow-origin": "*" } }));
  proxy.inject({ method: "PUT" }, readable, Infinity);
  const { message, canRetry } = await upload();
  expect([message, canRetry, signings()]).toEqual([
    expect.stringMatching(/403 SignatureDoesNotMatch. Check/),
    false,
    2,
  ]);
});

test("a refusal with no CORS headers ends after four tries, with the likely cause", async () => {
  const { upload, proxy, signings } = await startApp(withWrongUrls);
  proxy.inject({ method: "PUT" }, withoutCors, Infinity);
  expect([(await upload()).message, signings()]).toEqual([expect.stringContaining("may be refusing the upload"), 4]);
});

test("three lost replies are not taken for that", async () => {
  const { upload, proxy } = await startApp((store) => store());
  proxy.inject({ method: "PUT" }, loseReply, 3);
  expect((await upload()).state).toBe("done");
});
