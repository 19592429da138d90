import { deleteObject, deleteObjects } from "s3-seam";
import { s3Store } from "s3-seam/stores";
import { describe, expect, test } from "vitest";
import { deleteKeys } from "../../src/stores/any-store.ts";
import { memoryStore } from "../../src/stores/back-ends/memory-store.ts";
import { codeOf, failureOf } from "../tooling/failure.mjs";
import { refusal, scripted, targetOn, xml } from "../tooling/scripted-s3.mjs";

const retry = { minDelayMs: 0 };
const sentNames = ({ body }) =>
  [
    ...Buffer.from(body)
      .toString()
      .matchAll(/<Key>(.*?)<\/Key>/g),
  ].map(([, name]) => name);

describe("a delete with ifMatch", () => {
  const onAws = (...replies) => {
    const bucket = scripted(() => replies.shift());
    return { ...bucket, options: { target: targetOn("aws"), fetch: bucket.fetch, retry, ifMatch: "e1" } };
  };

  test("carries a signed If-Match on AWS, from a store too", async () => {
    const { options, requests } = onAws();
    await deleteObject("k", options);
    await s3Store({ ...options, ifMatch: undefined }).delete("k", { ifMatch: '"e2"' });
    expect(requests.map(({ headers }) => headers["if-match"])).toEqual(['"e1"', '"e2"']);
    expect(requests[0].headers.authorization).toContain(";if-match;");
  });

  test("carries one on Tigris, to be judged by the latest state", async () => {
    const { options, requests } = onAws();
    await deleteObject("k", { ...options, target: targetOn("tigris") });
    expect(requests[0].headers).toMatchObject({ "if-match": '"e1"', "x-tigris-consistent": "true" });
  });

  test("in a batch goes by itself, and its failure is reported", async () => {
    const { fetch, sent } = scripted(({ method, headers }) =>
      method === "POST"
        ? xml("DeleteResult", "")
        : headers["if-match"] === '"old"' && refusal(412, "PreconditionFailed"),
    );
    const options = { target: targetOn("aws"), fetch };
    const entries = [
      { key: "a", etag: "listed" },
      { key: "b", ifMatch: "old" },
      { key: "c", ifMatch: "new" },
    ];
    expect(await codeOf(deleteObjects([...entries, "b"], options))).toBe("STORAGE_INVALID_ARGUMENT");
    expect(await deleteObjects(entries, options)).toMatchObject({
      deleted: ["a", "c"],
      failed: [{ key: "b", code: "STORAGE_PRECONDITION_FAILED" }],
    });
    expect(sent("POST").map(sentNames)).toEqual([["a"]]);
    expect(
      sent("DELETE")
        .map(({ headers }) => headers["if-match"])
        .sort(),
    ).toEqual(['"new"', '"old"']);
  });

  test.each([
    [412, "PreconditionFailed", "STORAGE_PRECONDITION_FAILED"],
    [404, "NoSuchKey", "STORAGE_PRECONDITION_FAILED"],
    [404, "NoSuchBucket", "STORAGE_DELETE_FAILED"],
    [403, "AccessDenied", "STORAGE_DELETE_FAILED"],
  ])("turns %i %s into %s", async (status, providerCode, code) => {
    const { options } = onAws(refusal(status, providerCode));
    expect(await failureOf(deleteObject("k", options))).toMatchObject({ code, providerCode });
  });

  test("succeeds when its retry finds the object gone", async () => {
    const { options, requests } = onAws(refusal(500, "InternalError"), refusal(404, "NoSuchKey"));
    await deleteObject("k", options);
    expect(requests).toHaveLength(2);
  });

  test("is refused, with nothing sent, wherever it would not hold", async () => {
    const { options, requests } = onAws();
    const plain = { ...options, ifMatch: undefined };
    for (const call of [
      () => deleteObject("k", { ...options, target: targetOn("other") }),
      () => deleteObject("k", { ...options, versionId: "1" }),
      () => deleteObject("k", { ...options, ifUnmodifiedSince: 0 }),
      () => deleteObjects(["k"], options),
      () => deleteObjects(["j", { key: "k", ifMatch: "e1" }], { ...plain, target: targetOn("r2") }),
    ])
      expect(await codeOf(call), String(call)).toBe("STORAGE_UNSUPPORTED");
    expect(await codeOf(deleteObject("k", { ...options, ifMatch: "" }))).toBe("STORAGE_INVALID_ARGUMENT");
    expect(requests).toEqual([]);
  });
});

describe("a batch delete", () => {
  const answering = (inner = "") => scripted(({ method }) => method === "POST" && xml("DeleteResult", inner));
  const listed = ["a/./b", "../up", "lone\ud800", "a/../\n", "plain"].map((key) => ({ key }));

  test("names a listed key with dots only to a provider that takes keys literally", async () => {
    for (const [provider, names] of [
      ["aws", ["t/a/./b", "t/../up", "t/plain"]],
      ["minio", ["t/plain"]],
    ]) {
      const { fetch, requests } = answering();
      const { deleted, failed } = await deleteObjects(listed, {
        target: targetOn(provider, { keyPrefix: "t/" }),
        fetch,
      });
      expect(requests.map(sentNames)).toEqual([names]);
      expect(deleted).toEqual(names.map((name) => name.slice(2)));
      expect(failed.map(({ code }) => code)).toEqual(Array(listed.length - names.length).fill("STORAGE_INVALID_KEY"));
    }
  });

  test("never puts such a key in a URL when it goes one by one", async () => {
    const { fetch, sent } = scripted(({ method }) => method === "POST" && refusal(501, "NotImplemented"));
    expect((await deleteObjects(listed, { target: targetOn("aws"), fetch })).deleted).toEqual(["plain"]);
    expect(sent("DELETE").map(({ url }) => url)).toEqual(["https://s3.example/files/plain"]);
  });

  test("asks about each key when an error names none", async () => {
    const { fetch, sent } = answering("<Error><Code>InternalError</Code></Error>");
    expect(await deleteObjects(["a", "b"], { target: targetOn("other"), fetch })).toMatchObject({ failed: [] });
    expect(sent("DELETE")).toHaveLength(2);
  });

  test("does not count a key as gone because its bucket is", async () => {
    const { fetch } = answering("<Error><Key>a</Key><Code>NoSuchBucket</Code></Error>");
    const result = await deleteObjects(["a"], { target: targetOn("other"), fetch });
    expect(result).toMatchObject({ deleted: [], failed: [{ key: "a", providerCode: "NoSuchBucket" }] });
  });

  test("on a store that refuses one of the keys removes the others", async () => {
    const store = memoryStore();
    await store.put("plain", "x");
    const strict = { ...store, deleteMany: async (keys) => store.head(keys[0]) };
    const result = await deleteKeys(strict, ["a/./b", "plain"]);
    expect(result).toMatchObject({ deleted: ["plain"], failed: [{ key: "a/./b", code: "STORAGE_INVALID_KEY" }] });
    expect(await store.head("plain")).toBeNull();
  });
});
