import { S3SeamError } from "../../core/errors.js";
import { rethrowHostSignal } from "../../core/host-errors.js";

/** Runs the app's own code. What it throws is the server's fault, and never reaches the client. */
export async function callHook<T>(name: string, hook: () => T | Promise<T>): Promise<T> {
  try {
    return await hook();
  } catch (cause) {
    rethrowHostSignal(cause);
    if (cause instanceof WrongResult) throw cause;
    throw new S3SeamError("STORAGE_HOOK_FAILED", `${name} failed: see \`cause\`.`, { cause });
  }
}

/** A hook returned what it may not. That is a mistake in the app's code, so a client is told not to try again. */
export class WrongResult extends S3SeamError {
  constructor(message: string) {
    super("STORAGE_HOOK_FAILED", message, { cause: new TypeError(message) });
  }
}
