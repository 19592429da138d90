// Checks of the optional methods, by the method that each needs.
import { hasCode, type S3SeamError } from "../core/errors.js";
import type { PartReceipt } from "../core/objects/multipart.js";
import { COMMON_PART_LIMITS } from "../parts/plan.js";
import type { Multipart, Store, StoreWith } from "../stores/store.js";
import {
  type Checks,
  collect,
  expectBytes,
  expectCode,
  expectEqual,
  expectFields,
  patterned,
  textOf,
} from "./contract-kit.js";

/** A store may refuse to bind a limit. Then the check goes on without it. */
async function unlessUnsupported<T>(attempt: Promise<T>): Promise<T | undefined> {
  return attempt.catch((error: unknown) => {
    if (hasCode(error, "STORAGE_UNSUPPORTED")) return undefined;
    throw error;
  });
}

async function put(url: string, body: BodyInit, headers?: Record<string, string>): Promise<Response> {
  const response = await fetch(url, { method: "PUT", headers, body });
  await response.arrayBuffer();
  return response;
}

const MULTIPART_CHECKS: Checks = {
  async "joins parts that were sent in any order, and sent again"({ store, folder }) {
    const multipart = store.multipart as Multipart;
    const partSize = Math.max((multipart.limits ?? COMMON_PART_LIMITS).minPartBytes, 1000);
    const bytes = patterned(partSize + 10);
    const { key, uploadId } = await multipart.create(`${folder}a`, { contentType: "video/mp4", size: bytes.length });
    const upload = { key, uploadId };
    await multipart.uploadPart(upload, 2, new Uint8Array(10));
    const second = await multipart.uploadPart(upload, 2, new Blob([bytes.subarray(partSize)]).stream());
    const first = await multipart.uploadPart(upload, 1, bytes.subarray(0, partSize));
    expectFields("A receipt", second, { partNumber: 2, size: 10 });
    expectEqual("The listing before the end", await collect(store.list({ prefix: folder })), []);

    const { size, etag } = await multipart.complete(upload, [second, first]);
    const object = await store.get(key);
    expectBytes("the object", await object.bytes(), bytes);
    expectFields("The info", object, { size, etag, contentType: "video/mp4" });
  },

  async "stores nothing from an aborted upload"({ store, folder }) {
    const multipart = store.multipart as Multipart;
    const upload = await multipart.create(`${folder}a`);
    await multipart.uploadPart(upload, 1, "a");
    await multipart.abort(upload);
    await multipart.abort(upload);
    expectEqual("head", await store.head(`${folder}a`), null);
  },

  async "completes with writeOnce only where nothing is stored"({ store, folder }) {
    const multipart = store.multipart as Multipart;
    const upload = await multipart.create(`${folder}a`);
    const part = await multipart.uploadPart(upload, 1, "new");
    await store.put(`${folder}a`, "old");
    const code = store.lacks?.includes("writeOnce") ? "STORAGE_UNSUPPORTED" : "STORAGE_PRECONDITION_FAILED";
    await expectCode("complete", () => multipart.complete(upload, [part], { writeOnce: true }), code);
    await multipart.abort(upload);
    expectEqual("The text", await textOf(store, `${folder}a`), "old");
  },

  async "lists the parts that have arrived, where it can"({ store, folder }) {
    const multipart = store.multipart as Multipart;
    const upload = await multipart.create(`${folder}a`);
    const tenth = await multipart.uploadPart(upload, 10, "ten");
    const second = await multipart.uploadPart(upload, 2, "second");
    const listed = await multipart.listParts?.(upload).catch((error: S3SeamError) => {
      // Not every server that speaks S3 has ListParts.
      if (error.code !== "STORAGE_UNSUPPORTED" && error.statusCode !== 501) throw error;
    });
    await multipart.abort(upload);
    const receipt = ({ partNumber, etag }: PartReceipt) => [partNumber, etag];
    if (listed) expectEqual("The parts", listed.map(receipt), [second, tenth].map(receipt));
  },

  async "takes a part at a signed URL, where it signs them"({ store, folder }) {
    const multipart = store.multipart as Multipart;
    const upload = await multipart.create(`${folder}a`);
    const sign = async (size?: number) => multipart.signParts?.(upload, [{ partNumber: 1, size }]);
    const [signed] = (await unlessUnsupported(sign(5))) ?? (await unlessUnsupported(sign())) ?? [];
    if (signed?.size) expectEqual("Whether a longer part is taken", (await put(signed.uploadUrl, "hello!")).ok, false);
    const reply = signed && (await put(signed.uploadUrl, "hello"));
    const etag = signed?.etag ?? reply?.headers.get("etag") ?? "";
    await multipart.complete(upload, [
      signed ? { partNumber: 1, etag } : await multipart.uploadPart(upload, 1, "hello"),
    ]);
    expectEqual("The text", await textOf(store, `${folder}a`), "hello");
  },
};

