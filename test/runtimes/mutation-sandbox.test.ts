// The tests that pass in the sandbox mean something only while its restrictions hold.
import { expect, test } from "vitest";
import { mutationSandbox } from "./mutation-sandbox.mjs";

const run = (code) => mutationSandbox("", { NAME: "value" }).run(`() => { ${code} }`);

test.each([
  ["setTimeout", "setTimeout()"],
  ["setInterval", "setInterval()"],
  ["URL.host", "new URL('http://127.0.0.1').host = 'localhost'"],
  ...["duplex", "cache", "redirect"].map((name) => [`Request.${name}`, `new Request('http://127.0.0.1').${name}`]),
])("%s fails the mutation past a catch", async (name, code) => {
  await expect(run(`try { ${code} } catch {} return null`)).rejects.toThrow(`used ${name}`);
});

test("fetch rejects", async () => {
  await expect(run("return fetch()")).rejects.toThrow("Can't use fetch() in queries and mutations");
});

test.each(["new Date()", "new URL('http://127.0.0.1')", "new Headers()", "new Uint8Array(1)"])(
  "%s cannot be returned",
  async (value) => {
    await expect(run(`return { value: ${value} }`)).rejects.toThrow("not a supported Convex type");
  },
);

test("variables answer by name only", async () => {
  const seen = await run("return [process.env.NAME, 'NAME' in process.env, { ...process.env }]");
  expect(seen).toEqual(["value", false, {}]);
});

test("Headers does not trim, sort or merge", async () => {
  const entries = await run("return [...new Headers([['B', ' 1 '], ['a', '2'], ['b', '3']])].map(String)");
  expect(entries).toEqual(["b, 1 ", "a,2", "b,3"]);
});

test("the clock stands still, and each use of outside state is noted", async () => {
  const sandbox = mutationSandbox("var before = Date.now(); Math.random(); process.env.NAME;", {});
  expect([...sandbox.uses]).toEqual(["clock", "random", "env"]);
  await new Promise((resolve) => setTimeout(resolve, 5));
  expect(await sandbox.run("() => new Date() - before")).toBe(0);
});
