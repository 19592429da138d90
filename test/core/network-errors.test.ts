import { headObject, putObject } from "s3-seam";
import { expect, test, vi } from "vitest";
import { failureOf } from "../tooling/failure.mjs";
import { targetOn } from "../tooling/scripted-s3.mjs";

const failing = (message, code?) => async () => {
  throw new TypeError("fetch failed", { cause: Object.assign(new Error(message), { code }) });
};
const newTarget = () => targetOn("other", { endpoint: `https://${crypto.randomUUID()}.example` });

test.each([
  [failing("getaddrinfo", "ENOTFOUND"), "does not resolve"],
  [failing("client error (Connect): dns error: failed to lookup address information"), "does not resolve"],
  [failing("self-signed certificate", "DEPTH_ZERO_SELF_SIGNED_CERT"), "certificate is not trusted"],
])("a failure to connect is named, and has stored nothing (%#)", async (fetch, words) => {
  const error = await failureOf(putObject("k", "x", { target: newTarget(), fetch, retry: false }));
  expect([error.message, error.mayHaveApplied]).toEqual([expect.stringContaining(words), undefined]);
});

test("a key's words are not taken for the cause", async () => {
  const fetch = failing("error sending request for url (https://s3.example/files/ECONNREFUSED): closed");
  expect((await failureOf(putObject("k", "x", { target: newTarget(), fetch, retry: false }))).mayHaveApplied).toBe(
    true,
  );
});

test("a refusal is retried once, unless the host has answered before or the caller set a policy", async () => {
  using _noWaits = vi.spyOn(Math, "random").mockReturnValue(0);
  const target = newTarget();
  async function attempts(options = {}) {
    const fetch = vi.fn(failing("connect", "ECONNREFUSED"));
    expect(await failureOf(headObject("k", { target, fetch, ...options }))).toMatchObject({ retryable: true });
    return fetch.mock.calls.length;
  }
  expect([await attempts(), await attempts({ retry: {} })]).toEqual([2, 5]);
  await failureOf(putObject("k", "x", { target, fetch: async () => new Response(null, { status: 403 }) }));
  expect(await attempts()).toBe(5);
});
