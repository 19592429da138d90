import { expect, test, vi } from "vitest";
import { scratchFolder } from "../tooling/scratch.mjs";
import { launch } from "./launch.mjs";

const dev = (...args) => launch(args, { script: "dev" });

async function serving(directory) {
  const running = dev("--port", "0", "--directory", directory);
  await vi.waitFor(() => expect(running.output.stdout).toContain("Ctrl-C"), 40_000);
  const [, origin, token] = /Open (http:\/\/127\.0\.0\.1:\d+)\/#token=(\S+)/.exec(running.output.stdout);
  return { ...running, origin, headers: { Authorization: `Bearer ${token}` } };
}

test("the dev server serves the page, keeps its files and token over a restart, and names a port in use", async () => {
  const directory = scratchFolder();
  const first = await serving(directory);
  const { headers } = first;
  expect(await (await fetch(first.origin)).text()).toContain("<s3-upload");
  const stored = await fetch(`${first.origin}/files?filename=a.txt`, { method: "POST", headers, body: "kept" });
  const clash = await dev("--port", new URL(first.origin).port, "--directory", scratchFolder()).done;
  expect(clash).toMatchObject({ code: 1, stderr: expect.stringContaining("is in use. Choose another") });
  first.pressCtrlC();
  await first.done;
  await expect(fetch(first.origin)).rejects.toThrow("fetch failed");

  const { origin } = await serving(directory);
  expect(await (await fetch(origin + stored.headers.get("location"), { headers })).text()).toBe("kept");
});
