import * as seam from "s3-seam";
import { uploadFile } from "s3-seam/client";
import { mediaHandler, mediaLibrary, signMediaUrl } from "s3-seam/media";
import { diskStore, downloadObject, downloadUrl, ffmpegEngine, sharpEngine } from "s3-seam/node";
import * as server from "s3-seam/server";
import { memoryStore, mirrorStores, poolStores, routeStores, s3Store } from "s3-seam/stores";
import { azureStore } from "s3-seam/stores/azure";
import { driveStore } from "s3-seam/stores/drive";
import { gcsStore } from "s3-seam/stores/gcs";
import { netlifyBlobsStore } from "s3-seam/stores/netlify-blobs";
import { vercelBlobStore } from "s3-seam/stores/vercel-blob";
import { memorySessions, resumableUpload, transferQueue } from "s3-seam/transfer";
import { describe, expect, test } from "vitest";
import { collect } from "../tooling/bodies.mjs";
import { codeOf, failureOf } from "../tooling/failure.mjs";
import { credentials, offlineEnv, recordingFetch } from "../tooling/offline.mjs";

const SHA = "a".repeat(64);
const UPLOAD = { key: "k", uploadId: "u" };
const PARTS = [{ partNumber: 1, etag: "e", size: 1 }];
const INTENT = { prefix: "p", scope: "s", filename: "a", contentType: "a/b", allowedContentTypes: ["a/b"] };
const UNRELATED = {
  postId: 7,
  id: "x",
  name: "a.png",
  type: "t",
  etag: "e",
  hash: "h",
  expiresAt: 1,
  lastModified: 1,
  url: "/",
};

/** Each row is a field, its value, and the option that the refusal must name, if the call has one. */
const WRITE = [
  ["ifNoneMatch", "*", "writeOnce"],
  ["IfNoneMatch", "*", "writeOnce"],
  ["allowOverwrite", false, "writeOnce"],
  ["upsert", false, "writeOnce"],
  ["onlyIfNew", true, "writeOnce"],
  ["IfMatch", "e", "ifMatch"],
  ["onlyIf", { etagMatches: "e" }],
  ["ifUnmodifiedSince", 1],
];
const BODY = [
  ["maxSize", 1, "maxBytes"],
  ["max_file_size", 1, "maxBytes"],
  ["bytes", 9, "size"],
  ["ContentLength", 9, "size"],
  ["sha256", SHA, "integrity"],
  ["ChecksumSHA256", SHA, "integrity"],
  ["ContentMD5", "x", "integrity"],
  ["checksum", true, "integrity"],
];
const PUT = [...WRITE, ...BODY, ["allowedContentTypes", ["a/b"]], ["ContentType", "a/b", "contentType"]];
const READ = [
  ["IfMatch", "e", "ifMatch"],
  ["if-none-match", "e", "ifNoneMatch"],
  ["VersionId", "v", "versionId"],
  ["onlyIf", { etagMatches: "e" }],
];
const GET = [
  ...READ,
  ["Range", "bytes=0-1", "range"],
  ["start", 1, "range"],
  ["sha256", SHA, "integrity"],
  ["maxBytes", 1],
];
const DELETE = [
  ["VersionId", "v", "versionId"],
  ["IfMatch", "e", "ifMatch"],
  ["dryRun", true],
  ["recursive", true],
  ["onlyIf", {}],
];
const LIST = [
  ["Prefix", "a", "prefix"],
  ["keyPrefix", "a", "prefix"],
  ["folder", "a", "prefix"],
  ["MaxKeys", 1, "limit"],
  ["maxResults", 1, "limit"],
  ["Marker", "a", "startAfter"],
  ["suffix", ".tmp"],
  ["matchGlob", "*.tmp"],
  ["scope", "u1"],
];
const EXPIRY = ["expiresIn", "expires", "Expires", "ttl", "expiresInSeconds"].map((name) => [name, 60, "expiresInSec"]);
const SIGN = [...EXPIRY, ["size", 5, "bytes"], ["maximumSizeInBytes", 5, "maxBytes"], ["ContentLength", 5, "bytes"]];
const SIGN_PUT = [...SIGN, ...WRITE, ["integrity", SHA, "sha256"], ["minBytes", 1]];
const SIGN_GET = [...EXPIRY, ["VersionId", "v", "versionId"], ["range", { length: 1 }], ["ifMatch", "e"]];
const START = [
  ["maxBytes", 1],
  ["sha256", SHA],
  ["Metadata", {}, "metadata"],
];

