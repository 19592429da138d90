import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { signedFetch } from "s3-seam";
import { expect, test } from "vitest";
import { codeOf, failureOf } from "../tooling/failure.mjs";
import { listen } from "../tooling/listen.mjs";
import { targetOn } from "../tooling/scripted-s3.mjs";

const putTo = async (listener) => ({ target: targetOn("other", { endpoint: await listen(listener) }), method: "PUT" });

test("a stream is sent as it is read, even from a buffer that is filled again", async () => {
  const started = Promise.withResolvers<void>();
  const options = await putTo(async (request, response) => {
    started.resolve();
    response.end(`${request.headers["content-length"]} ${await buffer(request)}`);
  });
  async function* body() {
    const chunk = Buffer.alloc(2);
    for (const letter of "abc") yield chunk.fill(letter);
    await started.promise;
    yield chunk.fill("d");
  }
  const response = await signedFetch("k", { ...options, body: body(), headers: { "Content-Length": "8" } });
  expect(await response.text()).toBe("8 aabbccdd");
});

test.each([
  [503, /answered 503/],
  [301, /Check the region/],
])("a stream that gets %i has one attempt, and is cancelled", async (status, words) => {
  let count = 0;
  const options = await putTo((_, response) => {
    count++;
    response.writeHead(status, { location: "/elsewhere" }).end();
  });
  const body = new Readable({ read() {} });
  body.push("a");
  expect((await failureOf(signedFetch("k", { ...options, body, size: 9 }))).message).toMatch(words);
  expect([count, body.destroyed]).toEqual([1, true]);
});

test("a stream without a fit size is refused unread", async () => {
  const options = { target: targetOn("other"), method: "PUT", body: new ReadableStream() };
  expect(await codeOf(signedFetch("k", options))).toBe("STORAGE_INVALID_ARGUMENT");
  expect(await codeOf(signedFetch("k", { ...options, size: -1 }))).toBe("STORAGE_INVALID_BYTES");
  expect(await codeOf(signedFetch("k", { ...options, body: {}, size: 1 }))).toBe("STORAGE_INVALID_ARGUMENT");
  expect(options.body.locked).toBe(false);
});
