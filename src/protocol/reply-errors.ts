import { retryAfterMs } from "../core/async/retry.js";
import { amend, hasCode, quote, S3SeamError, type S3SeamErrorCode } from "../core/errors.js";
import { isRetryableStatus } from "../core/http/statuses.js";
import { children, parseXml, plainText, type XmlElement } from "./xml-reader.js";

/** What an `<Error>` element says. All of it is absent from a HEAD reply or a proxy's error page. */
export interface ErrorBody {
  code?: string;
  message?: string;
  requestId?: string;
  region?: string;
  serverTime?: string;
}

const CODE_BY_STATUS: Record<number, S3SeamErrorCode> = {
  304: "STORAGE_NOT_MODIFIED",
  401: "STORAGE_ACCESS_DENIED",
  403: "STORAGE_ACCESS_DENIED",
  404: "STORAGE_NOT_FOUND",
  412: "STORAGE_PRECONDITION_FAILED",
  413: "STORAGE_OBJECT_TOO_LARGE",
  416: "STORAGE_INVALID_RANGE",
  429: "STORAGE_RATE_LIMITED",
};

/** The status alone misleads: `SlowDown` is 503, `ExpiredToken` is 400, and any of them can come inside a 200. */
const CODE_BY_PROVIDER_CODE: [RegExp, S3SeamErrorCode][] = [
  [/^SlowDown|Throttl|^TooManyRequests/, "STORAGE_RATE_LIMITED"],
  [/^(?:AccessDenied|ExpiredToken|InvalidToken)$/, "STORAGE_ACCESS_DENIED"],
  [/^NoSuch/, "STORAGE_NOT_FOUND"],
  [/^PreconditionFailed$/, "STORAGE_PRECONDITION_FAILED"],
  [/^EntityTooLarge$/, "STORAGE_OBJECT_TOO_LARGE"],
  [/^(?:BadDigest|XAmzContentSHA256Mismatch)$/, "STORAGE_INTEGRITY_MISMATCH"],
];

const TRANSIENT_CODE =
  /^SlowDown|Throttl|^(?:TooManyRequests|InternalError|ServiceUnavailable|RequestTimeout|IncompleteBody|ClientDisconnect|OperationAborted|ConditionalRequestConflict|BadDigest|XAmzContentSHA256Mismatch)$/;

/** Each is matched against the status and the provider's code. */
const FIXES: [RegExp, string][] = [
  [/RequestTimeTooSkewed/, "Set this machine's clock to the right time."],
  [/^30[1278]|AuthorizationHeaderMalformed|InvalidRegion/, "Check the region and the endpoint."],
  [/SignatureDoesNotMatch|InvalidAccessKeyId/, "Check the access key id and the secret."],
  [/ExpiredToken|InvalidToken/, "Renew the session token."],
  [/NoSuchBucket/, "Check the bucket's name."],
  [/^40[13]/, "Check the credentials and their permissions."],
  [/^412/, "The object is not as the condition requires. Read it again."],
];

export function readErrorBody(bytes: Uint8Array): ErrorBody {
  try {
    const root = parseXml(bytes);
    return root.name === "Error" ? errorBodyOf(root) : {};
  } catch {
    return {};
  }
}

export function errorBodyOf(element: XmlElement): ErrorBody {
  const [code, message, requestId, region, serverTime] = ["Code", "Message", "RequestId", "Region", "ServerTime"].map(
    (name) => plainText(children(element, name)[0])?.trim(),
  );
  return { code: token(code), message, requestId: token(requestId), region, serverTime };
}

/** Keeps a server's value only if it is safe to put in a message or a log as it is. */
function token(value: string | null | undefined): string | undefined {
  return value && /^[\w.:+/=-]{1,200}$/.test(value) ? value : undefined;
}

/** The error that a reply stands for. `fix` replaces the usual advice. */
export function replyError({ status, headers }: Response, body: ErrorBody, fix?: string): S3SeamError {
  const providerCode = body.code ?? "";
  const summary = `${status} ${providerCode}`.trim();
  const advice = fix ?? FIXES.find(([pattern]) => pattern.test(summary))?.[1];
  const code = CODE_BY_PROVIDER_CODE.find(([pattern]) => pattern.test(providerCode))?.[1] ?? CODE_BY_STATUS[status];
  const message = `Storage answered ${summary}${body.message ? `: ${quote(body.message, 300)}` : ""}. ${advice ?? ""}`;
  return new S3SeamError(code ?? "STORAGE_PROVIDER_ERROR", message.trim(), {
    statusCode: status,
    providerCode: body.code,
    requestId: token(headers.get("x-amz-request-id")) ?? body.requestId ?? token(headers.get("cf-ray")),
    retryable: isRetryableStatus(status) || TRANSIENT_CODE.test(providerCode),
    retryAfterMs: retryAfterMs(headers),
  });
}

/** Whether a refusal says that the object or upload is not there. A missing bucket says nothing of either. */
export function isMissing(error: unknown): error is S3SeamError & { code: "STORAGE_NOT_FOUND" } {
  return hasCode(error, "STORAGE_NOT_FOUND") && error.providerCode !== "NoSuchBucket";
}

/** For the `catch` of a delete. A missing object is success, unless it was to match an ETag. */
export function throwUnlessDeleted(error: unknown, isConditional: boolean): void {
  // The retry of a conditional delete whose reply was lost finds no object.
  if (isMissing(error) && (!isConditional || error.mayHaveApplied)) return;
  const isUnmet = isConditional && (isMissing(error) || hasCode(error, "STORAGE_PRECONDITION_FAILED"));
  throw isUnmet ? amend(error, { code: "STORAGE_PRECONDITION_FAILED" }) : asDeleteFailure(error);
}

export function asDeleteFailure<T>(error: T): T | S3SeamError {
  const isRefusal = error instanceof S3SeamError && error.statusCode && error.code !== "STORAGE_ABORTED";
  return isRefusal ? amend(error, { code: "STORAGE_DELETE_FAILED" }) : error;
}
