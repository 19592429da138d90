import { mutationGeneric } from "convex/server";
import { convexTest } from "convex-test";
import { createMultipartUpload, headObject, putObject } from "s3-seam";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { env, freshKey, isCeph } from "../tooling/storage.mjs";
import { bundle, fromRoot } from "./bundle.mjs";
import { mutationSandbox } from "./mutation-sandbox.mjs";
import { postForm, upload } from "./portable/signed-requests.mjs";

const BUILT = fromRoot("dist/esm/seam/index.js");
const script = await bundle(BUILT, { format: "iife", globalName: "seam" });
const built = await import(BUILT);

beforeAll(() => {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
});
afterAll(() => vi.unstubAllEnvs());

/** Each calls one export of the built package inside a mutation, which reads the runtime's own variables. */
const callers = {
  "convex-test": (name, ...args) => {
    const call = mutationGeneric(async () => built[name](...args));
    const modules = { "./_generated/api.js": async () => ({}), "./seam.js": async () => ({ call }) };
    return convexTest({ modules }).mutation("seam:call");
  },
  "the mutation sandbox": (...call) =>
    mutationSandbox(script, env).run("([name, ...args]) => seam[name](...args)", call),
};

const FILE = {
  prefix: "notes",
  scope: "user-1",
  filename: "café.txt",
  contentType: "text/plain",
  allowedContentTypes: ["text/plain"],
};

describe.each(Object.entries(callers))("in %s", (_, call) => {
  test("an intent binds the size, and takes the file", async () => {
    const intent = await call("createUploadIntent", { ...FILE, bytes: 5 });
    expect([await upload(intent, "longer"), await upload(intent, "hello")]).toEqual([403, 200]);
    expect(await headObject(intent.key)).toMatchObject({ size: 5, contentType: "text/plain" });
  });

  test("headers that are untrimmed and out of order are signed as a client sends them", async () => {
    const metadata = { zebra: " padded ", Apple: "two  spaces", title: "日本" };
    const options = { contentType: " text/plain ", cacheControl: " max-age=60,  public ", metadata, writeOnce: true };
    const intent = await call("getSignedUploadUrl", freshKey("a b+c"), options);
    expect(await upload(intent, "hello")).toBe(200);
    expect((await headObject(intent.key)).metadata).toEqual({ zebra: " padded ", apple: "two  spaces", title: "日本" });
  });

  test("a joined key is read by its signed and public URLs", async () => {
    const id = crypto.randomUUID();
    const key = await call("joinKey", id, [" a b ", ""], "ü.txt");
    expect(key).toBe(`${id}/a b/ü.txt`);
    await putObject(key, "hello", { access: "public" });
    const signed = await call("getSignedDownloadUrl", key, { access: "public", filename: "ü 1.txt", stableForSec: 60 });
    for (const url of [signed, await call("getPublicUrl", key)]) expect(await (await fetch(url)).text()).toBe("hello");
  });

  test("a presigned DELETE removes the object", async () => {
    const { key } = await putObject(freshKey(), "hello");
    const { url, ...init } = await call("presignRequest", key, { method: "DELETE", headers: { "X-Why": " a  b " } });
    expect((await fetch(url, init)).status).toBe(204);
    expect(await headObject(key)).toBeNull();
  });

  test("a part's URL binds its size", async () => {
    const open = await createMultipartUpload(freshKey());
    const [part] = await call("getSignedPartUrls", open, [{ partNumber: 1, size: 5 }]);
    expect([await upload(part, "longer"), await upload(part, "hello")]).toEqual([403, 200]);
  });

  test("a POST form takes the file, or is refused where the provider has none", async () => {
    const form = call("createPostIntent", { ...FILE, maxBytes: 5 });
    if (isCeph) expect([await postForm(await form, "longer"), await postForm(await form, "hello")]).toEqual([400, 204]);
    else await expect(form).rejects.toThrow("does not support POST policies");
  });
});

test("a virtual-hosted target with a session token signs in the sandbox, without the host setter", async () => {
  const url = await mutationSandbox(script, {}).run(`() => {
    const credentials = async () => ({ accessKeyId: "id", secretAccessKey: "secret", sessionToken: "a/b" });
    const target = seam.createTarget({ bucket: "files", region: "eu-west-1", urlStyle: "virtual-hosted", credentials });
    return seam.getSignedDownloadUrl("a.txt", { target });
  }`);
  expect(url).toMatch(/^https:\/\/files\.s3\.eu-west-1\.amazonaws\.com\/a\.txt\?.*X-Amz-Security-Token=a%2Fb&/);
});

test("an error's toJSON is data that a mutation can return", async () => {
  const work = "(file) => seam.createUploadIntent(file).catch((error) => error.toJSON())";
  expect(await mutationSandbox(script, env).run(work, { ...FILE, bytes: 9, maxBytes: 5 })).toEqual({
    name: "S3SeamError",
    code: "STORAGE_OBJECT_TOO_LARGE",
    message: "This file is 9 bytes. The limit is 5 bytes.",
    refusal: { reason: "size", size: 9, maxBytes: 5 },
    retryable: false,
  });
});
