import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bundle, fromRoot } from "../runtimes/bundle.mjs";
import { node20 } from "../runtimes/node-20.mjs";
import { binary, writeGenerated } from "../runtimes/runtimes.mjs";
import { codeOf } from "../tooling/failure.mjs";
import { freshFolder, freshStore, keysOf, pathsIn, textOf } from "./disk-folder.mjs";

function openFixture() {
  const opened = freshStore();
  cpSync(fromRoot("test/fixtures/formats/disk-v1"), opened.directory, { recursive: true });
  return opened;
}

test("a folder in version 1 of the format opens", async () => {
  const { store } = openFixture();
  expect(await keysOf(store)).toEqual(["docs/", "docs/a.txt"]);
  expect(await store.head("docs/a.txt")).toEqual({
    key: "docs/a.txt",
    size: 5,
    etag: "2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824",
    lastModified: 1_700_000_000_000,
    contentType: "text/plain",
    cacheControl: "no-cache",
    metadata: { title: "写真" },
  });
  expect(await textOf(store, "docs/")).toBe("folder");
  const [upload] = await Array.fromAsync(store.multipart.list());
  await store.multipart.complete(upload, [{ partNumber: 1, etag: (await store.head("docs/a.txt")).etag }]);
  expect([await textOf(store, "big"), (await store.head("big")).contentType]).toEqual(["hello", "video/mp4"]);
});

test("a folder in a later format is refused", async () => {
  const { store, directory } = openFixture();
  mkdirSync(join(directory, ".s3-seam/v2"));
  for (const call of [store.head, store.put, store.delete]) {
    expect(await codeOf(call("docs/a.txt", call === store.put ? "a" : {}))).toBe("STORAGE_UNSUPPORTED");
  }
});

test("a damaged record costs the metadata, not the bytes", async () => {
  const { store, directory } = freshStore();
  await store.put("a", "hello", { metadata: { a: "b" } });
  writeFileSync(
    join(
      directory,
      pathsIn(directory).find((path) => path.endsWith(".json")),
    ),
    '{"key',
  );
  expect([await textOf(store, "a"), (await store.head("a")).metadata]).toEqual(["hello", {}]);
});

test.each([
  ["Node 24", () => binary("node")],
  ["Node 20", node20],
  ["Bun", () => binary("bun")],
])("the disk example runs on %s", async (_, program) => {
  // Node 20 cannot run TypeScript.
  const script = await bundle(fromRoot("docs/examples/disk.ts"), { format: "esm", packages: "external" });
  const options = { cwd: freshFolder(), encoding: "utf8", env: { DO_NOT_TRACK: "1" } };
  const output = execFileSync(program(), [writeGenerated("mjs", script)], options);
  expect(output).toBe("Hello\ntext/plain Greeting\nnotes/copy.txt\nnotes/hello.txt\n");
});
