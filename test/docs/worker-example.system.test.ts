import { spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { putObject } from "s3-seam";
import sharp from "sharp";
import { expect, onTestFinished, test, vi } from "vitest";
import { useChromium } from "../client/browser.mjs";
import { accessibilityFaults } from "../tooling/axe.mjs";
import { installExample, picturesOn, startDevStorage } from "./example-app.mjs";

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

// Its scripts are "worker.ts" and "page.ts".
test("the Worker example type-checks, sends its form with the keys, and passes axe-core in every state", {
  timeout: 300_000,
}, async () => {
  const app = await installExample("worker");
  onTestFinished(app.remove);
  // The guide's last example goes into the same project.
  for (const name of ["workers.ts", "signed-in-user.ts"]) {
    copyFileSync(join(app.folder, "node_modules/s3-seam/docs/examples", name), join(app.folder, "src", name));
  }
  const storage = await startDevStorage();
  onTestFinished(storage.stop);
  const variables = Object.entries({ ...storage.env, UPLOAD_SECRET: "s".repeat(32) });
  writeFileSync(join(app.folder, ".dev.vars"), variables.map((pair) => pair.join("=")).join("\n"));
  const [origin, page] = await Promise.all([startWrangler(app), openPage(), app.run("npm", ["run", "types"])]);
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
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), page.getByText("Your photos").click()]);
  await chooser.setFiles([
    { name: "shot.png", mimeType: "image/png", buffer },
    { name: "fake.png", mimeType: "image/png", buffer: Buffer.from("only text") },
  ]);
  await page.getByText("Finishing").first().waitFor();
  await page.getByText("Show them").click();
  expect([page.url(), await accessibilityFaults(page)]).toEqual([`${origin}/`, []]);

  release.resolve();
  await page.getByLabel("Remove shot.png").waitFor();
  await page.getByRole("listitem").getByText("does not look like that inside").waitFor();
  expect([await page.getByLabel("Retry").count(), await accessibilityFaults(page)]).toEqual([0, []]);
  await page.getByLabel("Remove fake.png").click();
  expect(await accessibilityFaults(page)).toEqual([]);

  await page.getByText("Show them").click();
  await page.waitForURL("**/photos");
  expect([await picturesOn(page), faults]).toEqual([["Your photo 64"], []]);
  const stored = await fetch(await page.getByRole("img").getAttribute("src"));
  expect(Buffer.from(await stored.bytes())).toEqual(buffer);

  await putObject("photos/other/a.png", buffer, { env: storage.env });
  for (const key of ["photos/other/a.png", "photos/guest/missing.png", "photos/guest/../other/a.png"]) {
    const reply = await fetch(`${origin}/photos`, { method: "POST", body: new URLSearchParams({ photos: key }) });
    expect(reply.status, key).toBe(400);
  }
});