async function expectRefusals(call, rows) {
  for (const [name, value, right] of rows) {
    const { message } = await failureOf(() => call({ [name]: value }));
    expect(message).toContain(`"${name}"`);
    expect(message).toMatch(right ? new RegExp(`Use .*${right}`) : /Leave it out/);
  }
}

describe("a root function", () => {
  const CALLS = {
    putObject: [(options) => seam.putObject("k", "x", options), PUT],
    createUploadStream: [(options) => seam.createUploadStream("k", options).done, PUT],
    getObject: [(options) => seam.getObject("k", options), GET],
    headObject: [(options) => seam.headObject("k", options), READ],
    objectExists: [(options) => seam.objectExists("k", options), READ],
    serveObject: [(options) => seam.serveObject("k", new Request("http://a.test"), options), [["ifMatch", "e"]]],
    deleteObject: [(options) => seam.deleteObject("k", options), DELETE],
    deleteObjects: [(options) => seam.deleteObjects(["k"], options), DELETE],
    copyObject: [(options) => seam.copyObject("k", "l", options), [...WRITE, ["versionId", "v", "from.versionId"]]],
    listObjects: [
      (options) => collect(seam.listObjects(options)),
      [...LIST, ["cursor", "c"], ["recursive", false, "delimiter"]],
    ],
    listPage: [(options) => seam.listPage(options), [...LIST, ["ContinuationToken", "c", "cursor"]]],
    createMultipartUpload: [(options) => seam.createMultipartUpload("k", options), START],
    uploadPart: [(options) => seam.uploadPart(UPLOAD, 1, "x", options), BODY],
    completeMultipartUpload: [(options) => seam.completeMultipartUpload(UPLOAD, PARTS, options), WRITE],
    abortMultipartUpload: [(options) => seam.abortMultipartUpload(UPLOAD, options), []],
    listParts: [(options) => seam.listParts(UPLOAD, options), []],
    listMultipartUploads: [(options) => collect(seam.listMultipartUploads(options)), [LIST[0], ["limit", 1]]],
    signedFetch: [
      (options) => seam.signedFetch("k", options),
      [
        ["timeout", 1, "timeoutMs"],
        ["versionId", "v", "query"],
        ["ifMatch", "e"],
      ],
    ],
    getSignedPartUrls: [(options) => seam.getSignedPartUrls(UPLOAD, PARTS, options), EXPIRY],
    getSignedUploadUrl: [
      (options) => seam.getSignedUploadUrl("k", options),
      [...SIGN_PUT, ["accept", "a/b", "allowedContentTypes"]],
    ],
    getSignedDownloadUrl: [(options) => seam.getSignedDownloadUrl("k", options), SIGN_GET],
    presignRequest: [
      (options) => seam.presignRequest("k", options),
      [...SIGN_GET.filter(([name]) => name !== "ifMatch"), ["IfMatch", "e", "ifMatch"], ["params", {}, "query"]],
    ],
    getPublicUrl: [(options) => seam.getPublicUrl("k", options), []],
    createUploadIntent: [seam.createUploadIntent, SIGN_PUT, INTENT],
    createPostIntent: [
      seam.createPostIntent,
      [...SIGN, ["sha256", SHA], ["writeOnce", true], ["Conditions", []]],
      INTENT,
    ],
    confirmUpload: [
      (options) => seam.confirmUpload("p/s/k", options),
      [BODY[0], ["size", 1, "bytes"], ["integrity", SHA, "sha256"]],
      INTENT,
    ],
  };
  const env = {
    ...offlineEnv,
    STORAGE_PROVIDER: "aws",
    STORAGE_PUBLIC_BUCKET: "b",
    STORAGE_PUBLIC_URL: "https://a.test",
  };

  test("is in this table if it takes options", () => {
    const without = ["S3SeamError", "createTarget", "joinKey", "setMemoryBudget"];
    expect([...Object.keys(CALLS), ...without].sort()).toEqual(Object.keys(seam).sort());
  });

  test.for(Object.keys(CALLS))("%s refuses a misnamed option before it sends anything", async (name) => {
    const [call, rows, required] = CALLS[name];
    const fetch = recordingFetch();
    const place = [
      ["Bucket", "other", "bucket"],
      ["endpoint", "https://other.test", "target"],
    ];
    await expectRefusals((fields) => call({ env, fetch, ...required, ...fields }), [...rows, ...place]);
    for (const options of ["tmp/", 60, true, ["tmp/"], new Map(), Promise.resolve({ env }), AbortSignal.abort()]) {
      expect(await codeOf(() => call(options))).toBe("STORAGE_INVALID_ARGUMENT");
    }
    expect(fetch.requests).toEqual([]);
  });

  test.for(Object.keys(CALLS).filter((name) => name !== "createUploadStream"))(
    "%s passes over unrelated fields",
    async (name) => {
      const [call, , required] = CALLS[name];
      const outcome = async (fields) => {
        const options = { env, fetch: recordingFetch(), retry: false, ...required, ...fields };
        return (async () => call(options))().then(
          () => "success",
          ({ message }) => message,
        );
      };
      const unset = { maxSize: undefined, Prefix: null, dryRun: false, allowOverwrite: true, upsert: true };
      expect(await outcome({ ...UNRELATED, ...unset })).toBe(await outcome({}));
    },
  );

  test("lets another name through beside the right one, and follows the right one", async () => {
    expect(await seam.getSignedDownloadUrl("k", { env, expiresIn: 60, expiresInSec: 90 })).toContain("Expires=90&");
  });

  test("refuses a hash beside integrity: true, and the variables in place of { env }", async () => {
    await expectRefusals(
      (fields) => seam.putObject("k", "x", { env, integrity: true, ...fields }),
      [["sha256", SHA, "integrity"]],
    );
    expect((await failureOf(seam.getSignedDownloadUrl("k", env))).message).toContain("Use env.");
  });

  test("checks the objects inside its arguments too", async () => {
    const options = { env, fetch: recordingFetch() };
    await expectRefusals(
      (from) => seam.copyObject({ key: "k", ...from }, "l", options),
      READ.filter(([name]) => name !== "if-none-match"),
    );
    await expectRefusals(
      (to) => seam.copyObject("k", { key: "l", ...to }, options),
      [["writeOnce", true, "options.writeOnce"]],
    );
    await expectRefusals(
      (entry) => seam.deleteObjects([{ key: "k", ...entry }], options),
      [
        ["IfMatch", "e", "ifMatch"],
        ["VersionId", "v"],
      ],
    );
    await expectRefusals((retry) => seam.headObject("k", { ...options, retry }), [["maxAttempts", 1, "retries"]]);
    const settings = { bucket: "b", region: "eu-west-1", credentials };
    await expectRefusals(
      (fields) => seam.createTarget({ ...settings, ...fields }),
      [
        ["endPoint", "a.test", "endpoint"],
        ["prefix", "a", "keyPrefix"],
      ],
    );
    await expectRefusals(
      (defaults) => seam.createTarget({ ...settings, defaults }),
      [["expiresInSec", 1, "uploadExpiresInSec"]],
    );
    expect(options.fetch.requests).toEqual([]);
  });
});

