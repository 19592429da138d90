import { retryAfterMs } from "../core/async/retry.js";
import { untilAborted } from "../core/async/signals.js";
import { isErrorCode, type Refusal, S3SeamError } from "../core/errors.js";
import { isRetryableStatus } from "../core/http/statuses.js";
import type { DirectProtocol } from "../core/uploads/direct-protocol.js";
import { exchange, isOffline, retryRequest } from "./network.js";
import type { Job } from "./options.js";
import type { Reply } from "./request.js";

interface ErrorReply {
  code?: unknown;
  message?: string;
  refusal?: Refusal;
  /** `false` on a 5xx that is a mistake in the server's set-up. */
  retryable?: boolean;
}

/** A field of each reply, which tells it from that of some other route. */
const REQUIRED_FIELDS = { start: "token", sign: "targets", status: "state", complete: "key", cancel: "" };

/** Storage may work for minutes to join the parts, and the server then checks the file. */
export const COMPLETE_TIMEOUT_FACTOR = 10;

export function routeUrl({ endpoint }: Job, name: keyof DirectProtocol): URL {
  const url = new URL(endpoint);
  url.pathname = `${url.pathname.replace(/\/+$/, "")}/${name}`;
  return url;
}

/** Makes one call of the protocol, with retries. */
export function callEndpoint<Name extends keyof DirectProtocol>(
  job: Job,
  name: Name,
  fields: Parameters<DirectProtocol[Name]>[0],
  signal: AbortSignal,
): Promise<ReturnType<DirectProtocol[Name]>> {
  return retryRequest(job, signal, async (timeoutMs) => {
    const request = {
      url: routeUrl(job, name),
      method: "POST",
      headers: await untilAborted(headersOf(job, { "Content-Type": "application/json" }), signal),
      credentials: job.credentials,
      body: JSON.stringify(fields),
      timeoutMs: timeoutMs * (name === "complete" ? COMPLETE_TIMEOUT_FACTOR : 1),
      // These two make something on the server, and only their replies say what.
      signal: name === "start" || name === "complete" ? undefined : signal,
    };
    const cookies = job.credentials === "include" ? ", credentials: true" : "";
    const fix = `Give the handler cors: { origins: ["${globalThis.location?.origin}"]${cookies} }`;
    return readReply(name, await exchange(job, request, fix)) as ReturnType<DirectProtocol[Name]>;
  });
}

/** The app's headers, with the request's own on top. */
export async function headersOf({ headers }: Job, own: Record<string, string>): Promise<Headers> {
  try {
    const all = new Headers(typeof headers === "function" ? await headers() : headers);
    for (const [name, value] of Object.entries(own)) all.set(name, value);
    return all;
  } catch (cause) {
    const message = "The headers option threw, or holds a header that cannot be sent. See `cause`.";
    throw new S3SeamError("STORAGE_CREDENTIALS_FAILED", message, { cause, retryable: isOffline() });
  }
}

export function jsonIn(text: string): { error?: ErrorReply; [field: string]: unknown } | undefined {
  try {
    return JSON.parse(text);
  } catch {
    // The page of a proxy or a framework, or storage's XML.
    return undefined;
  }
}

function readReply(operation: keyof DirectProtocol, { status, headers, text }: Reply): unknown {
  const body = jsonIn(text);
  if (status === 200 && body && (!REQUIRED_FIELDS[operation] || body[REQUIRED_FIELDS[operation]])) return body;
  const retryable = isRetryableStatus(status) && body?.error?.retryable !== false;
  const details = { operation, statusCode: status, retryable, retryAfterMs: retryAfterMs(headers) };
  const { code, message, refusal } = body?.error ?? {};
  if (isErrorCode(code)) throw new S3SeamError(code, String(message), { ...details, refusal });
  const answered = `The endpoint answered ${status || "with a redirect"}.`;
  if (retryable) throw new S3SeamError("STORAGE_UNAVAILABLE", `${answered} Try again later.`, details);
  if (status === 401 || status === 403) throw new S3SeamError("STORAGE_UNAUTHORIZED", `${answered} Sign in.`, details);
  throw new S3SeamError("STORAGE_NO_ROUTE", `${answered} Check that directUploadHandler is served there.`, details);
}
