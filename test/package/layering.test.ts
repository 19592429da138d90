import { readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { posix } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";

/** A folder imports only from rows above its own. */
const ROWS = [
  ["core"],
  ["parts", "serving"],
  ["protocol"],
  ["s3"],
  ["seam"],
  ["client"],
  ["element", "stores"],
  ["transfer"],
  ["server"],
  ["media"],
  ["node", "testing"],
  ["cli", "worker"],
];
const NEEDS_NODE = ["node", "testing", "cli"];
/** Within `stores`, only these speak to S3. */
const S3_BACK_ENDS = /^stores\/back-ends\/(?:s3-store\.ts$|r2-binding\/)/;

const rowOf = (folder) => ROWS.findIndex((row) => row.includes(folder));
const folderOf = (path) => path.split("/")[0];

const specifiersIn = (text) => ts.preProcessFile(text, true, true).importedFiles.map(({ fileName }) => fileName);
const resolved = (path, specifier) => posix.join(posix.dirname(path), specifier).replace(/\.js$/, ".ts");

function mayImport(path, specifier) {
  const folder = folderOf(path);
  if (isBuiltin(specifier)) return NEEDS_NODE.includes(folder);
  // The package's own name would be a way around the table.
  if (!specifier.startsWith(".")) return folderOf(specifier) !== "s3-seam";
  const other = folderOf(resolved(path, specifier));
  if (other === folder) return true;
  if (folder === "client") return other === "core" || other === "parts";
  if (folder === "element") return other === "core" || other === "client";
  if (other === "element") return path.startsWith("worker/page/");
  if (folder === "stores" && other === "s3") return S3_BACK_ENDS.test(path);
  if (NEEDS_NODE.includes(other) && !NEEDS_NODE.includes(folder)) return false;
  return rowOf(other) >= 0 && rowOf(other) < rowOf(folder);
}

function namesBuffer(node) {
  return (ts.isIdentifier(node) && node.text === "Buffer") || ts.forEachChild(node, namesBuffer);
}

/** `path` is relative to src/. */
function faultsOf(path, text) {
  if (rowOf(folderOf(path)) < 0) return [`${path} is in no row`];
  const faults = specifiersIn(text)
    .filter((each) => !mayImport(path, each))
    .map((each) => `${path} imports ${each}`);
  const isEdge = !NEEDS_NODE.includes(folderOf(path));
  if (isEdge && namesBuffer(ts.createSourceFile(path, text, ts.ScriptTarget.Latest)))
    faults.push(`${path} uses Buffer`);
  return faults;
}

/** `files` maps each path to its text. An import of types alone counts too. */
function circlesIn(files) {
  const circles = [];
  const visited = new Set();
  function visit(path, trail) {
    if (trail.includes(path)) circles.push([...trail.slice(trail.indexOf(path)), path].join(" > "));
    if (visited.has(path)) return;
    visited.add(path);
    const relative = specifiersIn(files[path] ?? "").filter((specifier) => specifier.startsWith("."));
    for (const other of new Set(relative.map((specifier) => resolved(path, specifier)))) {
      visit(other, [...trail, path]);
    }
  }
  for (const path of Object.keys(files)) visit(path, []);
  return circles;
}

const sources = Object.fromEntries(
  readdirSync("src", { recursive: true })
    .map((path) => path.replaceAll("\\", "/"))
    .filter((path) => /\.[cm]?[jt]sx?$/.test(path))
    .map((path) => [path, readFileSync(`src/${path}`, "utf8")]),
);

test("every source file keeps to its layer", () => {
  expect(Object.keys(sources)).toContain("seam/index.ts");
  expect(Object.entries(sources).flatMap(([path, text]) => faultsOf(path, text))).toEqual([]);
});

test("no source file imports itself by way of others", () => {
  expect(circlesIn(sources)).toEqual([]);
});

test.each([
  'import { a } from "../a.js";',
  'import type { A } from "../a.js";',
  'export * from "../a.js";',
  'type A = import("../a.js").A;',
])("the check finds a circle that is closed by: %s", (text) => {
  const files = { "core/a.ts": 'import "./b.js"; import "./http/c.js";', "core/b.ts": 'import "./http/c.js";' };
  expect(circlesIn({ ...files, "core/http/c.ts": "" })).toEqual([]);
  expect(circlesIn({ ...files, "core/http/c.ts": text })).toEqual([
    "core/a.ts > core/b.ts > core/http/c.ts > core/a.ts",
  ]);
});

test.each([
  ["core/a.ts", 'import type { B } from "../s3/b.js";'],
  ["stores/azure/a.ts", 'export * from "../../server/b.js";'],
  ["stores/back-ends/azure/a.ts", 'import type { B } from "../../../s3/b.js";'],
  ["stores/kit/a.ts", 'import { b } from "../../s3/b.js";'],
  ["server/a.ts", 'const b = await import("../media/b.js");'],
  ["client/a.ts", 'import { b } from "../s3/b.js";'],
  ["client/a.ts", 'import { b } from "../element/b.js";'],
  ["element/a.ts", 'import { b } from "../seam/b.js";'],
  ["server/a.ts", 'import { b } from "../element/b.js";'],
  ["testing/a.ts", 'import { b } from "../node/b.js";'],
  ["worker/a.ts", 'import { b } from "../node/b.js";'],
  ["seam/a.ts", 'import { b } from "../../test/b.js";'],
  ["core/a.ts", 'import { b } from "s3-seam/server";'],
  ["media/a.ts", 'import "node:fs";'],
  ["media/a.ts", 'import { createHash } from "crypto";'],
  ["worker/a.ts", 'globalThis.Buffer.from("a");'],
  ["extras/a.ts", ""],
])("the check finds the fault in %s: %s", (path, text) => {
  expect(faultsOf(path, text)).toHaveLength(1);
});
