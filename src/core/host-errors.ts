// What a host throws to steer or stop the code that it runs. Storage has no part in it, and a retry would meet it again.
import { S3SeamError } from "./errors.js";

const SUBREQUEST_CAP = /too many subrequests|too many API requests by single worker|subrequest depth limit/i;

const LIMITS: [pattern: RegExp, message: string][] = [
  [SUBREQUEST_CAP, "The Worker has used all the subrequests of this invocation. Do less in one, or raise the limit."],
  [
    /on behalf of a different request|disallowed operation called within global scope/i,
    "A Worker can do I/O only for the request that it is serving. Make the call, and its streams, in the handler.",
  ],
  [
    // The second is convex-test's wording.
    /in queries and mutations|in Convex queries or mutations/,
    "A Convex query or mutation cannot reach storage. Make the call from an action.",
  ],
  [/^Requires net access/, "Deno may not reach the endpoint. Add its host to --allow-net."],
];

/** Several times what Convex's `fetch` takes to reject. */
const REFUSAL_MICROTASKS = 32;

/**
 * Runs `startTimer` once a `fetch` that the host forbids has rejected. Convex can end a query or a mutation that starts
 * a timer past any `catch`, with an error about `setTimeout` that says nothing of storage.
 */
export async function afterRefusals(startTimer: () => void): Promise<void> {
  for (let turn = 0; turn < REFUSAL_MICROTASKS; turn++) await undefined;
  startTimer();
}

/** Next.js throws these to steer rendering, as when it finds that a page is dynamic. It must get the very same value back. */
export function isHostSignal(thrown: unknown): boolean {
  const { digest, $$typeof } = Object(thrown) as { digest?: unknown; $$typeof?: unknown };
  // An ordinary error that has passed through React has a digest too, but that is a hash.
  return (
    (typeof digest === "string" && /^[A-Z]+_[A-Z_]+(?:;|$)/.test(digest)) || $$typeof === Symbol.for("react.postpone")
  );
}

/** For code that is about to wrap or report what it has caught. */
export function rethrowHostSignal(thrown: unknown): void {
  if (isHostSignal(thrown)) throw thrown;
}

/** The error for a limit of the host, if that is what was thrown. A signal is thrown again. */
export function hostLimitOf(cause: unknown): S3SeamError | undefined {
  rethrowHostSignal(cause);
  const said = String((cause as Error | null)?.message);
  const message = LIMITS.find(([pattern]) => pattern.test(said))?.[1];
  return message ? new S3SeamError("STORAGE_RUNTIME_LIMIT", message, { cause }) : undefined;
}

/** Whether the host would refuse the call in a later request too. Only its count of subrequests starts again. */
export function isForbiddenByHost({ code, cause }: S3SeamError): boolean {
  return code === "STORAGE_RUNTIME_LIMIT" && !!hostLimitOf(cause) && !SUBREQUEST_CAP.test((cause as Error).message);
}