/** Knows only its documented options, as a store of the user's own would. */
function plainStore() {
  const { put, get, head, list, delete: remove } = memoryStore();
  return {
    put: (key, body) => put(key, body),
    get: (key) => get(key),
    head: (key) => head(key),
    delete: (key) => remove(key),
    list: () => list(),
  };
}
const routes = [{ match: "**", store: plainStore() }];
const FACTORIES = { s3Store, azureStore, gcsStore, driveStore, vercelBlobStore, netlifyBlobsStore };
const STORES = {
  ...Object.fromEntries(Object.entries(FACTORIES).map(([name, create]) => [name, create({ env: {} })])),
  memory: memoryStore(),
  disk: diskStore({ directory: "never-made" }),
  pool: poolStores({ stores: { a: plainStore() } }),
  mirror: mirrorStores({ stores: { a: plainStore() } }),
  routes: routeStores({ read: routes, write: routes }),
};

test.for(Object.keys(STORES))("each method of %s refuses a misnamed option, and a string", async (name) => {
  const store = STORES[name];
  const calls = [
    [store.put, ["k", "x"], PUT],
    [store.get, ["k"], GET],
    [store.head, ["k"], READ],
    [store.delete, ["k"], DELETE],
    [(options) => collect(store.list(options)), [], LIST],
    [store.copy, ["k", "l"], WRITE],
    [store.deleteMany, [["k"]], DELETE],
    [store.signUpload, ["k"], SIGN_PUT],
    [store.signDownload, ["k"], SIGN_GET],
    [store.multipart?.create, ["k"], START],
    [store.multipart?.uploadPart, [UPLOAD, 1, "x"], BODY],
    [store.multipart?.complete, [UPLOAD, PARTS], WRITE],
    [store.multipart?.signParts, [UPLOAD, PARTS], EXPIRY],
  ];
  for (const [method, before, rows] of calls.filter(([method]) => method)) {
    await expectRefusals((options) => method(...before, options), rows);
    expect(await codeOf(method(...before, "tmp/"))).toBe("STORAGE_INVALID_ARGUMENT");
  }
});

