import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { getObject } from "s3-seam";
import sharp from "sharp";
import { expect, onTestFinished, test, vi } from "vitest";
import { useChromium } from "../client/browser.mjs";
import { accessibilityFaults } from "../tooling/axe.mjs";
import { installExample, startDevStorage } from "./example-app.mjs";

const openPage = await useChromium();

/** Gives the origin of `wrangler dev`, which runs until the test ends. */
async function startWrangler({ folder, env }) {
  const args = [
    "node_modules/wrangler/bin/wrangler.js",
    "dev",
    "--ip",
    "127.0.0.1",
    "--port",
    "0",
    "--inspector-port",
    "0",
  ];
  // The banner asks npm for a newer version, and `request.cf` would be fetched from Cloudflare.
  const offline = { WRANGLER_HIDE_BANNER: "true", CLOUDFLARE_CF_FETCH_ENABLED: "false", XDG_CONFIG_HOME: folder };
  const child = spawn(process.execPath, args, { cwd: folder, env: { ...env, ...offline }, detached: true });
  const exited = once(child, "exit");
  onTestFinished(async () => {
    if (child.exitCode === null) process.kill(-child.pid, "SIGTERM");
    await exited;
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
  await vi.waitFor(() => expect(output).toContain("Ready on"), 90_000);
  return /Ready on (http:[\d./:]+)/.exec(output)[1];
}

// The manual shows two of its files: "worker.ts" and "page.ts".
test("the Worker example type-checks, sends its form with the keys, and passes axe-core in every state", {
  timeout: 300_000,
}, async () => {
  const app = await installExample("worker");
  onTestFinished(app.remove);
  const storage = await startDevStorage();
  onTestFinished(storage.stop);
  const variables = Object.entries({ ...storage.env, UPLOAD_SECRET: "s".repeat(32) });
  writeFileSync(join(app.folder, ".dev.vars"), variables.map((pair) => pair.join("=")).join("\n"));
  const PATH = `${join(app.folder, "node_modules/.bin")}:${app.env.PATH}`;
  const [origin, page] = await Promise.all([
    startWrangler({ ...app, env: { ...app.env, PATH } }),
    openPage(),
    app.run("npm", ["run", "types"]),
  ]);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  await page.goto(origin);
  await page.getByText("Drop files here").waitFor();
  expect(await accessibilityFaults(page)).toEqual([]);

  const release = Promise.withResolvers();
  await page.route("**/upload/complete", (route) => release.promise.then(() => route.continue()));
  const buffer = await sharp({ create: { width: 64, height: 64, channels: 3, background: "#48c" } })
    .png()
    .toBuffer();
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), page.getByText("Screenshots and").click()]);
  await chooser.setFiles([
    { name: "shot.png", mimeType: "image/png", buffer },
    { name: "fake.pdf", mimeType: "application/pdf", buffer: Buffer.from("only text") },
  ]);
  await page.getByText("Finishing").first().waitFor();
  await page.getByLabel("What went wrong?").fill("It broke");
  await page.getByText("Send the report").click();
  expect([page.url(), await accessibilityFaults(page)]).toEqual([`${origin}/`, []]);

  release.resolve();
  await page.getByLabel("Remove shot.png").waitFor();
  await page.getByRole("listitem").getByText("does not look like that inside").waitFor();
  expect([await page.getByLabel("Retry").count(), await accessibilityFaults(page)]).toEqual([0, []]);
  await page.getByLabel("Remove fake.pdf").click();
  expect(await accessibilityFaults(page)).toEqual([]);

  await page.getByText("Send the report").click();
  await page.waitForURL("**/reports");
  const { title, files } = JSON.parse(await page.locator("pre").textContent());
  expect([title, files.length, faults]).toEqual(["It broke", 1, []]);
  expect(Buffer.from(await (await getObject(files[0].key, { env: storage.env })).bytes())).toEqual(buffer);

  for (const key of ["reports/other/a.png", "reports/guest/missing.png"]) {
    const reply = await fetch(`${origin}/reports`, { method: "POST", body: new URLSearchParams({ files: key }) });
    expect(reply.status, key).toBe(400);
  }
});
