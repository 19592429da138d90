import { createUploader } from "s3-seam/client";
import { expect, test } from "vitest";
import { sampleFile, startEndpoint } from "./fixture.mjs";

test("files are stored", async () => {
  const { options } = await startEndpoint();
  const uploader = createUploader({ ...options, maxFiles: 4 });
  uploader.add([1, 2, 3, 4, 5].map((seed) => sampleFile(2000, seed, `${seed}.bin`)));
  const { files } = await uploader.whenIdle();
  expect(files.map(({ state }) => state)).toEqual(["done", "done", "done", "done", "failed"]);
});