test("a back end refuses what only the root's functions can do", async () => {
  const store = STORES.gcsStore;
  await expectRefusals((options) => collect(store.list(options)), [["delimiter", "/"]]);
  await expectRefusals(
    (options) => store.copy("k", "l", options),
    [
      ["maxBytes", 1],
      ["integrity", true],
    ],
  );
  await expectRefusals((options) => store.signUpload("k", options), [["allowedContentTypes", ["a/b"]]]);
});

test.for(["memory", "pool", "mirror", "routes"])("head on %s holds to a condition", async (name) => {
  const store = STORES[name];
  const { etag } = await store.put("k", "x");
  expect(await codeOf(store.head("k", { ifMatch: "another" }))).toBe("STORAGE_PRECONDITION_FAILED");
  expect(await store.head("k", { ifMatch: etag })).toMatchObject({ etag });
});

test.for(Object.keys(FACTORIES))(
  "%s refuses a name for its options, and a limit that it would not keep",
  async (name) => {
    expect(await codeOf(() => FACTORIES[name]("files"))).toBe("STORAGE_INVALID_ARGUMENT");
    for (const settings of [{ prefix: "a/" }, { maxSize: 1 }, { readOnly: true }, { bucketName: "b" }]) {
      expect(await codeOf(() => FACTORIES[name](settings))).toBe("STORAGE_CONFIG_INVALID");
    }
  },
);

test("combined stores refuse a misnamed setting", async () => {
  const store = memoryStore();
  const member = [
    ["readonly", true, "readOnly"],
    ["quota", 1, "quotaBytes"],
    ["maxBytes", 1, "quotaBytes"],
  ];
  await expectRefusals((fields) => poolStores({ stores: { a: { store, ...fields } } }), member);
  await expectRefusals(
    (fields) => poolStores({ stores: { store }, ...fields }),
    [
      ["quotaBytes", 1],
      ["strict", true, "strictReads"],
    ],
  );
  await expectRefusals((fields) => mirrorStores({ stores: { store }, ...fields }), [["quorum", 1, "minCopies"]]);
  await expectRefusals((fields) => routeStores({ read: routes, ...fields }), [["delete", routes, "remove"]]);
});

