import { putObject, serveObject } from "s3-seam";
import { filesHandler } from "s3-seam/server";
import { s3Store } from "s3-seam/stores";
import { afterAll, expect } from "vitest";
import { test } from "../faults/fixture.mjs";
import { writeGenerated } from "../runtimes/runtimes.mjs";
import { startBareWorkerd } from "../tooling/bare-workerd.mjs";
import { env } from "../tooling/storage.mjs";

const WORKER = `import { serveObject } from "s3-seam";
export default { fetch: (request, env) => serveObject(new URL(request.url).pathname.slice(1), request, { env }) };`;
const worker = await startBareWorkerd(writeGenerated("mjs", WORKER), env);
afterAll(worker.stop);

const UTF8 = "text/plain; charset=utf-8";
const latin1 = (text) => Buffer.from(text, "latin1");
const TEXTS = [
  ["UTF-8", Buffer.from("Grüße, привет"), UTF8],
  ["no bytes", Buffer.alloc(0), UTF8],
  ["UTF-8 whose sample ends inside a letter", Buffer.from(`a${"ü".repeat(500_000)}`), UTF8],
  ["Latin-1", latin1("Grüße"), "text/plain"],
  ["Latin-1 in its last byte alone", latin1("café"), "text/plain"],
  ["Latin-1 after a long start in ASCII", latin1(`${"a".repeat(60_000)}é ${"b".repeat(500_000)}`), "text/plain"],
  ["ISO-2022-JP", latin1("\x1b$B$3$s$K$A$O\x1b(B"), "text/plain"],
  ["UTF-16", Buffer.from("\ufeffGrüße", "utf16le"), "text/plain"],
];

test.for(TEXTS)(
  "%s is served whole, from one request, in Node and workerd",
  async ([, bytes, type], { proxy, key }) => {
    await putObject(key, bytes, { env, contentType: "text/plain" });
    const inNode = await serveObject(key, new Request("http://127.0.0.1/"), { env: proxy.env });
    const inWorkerd = await fetch(`${worker.origin}/${key}`, { headers: { "accept-encoding": "identity" } });
    for (const reply of [inNode, inWorkerd]) {
      expect([reply.headers.get("content-type"), reply.headers.get("content-length")]).toEqual([
        type,
        `${bytes.length}`,
      ]);
      expect(Buffer.from(await reply.arrayBuffer()).equals(bytes)).toBe(true);
    }
    expect(proxy.seen()).toHaveLength(1);
  },
);

test.for(TEXTS)("the presigned URL that filesHandler redirects to has the charset of %s", async ([, bytes, type]) => {
  const [store, scope] = [s3Store({ env }), crypto.randomUUID()];
  const policy = { store, secret: "s".repeat(32), prefix: "texts", allowedContentTypes: ["text/*"], maxBytes: 1 };
  const handler = filesHandler({ ...policy, basePath: "/", authorize: () => ({ scope }), redirect: true, log() {} });
  await store.put(`texts/${scope}/a.txt`, bytes, { contentType: "text/plain" });
  const { headers } = await handler(new Request(`http://127.0.0.1/texts/${scope}/a.txt`));
  expect(new URL(headers.get("location")).searchParams.get("response-content-type")).toBe(type);
});

test.for([
  ["text/plain; charset=koi8-r", {}, "text/plain; charset=koi8-r"],
  ["text/plain; format=flowed", {}, "text/plain; format=flowed; charset=utf-8"],
  ["text/csv", {}, "text/csv"],
  ["text/csv", { disposition: "inline" }, "text/csv; charset=utf-8"],
  ["text/html", { disposition: "inline" }, "text/html"],
])("%s with %j is served as %s, to a HEAD and a range too", async ([contentType, options, type], { key }) => {
  await putObject(key, "text", { env, contentType });
  for (const init of [{}, { method: "HEAD" }, { headers: { range: "bytes=1-2" } }]) {
    const reply = await serveObject(key, new Request("http://127.0.0.1/", init), { env, ...options });
    await reply.arrayBuffer();
    expect(reply.headers.get("content-type")).toBe(type);
  }
});
