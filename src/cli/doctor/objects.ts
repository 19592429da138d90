import { ignore } from "../../core/async/callbacks.js";
import { hasCode, S3SeamError } from "../../core/errors.js";
import type { HeaderMap } from "../../core/http/headers.js";
import { customerKeyHeaders } from "../../s3/request/customer-key.js";
import { hasFeature } from "../../s3/target/providers.js";
import { completeMultipartUpload, createMultipartUpload, uploadPart } from "../../seam/multipart.js";
import { type PutObjectOptions, putObject } from "../../seam/put-object.js";
import { signedFetch } from "../../seam/signed-fetch.js";
import { attempt, type Finding, fail, ok, permit, warn } from "./finding.js";
import { TEXT_TYPE, type Trial } from "./trial.js";

const READ_CURE = permit("read objects", "s3:GetObject");

const statusOf = (error: unknown): number | undefined => (error instanceof S3SeamError ? error.statusCode : undefined);

export function checkGet(trial: Trial, key: string): Promise<Finding> {
  return attempt("get", READ_CURE, async () => {
    if (await trial.holds(key)) return ok("get", "It came back the same.");
    const cure = `Point ${trial.variable("ENDPOINT")} at storage itself, not at a proxy or a CDN.`;
    return fail("get", "Other bytes came back than were stored.", cure);
  });
}

/** Reads back an upload that was reported as done. `what` starts a sentence. */
export async function checkStored(
  trial: Trial,
  check: string,
  key: string,
  what: string,
  cure: string,
): Promise<Finding> {
  try {
    if (await trial.holds(key)) return ok(check, `${what} works.`);
  } catch (error) {
    if (hasCode(error, "STORAGE_ACCESS_DENIED")) {
      return warn(check, `${what} was accepted, and could not be read back.`, `${READ_CURE} Or: ${cure}`);
    }
    if (!hasCode(error, "STORAGE_NOT_FOUND")) throw error;
  }
  return fail(check, `${what} was accepted, and the bucket does not hold it.`, cure);
}

export function checkMultipart(trial: Trial): Promise<Finding> {
  const cure = "Large uploads need it. Check the bucket's policy, and that a proxy passes POST and the query on.";
  return attempt("multipart", cure, async () => {
    const upload = await createMultipartUpload(trial.claim("multipart.txt"), trial.options);
    trial.uploads.add(upload);
    await completeMultipartUpload(upload, [await uploadPart(upload, 1, trial.text, trial.options)], trial.options);
    trial.uploads.delete(upload);
    return checkStored(trial, "multipart", upload.key, "An upload in parts", cure);
  });
}

export function checkConditions(trial: Trial): Promise<Finding> {
  const without = "Do not rely on writeOnce or ifMatch.";
  const cure = `${without} Or check ${trial.variable("PROVIDER")}, and try a bucket without versioning.`;
  const absent = warn("conditions", "This provider has no conditional writes.", without);

  /** The new ETag, or why there is none. */
  async function write(name: string, condition: PutObjectOptions): Promise<{ etag?: string; isAbsent?: boolean }> {
    try {
      return await putObject(trial.claim(name), trial.text, { ...trial.options, contentType: TEXT_TYPE, ...condition });
    } catch (error) {
      if (statusOf(error) === 501) return { isAbsent: true };
      if (hasCode(error, "STORAGE_PRECONDITION_FAILED")) return {};
      throw error;
    }
  }

  return attempt("conditions", without, async () => {
    if (!hasFeature(trial.target.provider, "conditional writes")) return absent;
    const unmet = {
      writeOnce: await write("object.txt", { writeOnce: true }),
      ifMatch: await write("object.txt", { ifMatch: "0".repeat(32) }),
    };
    const ignored = Object.entries(unmet).flatMap(([name, { etag }]) => (etag === undefined ? [] : name));
    if (ignored.length) {
      return fail("conditions", `Storage ignores ${ignored.join(" and ")}, and overwrote the object.`, cure);
    }
    if (unmet.writeOnce.isAbsent || unmet.ifMatch.isAbsent) return absent;
    // A refusal proves nothing where a condition that holds is refused too.
    const { etag } = await write("conditions.txt", { writeOnce: true });
    if (etag && (await write("conditions.txt", { ifMatch: etag })).etag) {
      return ok("conditions", "A PUT is refused if its condition fails, and only then.");
    }
    return warn("conditions", `Storage refuses ${etag ? "ifMatch" : "writeOnce"} even where it holds.`, cure);
  });
}

/** Storage that ignores the key would hold, unencrypted, what its owner takes for secret. */
export function checkCustomerKey(trial: Trial): Promise<Finding> {
  const check = "customer-key";
  const without = "Do not rely on customerKey.";
  const { provider } = trial.target;
  return attempt(check, "Try again.", async () => {
    if (!hasFeature(provider, "customerKey")) return warn(check, "This provider has no customer keys.", without);
    const key = trial.claim("customer-key.txt");
    const headers = customerKeyHeaders(provider, { customerKey: crypto.getRandomValues(new Uint8Array(32)) });
    // Sent bare, so that storage is judged, and not what putObject makes of its reply.
    const refusal = await refusalOf(signedFetch(key, { ...trial.options, method: "PUT", headers, body: trial.text }));
    if (refusal) return ok(check, `Storage refuses SSE-C (${refusal}), rather than ignoring the key.`);

    const read = async (sent?: HeaderMap): Promise<string> =>
      (await signedFetch(key, { ...trial.options, headers: sent })).text();
    if (!(await refusalOf(read()))) {
      const cure = `${without} Or check ${trial.variable("PROVIDER")}.`;
      return fail(check, "Storage ignores a customer key: the object can be read without it.", cure);
    }
    const text = await read(headers).catch(ignore);
    if (text === trial.text) return ok(check, "An object that was stored with one can be read only with it.");
    return warn(check, "An object that was stored with one could not be read back.", READ_CURE);
  });
}

/** The status that storage refused a call with, if it did. */
async function refusalOf(call: Promise<unknown>): Promise<number | undefined> {
  try {
    await call;
    return undefined;
  } catch (error) {
    const status = statusOf(error);
    if (status === 400 || status === 403 || status === 501) return status;
    throw error;
  }
}