describe("on the server", () => {
  const { directUploadHandler, formUploadHandler, tusHandler, filesHandler } = server;
  const HANDLERS = { directUploadHandler, formUploadHandler, tusHandler, filesHandler };
  const store = memoryStore();
  const policy = {
    store,
    secret: "s".repeat(32),
    prefix: "p",
    allowedContentTypes: ["a/b"],
    maxBytes: 9,
    authorize: () => null,
  };

  test.for(Object.keys(HANDLERS))("%s refuses a misnamed guard", async (name) => {
    const create = (fields) => HANDLERS[name]({ ...policy, basePath: "/u", ...fields });
    await expectRefusals(create, [
      ["validate", () => false, "validators"],
      ["fileFilter", () => false, "validators"],
      ["onUploadComplete", () => {}, "onComplete"],
      ["expiresInSec", 60, "uploadExpiresInSec"],
      ["maxWidth", 1, "imageDimensions"],
      ["minBytes", 1],
      ["overwrite", false],
    ]);
    expect(create({ ...UNRELATED, maxFiles: 2, partSize: 5 << 20, transforms: [] })).toBeTypeOf("function");
  });

  test("a form, a sweep and a transform refuse their own", async () => {
    await expectRefusals(
      (fields) => server.formUploadHandler({ ...policy, ...fields }),
      [
        ["maxFileCount", 1, "maxFiles"],
        ["limits", { files: 1 }, "maxFiles"],
      ],
    );
    await expectRefusals(
      (fields) => server.sweep({ ...policy, ...fields }),
      [
        ["dryRun", true],
        ["olderThan", 1, "deleteFilesAfterSec"],
        ["scope", "u1"],
      ],
    );
    await expectRefusals(
      (redirect) => filesHandler({ ...policy, basePath: "/f", store: STORES.s3Store, redirect }),
      EXPIRY,
    );
    await expectRefusals((fields) => server.scopeQuota({ maxBytes: 1, ...fields }), [["maxFiles", 1]]);
    await expectRefusals(server.gzipTransform, [["mimeTypes", ["text/*"], "contentTypes"]]);
    expect(await codeOf(() => server.gzipTransform(["text/*"]))).toBe("STORAGE_INVALID_ARGUMENT");
    expect(await server.sweep(policy)).toMatchObject({ errors: [] });
  });

  test("media refuses misnamed limits", async () => {
    const settings = { store, prefix: "m", engines: [sharpEngine()] };
    const pixels = ["limitInputPixels", 1, "limits"];
    await expectRefusals((fields) => mediaLibrary({ ...settings, ...fields }), [pixels, ["maxBytes", 1, "insert"]]);
    await expectRefusals(
      (fields) => mediaHandler({ ...settings, ...fields }),
      [pixels, ["auth", () => false, "authorize"]],
    );
    await expectRefusals(sharpEngine, [pixels]);
    await expectRefusals(ffmpegEngine, [["concurrency", 1, "maxProcesses"]]);
    const library = mediaLibrary(settings);
    await expectRefusals((options) => library.insert("text", options), [BODY[0], ["sha256", SHA]]);
    await expectRefusals((options) => library.query("text", options), [["threshold", 1, "maxDistance"]]);
    await expectRefusals(library.sweep, [["dryRun", true]]);
    await expectRefusals((await library.insert("text")).url, EXPIRY);
    await expectRefusals(
      (fields) => signMediaUrl("k", {}, { basePath: "/m", secret: policy.secret, ...fields }),
      EXPIRY,
    );
  });
});

test("transfers refuse misnamed options", async () => {
  const [store, sessions, file] = [memoryStore(), memorySessions(), new Blob(["x"])];
  const upload = [...WRITE, ["maxSize", 1], ["sha256", SHA], ["access", "private"], ["bucket", "b"]];
  await expectRefusals((options) => resumableUpload(store, "k", file, { sessions, ...options }), upload);
  await expectRefusals((options) => transferQueue({ store, sessions }).add("k", file, options), upload);
  await expectRefusals((options) => transferQueue({ store, sessions, ...options }), [["limit", 1, "maxFiles"]]);
  const download = [
    ["sha256", SHA, "integrity"],
    ["Range", "bytes=0-1"],
    ["maxSize", 1],
    ["overwrite", false],
  ];
  await expectRefusals((options) => downloadObject(store, "k", "never-made", options), download);
  const fetch = recordingFetch();
  await expectRefusals((options) => downloadUrl("https://a.test", "never-made", { fetch, ...options }), download);
  await expectRefusals(
    (options) => uploadFile(file, { endpoint: "https://a.test", fetch, ...options }),
    [
      ["maxSize", 1],
      ["timeout", 1, "timeoutMs"],
    ],
  );
  expect(fetch.requests).toEqual([]);
});

test("s3Store binds a limit to the calls that take it, and the others still work", async () => {
  const store = s3Store({ env: offlineEnv, fetch: recordingFetch(), maxBytes: 1, integrity: true });
  expect(await codeOf(store.put("k", "xx"))).toBe("STORAGE_OBJECT_TOO_LARGE");
  expect(await store.signUpload("k")).toMatchObject({ key: "k" });
  expect(await s3Store({ env: offlineEnv, fetch: recordingFetch(), maxBytes: 1 }).get("k")).toMatchObject({ size: 0 });
});
