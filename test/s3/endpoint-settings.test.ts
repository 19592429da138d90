import { createTarget, getPublicUrl, putObject } from "s3-seam";
import { s3Store } from "s3-seam/stores";
import { describe, expect, test } from "vitest";
import { failureOf } from "../tooling/failure.mjs";
import { credentials, offlineEnv } from "../tooling/offline.mjs";
import { targetOn } from "../tooling/scripted-s3.mjs";

const make = (settings) => createTarget({ bucket: "files", credentials, ...settings });

describe('the public URL "endpoint"', () => {
  const publicUrl = "endpoint";

  test.each([
    [{ region: "eu-west-1" }, "https://s3.eu-west-1.amazonaws.com/files"],
    [{ region: "eu-west-1", urlStyle: "virtual-hosted" }, "https://files.s3.eu-west-1.amazonaws.com"],
    [
      { endpoint: "http://minio:9000", browserEndpoint: "https://s3.example", keyPrefix: "t" },
      "https://s3.example/files/t",
    ],
    [{ endpoint: "https://ref.supabase.co/storage/v1/s3" }, "https://ref.supabase.co/storage/v1/object/public/files"],
  ])("of %j is %s", (settings, base) => {
    const target = make({ ...settings, publicUrl });
    expect(getPublicUrl("a b+", { target })).toBe(`${base}/a%20b%2B`);
    expect(s3Store({ target }).publicUrl("a")).toBe(`${base}/a`);
    expect(() => getPublicUrl("a", { target, bucket: "private" })).toThrow("has no public URL");
  });

  test("in the variables is the public bucket's", () => {
    const own = {
      STORAGE_ENDPOINT: "https://s3.example",
      STORAGE_PUBLIC_BUCKET: "open",
      STORAGE_PUBLIC_URL: publicUrl,
    };
    expect(getPublicUrl("a", { env: { ...offlineEnv, ...own } })).toBe("https://s3.example/open/a");
  });

  test.each(["r2", "tigris", "swift"])("is refused on %s", (provider) => {
    expect(() => targetOn(provider, { publicUrl })).toThrow("serves no public files");
  });
});

test.each([
  ["https://pub-0123.r2.dev", "r2.cloudflarestorage.com"],
  ["pub-0123.r2.dev/files", "r2.cloudflarestorage.com"],
  ["https://dash.cloudflare.com/0123/r2/default/buckets/files", "r2.cloudflarestorage.com"],
  ["http://files.s3-website.eu-west-1.amazonaws.com", "not a public URL"],
  ["http://other.s3-website-us-east-1.amazonaws.com", "not a public URL"],
  ["https://eu-west-1.console.aws.amazon.com/s3/buckets/files", "dashboard"],
  ["https://supabase.com/dashboard/project/ref", "dashboard"],
])("%s is refused as an endpoint", (endpoint, words) => {
  expect(() => make({ endpoint })).toThrow(words);
});

test("a web page in place of a refusal is named", async () => {
  const fetch = async () => new Response("<html></html>", { status: 405, headers: { "content-type": "text/html" } });
  expect((await failureOf(putObject("k", "x", { target: targetOn("other"), fetch }))).message).toContain("public URL");
});