export const EXTRA_CHECKS: { [Method in keyof Store]?: Checks } = {
  multipart: MULTIPART_CHECKS,

  copy: {
    async "copies an object with its attributes"({ store, folder }) {
      const copier = store as StoreWith<"copy">;
      const attributes = {
        contentType: "text/csv",
        ...(!store.lacks?.includes("metadata") && { metadata: { a: "é" } }),
      };
      await store.put(`${folder}a b`, "one", attributes);
      await store.put(`${folder}b`, "old");
      expectFields("The result", await copier.copy(`${folder}a b`, `${folder}b`), { key: `${folder}b`, size: 3 });
      await store.delete(`${folder}a b`);
      expectFields("The copy", await store.head(`${folder}b`), attributes);
      expectEqual("The text", await textOf(store, `${folder}b`), "one");
      await expectCode("A missing source", () => copier.copy(`${folder}a b`, `${folder}c`), "STORAGE_NOT_FOUND");
    },
  },

  deleteMany: {
    async "deletes many keys, whether or not they are there"({ store, folder }) {
      const keys = ["a", "b", "missing"].map((name) => folder + name);
      for (const name of ["a", "b", "kept"]) await store.put(folder + name, name);
      expectEqual("The result", await store.deleteMany?.(keys), { deleted: keys, failed: [] });
      expectEqual("What is left", (await collect(store.list({ prefix: folder }))).length, 1);
    },
  },

  signUpload: {
    async "takes a file at a signed URL, and enforces the limits that it accepts"({ store, folder }) {
      const signer = store as StoreWith<"signUpload">;
      const bound = await unlessUnsupported(signer.signUpload(`${folder}a b`, { bytes: 5, contentType: "text/csv" }));
      const { key, uploadUrl, headers } = bound ?? (await signer.signUpload(`${folder}a b`));
      if (bound) {
        const otherType = { ...headers, "Content-Type": "text/html" };
        expectEqual("Whether a longer file is taken", (await put(uploadUrl, "hello!", headers)).ok, false);
        expectEqual("Whether another type is taken", (await put(uploadUrl, "hello", otherType)).ok, false);
      }
      expectEqual("Whether the file is taken", (await put(uploadUrl, "hello", headers)).ok, true);
      expectEqual("The key and the text", [key, await textOf(store, key)], [`${folder}a b`, "hello"]);
    },
  },

  signDownload: {
    async "serves an object at a signed URL"({ store, folder }) {
      const { key } = await store.put(`${folder}a b+é`, "hello");
      const url = await (store as StoreWith<"signDownload">).signDownload(key);
      expectEqual("The text", await (await fetch(url)).text(), "hello");
    },
  },

  publicUrl: {
    async "serves an object at its public URL"({ store, folder }) {
      const { key, storeId } = await store.put(`${folder}a b+é`, "hello");
      const url = (store as StoreWith<"publicUrl">).publicUrl(key, { storeId });
      expectEqual("The text", await (await fetch(url)).text(), "hello");
    },
  },
};
