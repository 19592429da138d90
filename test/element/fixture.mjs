import { build } from "esbuild";
import { directUploadHandler } from "s3-seam/server";
import { memoryStore } from "s3-seam/stores";
import { expect, onTestFinished } from "vitest";
import { PART_BYTES, serve, until } from "../client/fixture.mjs";
import { testPolicy } from "../server/policy.mjs";
import { sampleBytes } from "../tooling/bodies.mjs";

const bundling = { entryPoints: ["src/element/index.ts"], bundle: true, write: false, globalName: "seam" };
const [{ text: script }] = (await build(bundling)).outputFiles;

/** Every test runs under this policy, and fails if the page reports a breach of it. */
const POLICY = "default-src 'none'; script-src 'self'; connect-src 'self'; require-trusted-types-for 'script'";

const PAGE_SCRIPT = `${script};
  window.el = document.querySelector("[endpoint]");
  window.events = [];
  for (const type of ["uploaded", "failed", "removed", "change"]) {
    document.addEventListener(type, ({ detail }) => events.push(detail ? type + " " + detail.name : type));
  }`;

export const file = (name, size = 10, mimeType = "application/octet-stream") => ({
  name,
  mimeType,
  buffer: Buffer.from(sampleBytes(size)),
});

/** A labelled element in a form. */
export const field = (attributes = "multiple") => `<form><fieldset><label for="u">Photos</label>
  <s3-upload id="u" name="keys" endpoint="/api" ${attributes}></s3-upload></fieldset><textarea aria-label="Note"></textarea></form>`;

/** Shows `body` on the origin of a real handler. `server.before` may delay or answer a request ahead of it. */
export async function openElement(page, body = field(), { isDefined = true, ...policyOptions } = {}) {
  const store = memoryStore();
  store.multipart.limits = { ...store.multipart.limits, maxPartBytes: PART_BYTES };
  const { policy, completed, storedKeys } = testPolicy({ store, authorize: () => ({ scope: "u" }), ...policyOptions });
  const handler = directUploadHandler(policy);
  const server = { before: () => {}, routes: [] };
  const html = `<!doctype html><html lang="en"><meta charset="utf-8"><title>Test</title><main><h1>Test</h1>${body}</main><script src="/page.js"></script>`;
  const origin = await serve(async (request) => {
    const { pathname } = new URL(request.url);
    if (pathname === "/page.js") return new Response(PAGE_SCRIPT + (isDefined ? "seam.defineUploadElement();" : ""));
    if (request.method === "GET") {
      return new Response(html, { headers: { "Content-Type": "text/html", "Content-Security-Policy": POLICY } });
    }
    const route = pathname.split("/").pop();
    server.routes.push(route);
    return (await server.before(route, request)) ?? handler(request);
  });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
  onTestFinished(() => expect(faults).toEqual([]));
  await page.goto(origin);

  const button = (name) => page.getByRole("button", { name, exact: true });
  const read = (reader, argument) => expect.poll(() => page.evaluate(reader, argument), { timeout: 20_000 });
  return {
    page,
    server,
    faults,
    completed,
    storedKeys,
    button,
    read,
    choose: (...files) => page.locator("input[type=file]").first().setInputFiles(files),
    /** Polls "name state" of each row, as it is drawn. */
    rows: () =>
      read(() =>
        [...el.shadowRoot.querySelectorAll("li")].map(
          (row) => `${row.querySelector("[part=name]").textContent} ${row.part[1]}`,
        ),
      ),
    /** Holds back every part after the first `count`, until `release` is called. */
    holdParts(count = 0) {
      const { promise, resolve } = Promise.withResolvers();
      let seen = 0;
      server.before = (route) => (route === "part" && ++seen > count ? promise : undefined);
      onTestFinished(() => resolve());
      return { release: () => resolve(), untilHeld: () => until(() => expect(seen).toBeGreaterThan(count)) };
    },
  };
}
