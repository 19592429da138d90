// The store as the handlers see it in a schedule: any call may fail, before or after it takes effect.
import { S3SeamError } from "s3-seam";

/**
 * `faults` has `rate`, the odds that a call fails, `isDown` for an outage that lasts until the caller ends it, and
 * `isRacing` to delay each call at random. `onFault` hears of each failure.
 */
export function faultyStore(inner, { chance, faults, onFault, allowedType }) {
  // A real server's clock does not jump with the schedule's.
  const writtenAt = new Map();
  const dated = (info) => info && Object.assign(info, { lastModified: writtenAt.get(info.key) ?? info.lastModified });
  const delay = () => faults.isRacing && new Promise((resolve) => setTimeout(resolve, chance.pick(0, 0, 0, 1, 4)));

  async function call(name, key, proceed, details) {
    await delay();
    // A handler would wait for this lock by a timer that the schedule cannot move.
    if (/\/holders\/.*\.lock/.test(key)) return proceed().finally(delay);
    // Few calls remove a file, and most of the rule hangs on them.
    const weight = name === "delete" && !key.includes("/.s3-seam/") ? 6 : 1;
    if (!faults.isDown && !chance.odds(faults.rate * weight)) return proceed().finally(delay);
    const isWrite = !["get", "head", "list"].includes(name);
    const when = faults.isDown ? "in an outage" : isWrite && chance.odds(0.5) ? "after" : "before";
    faults.isDown ||= chance.odds(0.1);
    onFault({ name, key, when });
    if (when === "after") await proceed().catch(() => {});
    if (chance.odds(0.2) && !details) throw new Error("The store is busy.");
    const mayHaveApplied = when === "after" || (isWrite && chance.odds(0.3));
    const unsure = mayHaveApplied && { mayHaveApplied, ...details };
    throw new S3SeamError("STORAGE_NETWORK_ERROR", "The store is down.", { retryable: true, ...unsure });
  }

  async function checkType({ contentType } = {}) {
    if (!allowedType || contentType === allowedType) return;
    throw new S3SeamError("STORAGE_PROVIDER_ERROR", "No such type.", { statusCode: 415 });
  }

  async function put(key, body, options) {
    await checkType(options);
    const stored = await inner.put(key, body, options);
    writtenAt.set(key, Date.now());
    return stored;
  }

  async function listAll(options) {
    const all = [];
    for await (const object of inner.list(options)) all.push(object);
    return all;
  }

  const { multipart } = inner;
  return {
    lacks: inner.lacks,
    signUpload: inner.signUpload,
    put: (key, ...rest) => call("put", key, () => put(key, ...rest)),
    get: (key, options) => call("get", key, () => inner.get(key, options).then(dated)),
    head: (key, options) => call("head", key, () => inner.head(key, options).then(dated)),
    delete: (key, options) => call("delete", key, () => inner.delete(key, options)),
    async *list(options) {
      yield* await call("list", options.prefix, () => listAll(options));
    },
    multipart: {
      limits: multipart.limits,
      signParts: multipart.signParts,
      create: (key, options) =>
        call("create", key, () => checkType(options).then(() => multipart.create(key, options))),
      uploadPart: (upload, ...rest) => call("uploadPart", upload.key, () => multipart.uploadPart(upload, ...rest)),
      complete: (upload, ...rest) =>
        call("complete", upload.key, () => multipart.complete(upload, ...rest), { uploadId: upload.uploadId }),
      abort: (upload, options) => call("abort", upload.key, () => multipart.abort(upload, options)),
    },
  };
}
