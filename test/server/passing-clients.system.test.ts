import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import express from "express";
import { listMultipartUploads } from "s3-seam";
import { toNodeListener } from "s3-seam/node";
import { filesHandler, formUploadHandler } from "s3-seam/server";
import { s3Store } from "s3-seam/stores";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { collect, MIB, sampleBytes, sha256 } from "../tooling/bodies.mjs";
import { startChromium } from "../tooling/chromium.mjs";
import { listen } from "../tooling/listen.mjs";
import { env } from "../tooling/storage.mjs";
import { PNG, testPolicy } from "./policy.mjs";

const PAGE = `<!doctype html><meta charset="utf-8"><form method="post" action="/form" enctype="multipart/form-data">
<input name="title"><input type="file" name="files" multiple><input type="file" name="unused"><button>Send</button></form>`;
const BYTES = sampleBytes(7 * MIB);

const folder = mkdtempSync(join(tmpdir(), "s3-seam-"));
afterAll(() => rmSync(folder, { recursive: true }));
const files = {
  "big.bin": BYTES,
  'ü "1".png': PNG,
  "page.html": "<script>document.title = 'ran'</script>",
  "huge.bin": "",
};
for (const [name, bytes] of Object.entries(files)) writeFileSync(join(folder, name), bytes);
truncateSync(join(folder, "huge.bin"), 500 * MIB);

async function serve() {
  const allowedContentTypes = ["application/octet-stream", "image/png", "text/html"];
  const made = testPolicy({
    store: s3Store({ env }),
    allowedContentTypes,
    maxBytes: 8 * MIB,
    authorize: () => ({ scope: "ann" }),
  });
  const app = express()
    .get(["/", "/thanks"], (_, reply) => reply.send(PAGE))
    .use("/form", toNodeListener(formUploadHandler({ ...made.policy, basePath: "/form", redirectTo: "/thanks" })))
    .use("/files", toNodeListener(filesHandler({ ...made.policy, basePath: "/files" })));
  return { ...made, origin: await listen(app) };
}

async function curl(...options) {
  const { stdout } = await promisify(execFile)("curl", ["-q", "-sS", "--noproxy", "*", ...options], { cwd: folder });
  return stdout;
}

test("curl sends forms and raw files, and reads a range", async () => {
  const { origin, policy, completed } = await serve();
  const at = `${origin}/files/${policy.prefix}/ann`;
  await curl("-F", "file=@big.bin", "-F", "title=Hi", `${origin}/form`);
  await curl("-T", "big.bin", "-H", "Transfer-Encoding: chunked", `${at}/`);
  await curl("--data-binary", '@ü "1".png', `${origin}/files?filename=a.png`);
  expect(completed).toMatchObject([
    { size: BYTES.length, fields: { title: "Hi" } },
    { size: BYTES.length, key: `${policy.prefix}/ann/big.bin` },
    { size: PNG.length, contentType: "image/png" },
  ]);
  expect(sha256(await (await policy.store.get(completed[0].key)).bytes())).toBe(sha256(BYTES));
  expect(await curl("-r", "1-3", `${origin}/files/${completed[2].key}`)).toBe("PNG");
});

test("curl hears a refusal long before it has sent a huge file, and no upload stays open", async () => {
  const { origin, policy, storedKeys } = await serve();
  for (const how of [
    ["-F", "file=@huge.bin", `${origin}/form`],
    ["-T", "huge.bin", `${origin}/files/${policy.prefix}/ann/`],
  ]) {
    const [body, sent] = (await curl("-w", "\n%{size_upload}", "-H", "Transfer-Encoding: chunked", ...how)).split("\n");
    expect([JSON.parse(body).error.code, Number(sent) < 100 * MIB]).toEqual(["STORAGE_OBJECT_TOO_LARGE", true]);
  }
  expect([await storedKeys(), await collect(listMultipartUploads({ env, prefix: policy.prefix }))]).toEqual([[], []]);
});

test("Chromium submits a plain form, saves an uploaded page without running it, and shows a refusal", async () => {
  const [{ origin, policy, completed, storedKeys }, browser] = await Promise.all([serve(), startChromium()]);
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  async function submit(names, endsAt) {
    await page.fill("[name=title]", "Ünï");
    await page.setInputFiles(
      "[name=files]",
      names.map((name) => join(folder, name)),
    );
    await Promise.all([page.waitForURL(origin + endsAt), page.click("button")]);
  }
  await page.goto(origin);
  const names = Object.keys(files).slice(0, 3);
  await submit(names, "/thanks");
  expect(completed).toMatchObject(names.map((filename) => ({ filename, field: "files", fields: { title: "Ünï" } })));
  expect(sha256(await (await policy.store.get(completed[0].key)).bytes())).toBe(sha256(BYTES));

  const saving = page.waitForEvent("download");
  await page.evaluate((path) => location.assign(path), `/files/${completed[2].key}`);
  expect([(await saving).suggestedFilename(), await page.title()]).toEqual(["page.html", ""]);

  await submit(["page.html", "huge.bin"], "/form");
  expect(await page.textContent("body")).toContain("Choose at most 10 files of up to 8 MiB.");
  expect(await storedKeys()).toHaveLength(3);
});
