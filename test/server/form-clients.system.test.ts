import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { toNodeListener } from "s3-seam/node";
import { formUploadHandler } from "s3-seam/server";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { binary } from "../runtimes/runtimes.mjs";
import { startChromium } from "../tooling/chromium.mjs";
import { listen } from "../tooling/listen.mjs";
import { testPolicy } from "./policy.mjs";

const NAME = 'é "a"; b=%20\t.txt\\';
const CONTENT = "\r\n--\r\n";
const TAGS = [
  ["tag[]", "é"],
  ["tag[]", ""],
];

const folder = mkdtempSync(join(tmpdir(), "s3-seam-"));
afterAll(() => rmSync(folder, { recursive: true }));
for (const name of [NAME, "plain", "я.txt"]) writeFileSync(join(folder, name), CONTENT);

/** A GET is answered with `page`. */
async function serve(page = "") {
  const fields = [];
  const { policy, completed } = testPolicy({
    authorize: () => ({ scope: "ann" }),
    onField: ({ name, value }) => void fields.push([name, value]),
  });
  const upload = formUploadHandler(policy);
  const headers = { "content-type": "text/html; charset=utf-8" };
  const route = async (request) => (request.method === "GET" ? new Response(page, { headers }) : upload(request));
  const url = `${await listen(toNodeListener(route))}/api`;
  const fileOf = async ({ filename, key }) => [filename, await (await policy.store.get(key)).text()];
  return { url, received: async () => [fields, await Promise.all(completed.map(fileOf))] };
}

const env = { ...process.env, no_proxy: "127.0.0.1", DO_NOT_TRACK: "1", DENO_NO_UPDATE_CHECK: "1" };
const run = (program, ...args) => promisify(execFile)(program, args, { cwd: folder, env });
const curl = (...args) => run("curl", "-q", "-sS", "-F", "tag[]=é", "-F", "tag[]=", ...args);
const NAMED = `f=@plain;filename="${NAME.replace(/["\\]/g, "\\$&")}"`;

const fetching = (url) => `const body = new FormData();
for (const tag of ${JSON.stringify(TAGS)}) body.append(...tag);
body.append("f", new File([${JSON.stringify(CONTENT)}], ${JSON.stringify(NAME)}));
await fetch("${url}", { method: "POST", body });`;

// Older urllib3 escapes tabs and backslashes in ways that cannot be told from a name's own text.
const PYTHON_NAME = NAME.replace(/[\t\\]/g, "");
const PYTHON = `import requests, sys
requests.post(sys.argv[1], data=${JSON.stringify(TAGS)}, files={"f": (sys.argv[2], open("plain", "rb"))})`;

test.each([
  ["curl", (url) => curl("-F", NAMED, url), [NAME]],
  ["curl, with backslash escapes", (url) => curl("--form-escape", "-F", NAMED, url), [NAME]],
  ["curl, with two files in one part", (url) => curl("-F", "f=@plain,я.txt", url), ["plain", "я.txt"]],
  ["Node", (url) => run(process.execPath, "--input-type=module", "-e", fetching(url)), [NAME]],
  ["Deno", (url) => run(binary("deno"), "eval", fetching(url)), [NAME]],
  ["Bun", (url) => run(binary("bun"), "-e", fetching(url)), [NAME]],
  // Debian's Swift brings this library.
  ["Python's requests", (url) => run("/usr/bin/python3", "-c", PYTHON, url, PYTHON_NAME), [PYTHON_NAME]],
])("a form from %s arrives as it was meant", async (_, send, names) => {
  const { url, received } = await serve();
  await send(url);
  expect(await received()).toEqual([TAGS, names.map((name) => [name, CONTENT])]);
});

test("Chromium's forms arrive as they were meant, in UTF-8 and in an older charset", async () => {
  const browser = await startChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  for (const [charset, name] of [
    ["UTF-8", NAME],
    ["windows-1251", "я.txt"],
  ]) {
    const { url, received } = await serve(`<form method=post enctype=multipart/form-data accept-charset=${charset}>
<input type=hidden name=_charset_><input name='"ж"' value=да><input type=file name=f><button>Send</button></form>`);
    await page.goto(url);
    await page.setInputFiles("[name=f]", join(folder, name));
    await Promise.all([page.waitForEvent("load"), page.click("button")]);
    const fields = Object.entries({ _charset_: charset, '"ж"': "да" });
    expect(await received()).toEqual([fields, [[name, CONTENT]]]);
  }
});
