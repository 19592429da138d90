import * as fc from "fast-check";
import { mediaHandler, signMediaUrl } from "s3-seam/media";
import { sharpEngine } from "s3-seam/node";
import { memoryStore } from "s3-seam/stores";
import sharp from "sharp";
import { afterEach, expect, test, vi } from "vitest";
import { refusalOf, SECRET } from "../server/policy.mjs";
import { flakyStore, outage } from "../stores/flaky-store.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { picture } from "./pictures.mjs";

const png = await picture(1);
const KEY = "photos/a é.png";
const PATH = "/media/photos/a%20%C3%A9.png";
const signing = { basePath: "/media", secret: SECRET };
const decoded = async (response) => sharp(await (await response).arrayBuffer()).metadata();

async function setUp(options) {
  const [store, engine] = [memoryStore(), sharpEngine()];
  await store.put(KEY, png, { contentType: "image/png" });
  const transform = vi.fn(engine.transform);
  const settings = {
    ...signing,
    store,
    engines: [{ ...engine, transform }],
    presets: { thumb: { width: 60 } },
    log: () => {},
  };
  const handler = mediaHandler({ ...settings, authorize: (_, key) => key.startsWith("photos/"), ...options });
  return { store, transform, get: (path, init) => handler(new Request(`http://app.example${path}`, init)) };
}

afterEach(() => void vi.useRealTimers());

test("a result is made once, whatever the order of its parameters, and again when its source changes", async () => {
  const { get, transform, store } = await setUp({ allowUnsigned: true });
  const first = await get(`${PATH}?width=30&height=30&fit=cover&format=webp`);
  expect([first.headers.get("content-type"), await decoded(first)]).toMatchObject([
    "image/webp",
    { format: "webp", width: 30, height: 30 },
  ]);
  const again = await get(`${PATH}?format=webp&fit=cover&height=030&width=30&v=2`);
  expect([[...again.headers], await decoded(again)]).toMatchObject([[...first.headers], { width: 30 }]);
  expect(transform).toHaveBeenCalledTimes(1);

  await store.put(KEY, await picture(2, 100, 100));
  const changed = await get(`${PATH}?preset=thumb`);
  expect(await decoded(changed)).toMatchObject({ width: 60, height: 60 });
  await store.delete(KEY);
  expect((await get(`${PATH}?preset=thumb`)).status).toBe(404);
});

test("HEAD, ranges and conditions work on a miss and on a hit", async () => {
  const { get, transform } = await setUp({ allowUnsigned: true });
  for (const _ of ["miss", "hit"]) {
    const part = await get(`${PATH}?width=10`, { headers: { range: "bytes=1-3" } });
    expect([part.status, await part.text()]).toEqual([206, "PNG"]);
    const { headers, body } = await get(`${PATH}?width=11`, { method: "HEAD" });
    expect([Number(headers.get("content-length")) > 0, body]).toEqual([true, null]);
    expect((await get(`${PATH}?width=11`, { headers: { "if-none-match": headers.get("etag") } })).status).toBe(304);
  }
  expect(transform).toHaveBeenCalledTimes(2);
});

test("by default it serves presets and signed parameters, and nothing else", async () => {
  const { get, store } = await setUp();
  await store.put("photos/b", png);
  const signed = await signMediaUrl(
    KEY,
    { width: 20, crop: { left: 0, top: 0, width: 80, height: 80 } },
    { ...signing, expiresInSec: 60 },
  );
  expect(await decoded(get(signed))).toMatchObject({ width: 20, height: 20 });
  expect(await codeOf(signMediaUrl(KEY, {}, { ...signing, basePath: null }))).toBe("STORAGE_INVALID_ARGUMENT");
  const forged = [
    signed.replace("width=20", "width=21"),
    signed.replace(PATH, "/media/photos/b"),
    signed.replace(/expires=\d+&/, ""),
    `${signed}&quality=1`,
  ];
  for (const path of [...forged, `${PATH}?width=20`, PATH])
    expect(await refusalOf(get(path))).toEqual([403, "STORAGE_INVALID_TOKEN"]);
  for (const query of ["preset=thumb&width=9", "preset=constructor", "preset=thumb&preset=thumb"])
    expect((await get(`${PATH}?${query}`)).status).toBe(400);
  vi.setSystemTime(Date.now() + 60_000);
  expect(await refusalOf(get(signed))).toEqual([410, "STORAGE_TOKEN_EXPIRED"]);
});

