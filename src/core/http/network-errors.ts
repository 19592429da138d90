// What `fetch` throws when it gets no reply. Node and Bun give a code; Deno, workerd and Convex only words.
import { S3SeamError } from "../errors.js";
import { hostLimitOf } from "../host-errors.js";

type Diagnosis = [pattern: RegExp, cause: string, fix: string];

/**
 * Nothing was sent. `*` stands for the host, which is named only if it resolves: one that does not may be a secret that
 * was pasted into the wrong variable.
 */
const NOT_CONNECTED: Diagnosis[] = [
  [
    /ECONNREFUSED|Connection ?refused|actively refused/i,
    "it was refused",
    "Nothing listens at *. Start the server, or correct the endpoint's host and port.",
  ],
  [
    /ENOTFOUND|EAI_AGAIN|dns error|DNS lookup failed/,
    "the host's name does not resolve",
    "Check the endpoint's spelling, and the network.",
  ],
  [
    /WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG|InvalidContentType|^EPROTO/,
    "the server does not speak TLS",
    "If * serves plain HTTP, start the endpoint with http://.",
  ],
  [
    /^\w*(?:CERT|UNABLE_TO_VERIFY)|invalid peer certificate|certificate is not trusted/,
    "the server's certificate is not trusted",
    "Check that it is valid for *, and that the runtime knows its issuer.",
  ],
];

const MAYBE_CONNECTED: Diagnosis[] = [
  // workerd has the same words for both.
  [/Network connection lost/, "it was refused, or it broke", "Check that a server listens at *, and the network."],
  // Node hides the reply to a streamed request that is redirected.
  [/unexpected redirect/, "storage answered with a redirect", "Check the region and the endpoint."],
];

/** The code of what `fetch` threw, such as `ECONNRESET`, in runtimes that give one. */
export function systemCode(thrown: unknown): string | undefined {
  const failure = thrown as { code?: unknown; cause?: { code?: unknown } } | undefined;
  const code = failure?.cause?.code ?? failure?.code;
  return typeof code === "string" ? code : undefined;
}

function diagnose(thrown: unknown, diagnoses: Diagnosis[]): Diagnosis | undefined {
  const failure = thrown as { message?: unknown; cause?: { message?: unknown } } | undefined;
  // A URL in the message holds a key, which may have any words.
  const said = `${systemCode(thrown)} ${failure?.message} ${failure?.cause?.message}`.replace(/https?:\/\/\S+/g, "");
  return diagnoses.find(([pattern]) => pattern.test(said));
}

export function neverConnected({ code, cause }: S3SeamError): boolean {
  return code === "STORAGE_NETWORK_ERROR" && !!diagnose(cause, NOT_CONNECTED);
}

/** workerd does not tell a refused connection from a broken one. To a server on this machine, it was most likely refused. */
export function looksUnreachable(error: S3SeamError, host: string): boolean {
  const isLocal = /^(?:localhost|127\.0\.0\.1):/.test(host);
  return neverConnected(error) || (isLocal && /Network connection lost/.test(String(error.cause)));
}

export function hostOf(url: string): string {
  return url.split(/[/?]/, 3)[2] ?? "";
}

export function networkError(cause: unknown, host: string): S3SeamError {
  if (cause instanceof S3SeamError) return cause;
  // Only the code is quoted: a runtime's message may hold the URL.
  const code = systemCode(cause);
  const [, why, fix = "Check the endpoint and the network."] =
    diagnose(cause, [...NOT_CONNECTED, ...MAYBE_CONNECTED]) ?? [];
  const message = `The connection failed${why ? `: ${why}` : ""}${code ? ` (${code})` : ""}. ${fix.replace("*", host)}`;
  return hostLimitOf(cause) ?? new S3SeamError("STORAGE_NETWORK_ERROR", message, { retryable: true, cause });
}
