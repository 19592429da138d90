import { hasCode, type S3SeamError, type S3SeamErrorCode } from "../../core/errors.js";
import { isForbiddenByHost } from "../../core/host-errors.js";
import { hasNeverAnswered } from "../../core/http/call.js";
import { WrongResult } from "./hooks.js";

const CODES: S3SeamErrorCode[] = [
  "STORAGE_CONFIG_MISSING",
  "STORAGE_CONFIG_INVALID",
  "STORAGE_PUBLIC_CONFIG_INCOMPLETE",
  "STORAGE_PUBLIC_TARGET_NOT_CONFIGURED",
  "STORAGE_CREDENTIALS_FAILED",
  "STORAGE_ACCESS_DENIED",
  "STORAGE_INVALID_ARGUMENT",
  "STORAGE_INVALID_PREFIX",
  "STORAGE_INVALID_SCOPE",
  "STORAGE_INVALID_EXPIRY",
  "STORAGE_UNSUPPORTED",
  "STORAGE_NO_ROUTE",
];

/** Whether a fault of the server will last until its settings or code change. A hook that throws may do better next time. */
export function isSetUpMistake(error: S3SeamError, route?: string): boolean {
  // Later in an upload, storage has answered some isolate, and the client has something to lose.
  if (route === "start" && hasNeverAnswered(error)) return true;
  if (error instanceof WrongResult || isForbiddenByHost(error)) return true;
  if (error.code === "STORAGE_HOOK_FAILED") {
    return hasCode(error.cause, "STORAGE_RUNTIME_LIMIT", ...CODES) && isSetUpMistake(error.cause);
  }
  // So may a function that supplies credentials.
  if (error.retryable || (error.code === "STORAGE_CREDENTIALS_FAILED" && error.cause)) return false;
  const isRefusedByStorage = error.code === "STORAGE_PROVIDER_ERROR" && (error.statusCode ?? 500) < 500;
  return CODES.includes(error.code) || error.providerCode === "NoSuchBucket" || isRefusedByStorage;
}