test("a signature must be whole, with nothing after it", async () => {
  const { get } = await setUp();
  const signed = await signMediaUrl(KEY, { width: 20 }, signing);
  const signature = new URL(signed, "http://app.example").searchParams.get("signature");
  const statusWith = async (given) => (await get(signed.replace(signature, given))).status;
  expect(await Promise.all([signature, signature.slice(0, -1), `${signature}A`].map(statusWith))).toEqual([
    200, 403, 403,
  ]);
});

test("authorize guards a cached result too", async () => {
  const { get } = await setUp({ authorize: ({ headers }) => headers.has("cookie") || { scope: "u1" } });
  expect((await get(`${PATH}?preset=thumb`, { headers: { cookie: "a" } })).status).toBe(200);
  expect((await get(`${PATH}?preset=thumb`)).status).toBe(401);
});

test("the engine is picked by kind, and a streamed result is served from the cache", async () => {
  const clip = async () => ({ body: new Response("clip").body, contentType: "video/webm", extension: "webm" });
  const { get, store } = await setUp({
    allowUnsigned: true,
    engines: [sharpEngine(), { name: "clips", kinds: ["video"], transform: clip }],
  });
  await store.put("photos/v", Buffer.from("\0\0\0\x18ftypisom", "latin1"));
  await store.put("photos/t", "<svg/>", { contentType: "image/svg+xml" });
  expect(await (await get("/media/photos/v?format=webm")).text()).toBe("clip");
  expect(await refusalOf(get("/media/photos/t?width=5"))).toEqual([415, "STORAGE_UNSUPPORTED"]);
});

test.each([
  ["width=10001", {}, 400, 0],
  ["format=mp3", {}, 400, 0],
  ["startSec=1", {}, 400, 0],
  ["width=5", { maxInputBytes: 100 }, 413, 0],
  ["width=5", { maxInputPixels: 100 }, 413, 1],
])("%s under the limits %j gets %i", async (query, limits, status, engineCalls) => {
  const { get, transform } = await setUp({ allowUnsigned: true, limits });
  expect([(await get(`${PATH}?${query}`)).status, transform.mock.calls.length]).toEqual([status, engineCalls]);
});

test("an engine that hangs is cut off, and told so", async () => {
  const { get, transform } = await setUp({ limits: { timeoutMs: 20 } });
  transform.mockReturnValue(new Promise(() => {}));
  expect(await refusalOf(get(`${PATH}?preset=thumb`))).toEqual([504, "STORAGE_TIMEOUT"]);
  expect(transform.mock.calls[0][2].signal.aborted).toBe(true);
});

test("a cache that is down fails no image", async () => {
  const { get } = await setUp({ cache: Object.assign(flakyStore(), { fault: outage() }) });
  expect(await decoded(get(`${PATH}?preset=thumb`))).toMatchObject({ width: 60 });
});

test("any query gets an image or a refusal that is not the server's fault", async () => {
  const { get } = await setUp({ allowUnsigned: true });
  const name = fc.constantFrom(
    ..."width height fit position crop rotate format quality lossless loop delayMs preset __proto__".split(" "),
  );
  const value = fc.oneof(
    fc.nat(90).map(String),
    fc.string(),
    fc.constantFrom("png", "jpeg", "gif", "true", "top", "contain", "1,2,3,4", "0,0,999,9", "1,2,3,4,5"),
  );
  const property = fc.asyncProperty(fc.array(fc.tuple(name, value), { maxLength: 3 }), async (pairs) => {
    expect([200, 400, 413, 415]).toContain((await get(`${PATH}?${new URLSearchParams(pairs)}`)).status);
  });
  await fc.assert(property, { seed: 7, numRuns: 300 });
});

test.each([{ authorize: undefined }, { engines: [] }, { limits: { maxPixels: 5 } }])(
  "the options %j are refused at start-up",
  async (options) => expect(await codeOf(setUp(options))).toBe("STORAGE_CONFIG_INVALID"),
);

test("a handler of signed URLs alone is made while its secret is unset, and then serves nothing", async () => {
  const { get, store } = await setUp({ presets: {}, secret: undefined });
  expect(await refusalOf(get(`${PATH}?width=30`))).toEqual([500, "STORAGE_CONFIG_MISSING"]);
  const withNoWay = { store, basePath: "/media", engines: [sharpEngine()], authorize: () => true };
  expect(await codeOf(() => mediaHandler(withNoWay))).toBe("STORAGE_CONFIG_INVALID");
});
