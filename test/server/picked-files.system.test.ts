// Chromium picks real files through a file input, so each has the type that a browser gives it.
import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "esbuild";
import { confirmUpload, createUploadIntent } from "s3-seam";
import { directUploadHandler, filesHandler, formUploadHandler, tusHandler } from "s3-seam/server";
import { s3Store } from "s3-seam/stores";
import { afterAll, expect, test } from "vitest";
import { sniff } from "../../src/media/sniff.ts";
import { ruleFor, startBucket, useChromium } from "../client/browser.mjs";
import { serve } from "../client/fixture.mjs";
import { makeRealFiles } from "../tooling/real-files.mjs";
import { testPolicy } from "./policy.mjs";

const folder = mkdtempSync(join(tmpdir(), "s3-seam-"));
afterAll(() => rmSync(folder, { recursive: true }));
const [openPage, real] = await Promise.all([useChromium(), makeRealFiles(folder)]);
const stdin = { contents: 'export * from "./src/client/index.ts";', resolveDir: "." };
const [{ text: script }] = (await build({ stdin, bundle: true, write: false, globalName: "seam" })).outputFiles;

const named = (name) => real.find((file) => file.name === name);
function renamed(from, name) {
  copyFileSync(named(from).path, join(folder, name));
  return { ...named(from), name, path: join(folder, name) };
}
const misnamed = [
  renamed("photo.jpg", "jpeg.png"),
  renamed("photo.webp", "webp.jpg"),
  renamed("memo.m4a", "m4a.mp3"),
  renamed("clip.webm", "webm.mp4"),
];
const sample = [...["memo.m4a", "cut.mp3", "clip.ts", "plan.vsdx", "pack.tgz", "wide.csv"].map(named), ...misnamed];
const typesOf = (files) => Object.fromEntries(files.map(({ name, type }) => [name, type]));
// Some systems label it as video, and both types are allowed here.
const EITHER = { "memo.3ga": expect.stringMatching(/\/3gpp$/) };
const standardTypes = [...new Set(real.map(({ type }) => type))];

/** Runs in the page. Sends each picked file in one way, and gives its stored type or the refusal's message. */
async function sendPicked(way) {
  const post = (path, body, headers) => fetch(path, { method: "POST", body, headers });
  const ways = {
    files: async (file) => (await post(`/files?filename=${file.name}`, file)).json(),
    async form(file) {
      const form = new FormData();
      form.append("file", file);
      const reply = await (await post("/form", form)).json();
      return reply.files?.[0] ?? reply;
    },
    async tus(file) {
      const reply = await post("/tus", file, {
        "Tus-Resumable": "1.0.0",
        "Upload-Length": file.size,
        "Upload-Metadata": `filename ${btoa(file.name)},filetype ${btoa(file.type)}`,
        "Content-Type": "application/offset+octet-stream",
      });
      return reply.ok ? (await fetch(`/completed?${file.name}`)).json() : reply.json();
    },
    direct: (file) => seam.uploadFile(file, { endpoint: "/direct" }).catch((error) => ({ error })),
    async intent(file) {
      const intent = await (
        await post("/intent", JSON.stringify({ filename: file.name, contentType: file.type }))
      ).json();
      await fetch(intent.uploadUrl, { method: "PUT", headers: intent.headers, body: file });
      return (await post("/confirm", intent.key)).json();
    },
  };
  const outcomes = {};
  for (const file of document.querySelector("input").files) {
    const { contentType, error } = await ways[way](file);
    outcomes[file.name] = error?.message ?? contentType.toLowerCase();
  }
  return outcomes;
}

async function pickAndSend(way, files, allowedContentTypes) {
  const [page, bucket] = await Promise.all([openPage(), /direct|intent/.test(way) && startBucket()]);
  const { policy, completed } = testPolicy({
    ...(bucket && { store: s3Store({ env: bucket.env }) }),
    allowedContentTypes,
    authorize: () => ({ scope: "ann" }),
  });
  const signing = { env: bucket.env, prefix: "picked", scope: "ann", allowedContentTypes };
  const routes = {
    "": () => new Response("<input type=file multiple>", { headers: { "Content-Type": "text/html" } }),
    files: filesHandler({ ...policy, basePath: "/files" }),
    form: formUploadHandler({ ...policy, basePath: "/form" }),
    tus: tusHandler({ ...policy, basePath: "/tus" }),
    direct: bucket && directUploadHandler({ ...policy, basePath: "/direct" }),
    completed: ({ url }) => Response.json(completed.find(({ filename }) => url.endsWith(`?${filename}`))),
    intent: async (request) => Response.json(await createUploadIntent({ ...signing, ...(await request.json()) })),
    confirm: async (request) => Response.json(await confirmUpload(await request.text(), signing)),
  };
  const origin = await serve(async (request) =>
    (routes[new URL(request.url).pathname.split("/")[1]] ?? routes[""])(request),
  );
  if (bucket) await bucket.allow(ruleFor(origin));
  await page.goto(origin);
  await page.addScriptTag({ content: script });
  await page.setInputFiles(
    "input",
    files.map(({ path }) => path),
  );
  return page.evaluate(sendPicked, way);
}

test("every real file passes a list of standard types, and is stored as its own", async () => {
  const files = [...real, ...misnamed];
  expect(await pickAndSend("files", files, standardTypes)).toEqual({ ...typesOf(files), ...EITHER });
});

test("every real file passes a list of extensions", async () => {
  const extensions = real.map(({ name }) => name.slice(name.indexOf(".")));
  const stored = await pickAndSend("form", real, extensions);
  expect(stored).toEqual({ ...typesOf(real), ...EITHER });
});

test.each(["form", "tus", "direct", "intent"])("oddly labelled and misnamed files pass by %s", async (way) => {
  expect(await pickAndSend(way, sample, standardTypes)).toEqual(typesOf(sample));
});

test("a misnamed picture of a type that is not allowed is refused by its real type", async () => {
  expect(await pickAndSend("files", misnamed.slice(0, 1), ["image/png"])).toEqual({
    "jpeg.png": expect.stringContaining("really image/jpeg"),
  });
});

test("the media library tells sound and video by their bytes alone", () => {
  // These two say only at their end that they hold no video.
  const files = real.filter(({ name, type }) => /^(?:audio|video)/.test(type) && !/^android|3ga$/.test(name));
  expect(typesOf(files.map(({ name, bytes }) => ({ name, type: sniff(bytes).contentType })))).toEqual(typesOf(files));
});
