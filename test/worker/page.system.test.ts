import { createHash } from "node:crypto";
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { getObject, listMultipartUploads, listObjects, putObject } from "s3-seam";
import { expect, test, vi } from "vitest";
import { ruleFor, startBucket, useChromium } from "../client/browser.mjs";
import { until } from "../client/fixture.mjs";
import { accessibilityFaults } from "../tooling/axe.mjs";
import { collect, MIB, sampleBytes, sha256 } from "../tooling/bodies.mjs";
import { resetBeforeRequest, stallBeforeRequest } from "../tooling/faults.mjs";
import { scratchFolder } from "../tooling/scratch.mjs";
import { workerWith } from "./fixture.mjs";

const openPage = await useChromium();

async function openWorkerPage(path = "/#token=token") {
  const [bucket, page] = await Promise.all([startBucket(), openPage()]);
  const { origin, prefix } = await workerWith(bucket.env);
  await bucket.allow(ruleFor(origin));
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
  await page.goto(origin + path);
  async function choose(files) {
    const [chooser] = await Promise.all([page.waitForEvent("filechooser"), page.getByText("choose them").click()]);
    await chooser.setFiles(files);
  }
  const press = (name) => page.getByRole("button", { name, exact: true }).click();
  const stored = () => collect(listObjects({ env: bucket.env, prefix }));
  return { ...bucket, page, prefix, faults, choose, press, stored };
}

const binary = (name, size) => ({ name, mimeType: "application/octet-stream", buffer: Buffer.from(sampleBytes(size)) });

test("200 MiB survive a reload and a spell offline, and no stored part is sent again", {
  timeout: 180_000,
}, async () => {
  const { page, proxy, choose, stored, env } = await openWorkerPage();
  const [path, sent] = [join(scratchFolder(), "large.bin"), createHash("sha256")];
  for (let seed = 0; seed < 200; seed++) {
    const bytes = sampleBytes(MIB, seed);
    appendFileSync(path, bytes);
    sent.update(bytes);
  }
  const past = (last) => (request) => request.method === "PUT" && request.partNumber > last;
  const untilHeld = (count) => vi.waitFor(() => expect(proxy.seen({ isFaulted: true })).toHaveLength(count), 60_000);

  proxy.inject(past(8), stallBeforeRequest, 4);
  await choose(path);
  await untilHeld(4);
  await page.reload();

  const outage = Promise.withResolvers();
  proxy.inject(past(16), (hop) => outage.promise.then(() => resetBeforeRequest(hop)), 4);
  await choose(path);
  await untilHeld(8);
  // Chromium repeats a request whose reused connection is reset, and its offline mode does not stop that.
  let isDown = true;
  proxy.inject(() => isDown, resetBeforeRequest, Infinity);
  await page.context().setOffline(true);
  outage.resolve();
  await page.getByText("Waiting for the network").waitFor();
  await proxy.settled();
  isDown = false;
  await page.context().setOffline(false);
  await page.getByRole("link", { name: "Download large.bin" }).waitFor({ timeout: 60_000 });

  const relayed = proxy.seen({ method: "PUT", isFaulted: false }).map(({ partNumber }) => partNumber);
  expect(relayed.sort((a, b) => a - b)).toEqual(Array.from({ length: 25 }, (_, index) => index + 1));
  const [objects, received] = [await stored(), createHash("sha256")];
  for await (const chunk of (await getObject(objects[0].key, { env })).body) received.update(chunk);
  expect([objects.length, received.digest("hex")]).toEqual([1, sent.digest("hex")]);
  expect(await page.evaluate(() => localStorage.length)).toBe(0);
});

