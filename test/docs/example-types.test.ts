import { join } from "node:path";
import { expect, test } from "vitest";
import { ENTRIES } from "../../scripts/entries.mjs";
import { surface } from "../package/surface.mjs";
import { programOf, scriptBlocks } from "./inline.mjs";
import { filesIn, pagePaths, ROOT, read } from "./pages.mjs";
import { typeErrorsOf } from "./type-errors.mjs";

/** The errors in the blocks that a reader sees, as "path:line message". */
function errorsInPages(pages) {
  const checked = pages.filter(([, page]) => programOf(page));
  const errors = typeErrorsOf(checked.map(([, page]) => programOf(page, { asserts: false })));
  return checked.flatMap(([path, page], index) => {
    const blocks = scriptBlocks(page);
    // The first line has the harness, and every import of a type.
    const isShown = ({ line, message }) =>
      line === 1 ? /export|module/.test(message) : !blocks.findLast((block) => block.line <= line).isHidden;
    return errors[index].filter(isShown).map(({ line, message }) => `${path}:${line} ${message}`);
  });
}

test("the manual's examples pass a strict type check", () => {
  expect(errorsInPages(pagePaths().map((path) => [path, read(path)]))).toEqual([]);
});

test("a wrong option, a value that may be null and a type that is not exported are each found at their line", () => {
  const page = [
    "# Title\n\n<!-- run\nconst loose = (any) => any;\n-->\n\n```ts",
    'import { headObject, type Missing, type ObjectInfo, putObject } from "s3-seam";',
    'await putObject("a", loose("b"), { maxByte: 1 });',
    'const info: ObjectInfo = await headObject("a");',
    "```",
  ].join("\n");
  expect(errorsInPages([["page", page]]).map((error) => error.split(" ")[0])).toEqual(["page:1", "page:9", "page:10"]);
});

test("the React component, and the scripts of the Svelte and Vue ones, pass a strict type check", () => {
  const [react, svelte, vue] = ["tsx", "svelte", "vue"].map((kind) => read(`docs/examples/bindings/uploads.${kind}`));
  const scriptOf = (component) => /<script.* lang="ts">([\s\S]*)<\/script>/.exec(component)[1];
  const sources = [react, `import "svelte";${scriptOf(svelte)}`, `import { defineProps } from "vue";${scriptOf(vue)}`];
  expect(typeErrorsOf(sources, [], "tsx")).toEqual([[], [], []]);
});

function commentExamples(path) {
  return [...read(path).matchAll(/@example\n([\s\S]*?)(?=^ *\*\/|^ *\* @)/gm)].map(([, text]) => ({
    path,
    code: text.replace(/^ *\* ?/gm, ""),
  }));
}

/** An example names the package's functions without importing them. */
function withImports(code) {
  const isFree = (name) =>
    new RegExp(`(?<![.\\w])${name}\\b`).test(code) && !new RegExp(`(?:import .*|const )\\b${name}\\b`).test(code);
  const homes = new Map(surface.toReversed().flatMap(({ entry, exports }) => exports.map(({ name }) => [name, entry])));
  const imports = [...homes]
    .filter(([name]) => isFree(name))
    .map(([name, entry]) => `import { ${name} } from "${entry}";`);
  return `${imports.join("")} export {};\n${code}`;
}

test("each @example in the source passes a strict type check", () => {
  const examples = filesIn("src", /\.ts$/).flatMap(commentExamples);
  expect(examples.length).toBeGreaterThan(ENTRIES.length);
  const errors = typeErrorsOf(
    examples.map(({ code }) => withImports(code)),
    [join(ROOT, "test/docs/example-names.d.mts")],
  );
  expect(examples.flatMap(({ path }, index) => errors[index].map(({ message }) => `${path}: ${message}`))).toEqual([]);
});
