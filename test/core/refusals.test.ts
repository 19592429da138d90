import { expect, test } from "vitest";
import { tooLarge } from "../../src/core/uploads/refusals.ts";

const MIB = 1024 * 1024;

test.each([
  [50_000_000, 51_000_000, "This file is 51 MB. The limit is 50 MB."],
  [50_000_000, 51_234_567, "This file is 51.2 MB. The limit is 50 MB."],
  [50_000_000, 2_500_000_000, "This file is 2.5 GB. The limit is 50 MB."],
  [50_000_000, 50_000_001, "This file is over the limit of 50 MB."],
  [50_000_000, undefined, "This file is over the limit of 50 MB."],
  [50 * MIB, 51 * MIB, "This file is 51 MiB. The limit is 50 MiB."],
  [500 * MIB, 501 * MIB, "This file is 501 MiB. The limit is 500 MiB."],
  [16_000_000, 17_000_000, "This file is 17 MB. The limit is 16 MB."],
  [512 * 1024, 3 * MIB, "This file is 3 MiB. The limit is 512 KiB."],
  [2048, 1_000_000, "This file is 977 KiB. The limit is 2 KiB."],
  // A file of the size that is named must fit, so the limit is rounded down.
  [1_999_999, 3_000_000, "This file is 3 MB. The limit is 1.99 MB."],
  [5, 9, "This file is 9 bytes. The limit is 5 bytes."],
  [0, 1, "This file is 1 byte. The limit is 0 bytes."],
])("a limit of %d bytes and a file of %s: %s", (maxBytes, size, message) => {
  expect(tooLarge(maxBytes, size).toJSON()).toEqual({
    name: "S3SeamError",
    code: "STORAGE_OBJECT_TOO_LARGE",
    message,
    retryable: false,
    refusal: { reason: "size", size, maxBytes },
  });
});
