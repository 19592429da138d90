import { s3Store } from "s3-seam/stores";
import { expect, test } from "vitest";
import { sha256 } from "../tooling/bodies.mjs";
import { env } from "../tooling/storage.mjs";
import { PNG, testPolicy } from "./policy.mjs";
import { bytesOf, PASSING } from "./ways.mjs";

test.each([
  ["form", 1_100_000],
  ["tus", 6_400_000],
])("two large files that race by %s are copied within the bucket, to one key", async (way, size) => {
  const store = s3Store({ env, cacheControl: "max-age=60" });
  const { policy, storedKeys } = testPolicy({ store, keyNaming: "hash" });
  const file = { bytes: bytesOf(PNG, size), name: "a.jpg", type: "image/jpeg" };
  const key = `${policy.prefix}/ann/${sha256(file.bytes)}.png`;
  expect(await Promise.all([1, 2].map(() => PASSING[way](policy, file)))).toMatchObject([{ key }, { key }]);
  expect((await storedKeys()).filter((each) => !each.endsWith("/done.json"))).toEqual([key]);
  const object = await store.get(key);
  expect(object).toMatchObject({ contentType: "image/png", cacheControl: "max-age=60" });
  expect(sha256(await object.bytes())).toBe(sha256(file.bytes));
});
