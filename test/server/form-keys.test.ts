import { expect, test } from "vitest";
import { MIB, sampleBytes } from "../tooling/bodies.mjs";
import { fileOf, formOf, testForm } from "./passing.mjs";
import { PNG } from "./policy.mjs";

test("a form's misnamed picture is reported as its real type, and onFile sees the stated one", async () => {
  const stated = [];
  const { post, completed } = testForm({ onFile: ({ contentType }) => void stated.push(contentType) });
  const { files } = await (await post(formOf(fileOf("a.jpg", PNG, "image/jpeg")))).json();
  expect([...stated, files[0].contentType, completed[0].contentType]).toEqual(["image/jpeg", "image/png", "image/png"]);
});

test.each([10, 2 * MIB])("two equal files of %i bytes in one form share a hash key", async (size) => {
  const { post, storedKeys, completed } = testForm({ keyNaming: "hash" });
  await post(formOf(fileOf("a.bin", sampleBytes(size)), fileOf("b.bin", sampleBytes(size))));
  const [key, ...others] = await storedKeys();
  expect([others, completed]).toMatchObject([[], ["a.bin", "b.bin"].map((filename) => ({ key, filename, size }))]);
});

test.each([10, 2 * MIB])("a form that a hook refuses leaves an earlier upload's file of %i bytes", async (size) => {
  const { post, storedKeys } = testForm({ keyNaming: "hash", onField: () => false });
  const [old, fresh] = [fileOf("a.bin", sampleBytes(size)), fileOf("b.bin", sampleBytes(size + 1))];
  const { files } = await (await post(formOf(old))).json();
  expect((await post(formOf(old, fresh, old, fresh, ["token", "old"]))).status).toBe(422);
  expect(await storedKeys()).toEqual([files[0].key]);
});
