import { expect, onTestFinished, test } from "vitest";
import { freePort } from "../tooling/free-port.mjs";
import { listen } from "../tooling/listen.mjs";
import { fromRoot } from "./bundle.mjs";
import { runtimes } from "./runtimes.mjs";

test.each(["Node 24 ESM", "workerd", "Deno", "Bun"])("%s names why a connection failed", async (runtime) => {
  const running = await runtimes[runtime](fromRoot("test/runtimes/portable/connecting-app.mjs"), {});
  onTestFinished(() => running.stop());
  const errorAt = async (body) => (await fetch(running.origin, { method: "POST", body })).json();

  const closed = `127.0.0.1:${await freePort()}`;
  const refused = await errorAt(`http://${closed}`);
  expect(refused.message).toMatch(new RegExp(`it was refused.* listens at ${closed}`));
  // workerd cannot tell a refusal from a break.
  expect(!!refused.mayHaveApplied).toBe(runtime === "workerd");

  const plain = await listen((_, response) => response.end());
  expect((await errorAt(plain.replace("http", "https"))).message).toContain("start the endpoint with http://");
});
