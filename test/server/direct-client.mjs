import { directUploadHandler } from "s3-seam/server";
import { testPolicy } from "./policy.mjs";

/** Speaks the direct protocol by hand. `send` takes a Request: a handler, or a `fetch` to a server at `origin`. */
export function directClient(send, origin = "http://app.example", user = "u1") {
  const post = (route, body, scope = user) =>
    send(
      new Request(`${origin}/api/${route}`, {
        method: "POST",
        headers: { "content-type": "application/json", ...(scope && { authorization: scope }) },
        body: JSON.stringify(body),
      }),
    );

  async function call(route, body) {
    const response = await post(route, body);
    if (!response.ok) throw new Error(`${route} answered ${response.status}: ${await response.text()}`);
    return response.json();
  }

  function put({ uploadUrl, headers, needsCredentials }, body, extraHeaders) {
    const request = new Request(new URL(uploadUrl, origin), {
      method: "PUT",
      headers: { ...headers, ...(needsCredentials && { authorization: user }), ...extraHeaders },
      body,
    });
    return uploadUrl.startsWith("/") ? send(request) : fetch(request);
  }

  /** Starts an upload and sends its bytes. Returns the body for `complete`, with what `start` answered. */
  async function sendAll(bytes, declared) {
    const started = await call("start", { filename: "a.bin", size: bytes.length, ...declared });
    const { token, partSize } = started;
    const parts = [];
    for (const target of started.targets) {
      const response = await put(
        target,
        bytes.subarray((target.partNumber - 1) * partSize, target.partNumber * partSize),
      );
      if (!response.ok) throw new Error(`A part was refused with ${response.status}.`);
      parts.push({ partNumber: target.partNumber, etag: response.headers.get("etag") ?? target.etag });
    }
    return { ...started, token, parts };
  }
  return { post, call, put, sendAll };
}

export function directSetUp(options) {
  const setUp = testPolicy(options);
  const handler = directUploadHandler(setUp.policy);
  /** Every key but the records of ended uploads, which stay for as long as a URL could store their files again. */
  async function leftOver() {
    const left = [];
    for (const key of await setUp.storedKeys()) {
      const isEnded =
        key.includes("/.s3-seam/direct/") && /"isEnded":true/.test(await (await setUp.policy.store.get(key)).text());
      if (!isEnded) left.push(key);
    }
    return left;
  }
  return { ...setUp, leftOver, handler, ...directClient(handler) };
}