test("a user signs in, drops an image, sees it, downloads it, deletes it and signs out", async () => {
  const { page, press, stored, faults } = await openWorkerPage("/");
  await page.getByLabel("API token").fill("wrong");
  await press("Sign in");
  await page.getByRole("alert").getByText("not the Worker's").waitFor();
  await page.getByLabel("API token").fill("token");
  await page.keyboard.press("Enter");
  await page.getByText("No files yet").waitFor();

  const image = await page.screenshot();
  await page.evaluate(
    (bytes) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([new Uint8Array(bytes)], "shot.png", { type: "image/png" }));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    },
    [...image],
  );
  await page.getByRole("status").getByText("Uploaded shot.png").waitFor();
  await page.reload();
  await until(async () => expect(await page.locator(".preview img").evaluate((img) => img.naturalWidth)).toBe(1280));

  const [download] = await Promise.all([page.waitForEvent("download"), page.getByLabel("Download shot.png").click()]);
  expect([download.suggestedFilename(), sha256(readFileSync(await download.path()))]).toEqual([
    "shot.png",
    sha256(image),
  ]);

  page.once("dialog", (dialog) => dialog.dismiss());
  await press("Delete shot.png");
  expect(await stored()).toHaveLength(1);
  page.once("dialog", (dialog) => dialog.accept());
  await press("Delete shot.png");
  await page.getByText("No files yet").waitFor();
  await press("Sign out");
  await page.getByLabel("API token").waitFor();
  expect([await stored(), faults]).toEqual([[], []]);
});

test("an upload can be paused and resumed, and one that is cancelled leaves nothing", async () => {
  const { page, proxy, choose, press, stored, env } = await openWorkerPage();
  proxy.inject({ method: "PUT", partNumber: 2 }, stallBeforeRequest, 2);
  await choose([binary("kept.bin", 9 * MIB), binary("dropped.bin", 9 * MIB)]);
  await until(() => expect(proxy.seen({ isFaulted: true })).toHaveLength(2));
  await press("Pause kept.bin");
  await page.getByText(/^Paused · .+ of 9.4 MB$/).waitFor();
  await press("Cancel dropped.bin");
  await page.getByText("Cancelled dropped.bin").waitFor();
  await press("Resume kept.bin");
  await page.getByLabel("Download kept.bin").waitFor();
  expect([await stored(), await collect(listMultipartUploads({ env }))]).toMatchObject([[{ size: 9 * MIB }], []]);
  expect(page.url()).not.toContain("token");
});

test("names stay text, a refusal is shown, and the policy lets no inline script run", async () => {
  const { page, choose, env, prefix, faults } = await openWorkerPage();
  const name = '<img src=x onerror="alert(1)">#?%.txt';
  await page.getByText("No files yet").waitFor();
  await putObject(`${prefix}/shared/${name}`, "hello", { env });
  await page.reload();
  await choose({ ...binary(name, 10), mimeType: "text/html" });
  await page.getByRole("listitem").getByText("text/html, is not allowed").waitFor();
  expect(await page.locator(".name, [part=name]").allTextContents()).toEqual([name, name]);
  const href = await page.getByRole("link", { name, exact: true }).getAttribute("href");
  expect(await page.evaluate(async (url) => (await fetch(url)).text(), href)).toBe("hello");
  expect([await page.locator("main img").count(), faults]).toEqual([0, []]);
  await expect(page.addScriptTag({ content: "1" })).rejects.toThrow(/Content Security|Trusted/);
});

test("axe-core finds nothing in any state, and an upload goes on after the session has ended", async () => {
  const { page, proxy, choose, press } = await openWorkerPage("/");
  async function signIn() {
    await page.getByLabel("API token").fill("token");
    await press("Sign in");
  }
  await page.getByLabel("API token").waitFor();
  expect(await accessibilityFaults(page)).toEqual([]);
  await signIn();
  await page.getByText("No files yet").waitFor();
  expect(await accessibilityFaults(page)).toEqual([]);

  await page.context().clearCookies();
  await choose(binary("done.bin", 10));
  await signIn();
  await page.getByLabel("Download done.bin").waitFor();

  proxy.inject({ method: "PUT" }, stallBeforeRequest, 1);
  await choose([binary("slow.bin", 10), { ...binary("refused.html", 10), mimeType: "text/html" }]);
  await page.getByLabel("Remove refused.html").waitFor();
  await page.getByLabel("Pause slow.bin").waitFor();
  expect(await accessibilityFaults(page)).toEqual([]);
});
