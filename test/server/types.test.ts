import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { expect, test } from "vitest";

const folder = fileURLToPath(new URL("types/", import.meta.url));
const samples = readdirSync(folder).map((name) => folder + name);

test.each([false, true])("types are inferred, and released code compiles (exact optional types: %s)", (isExact) => {
  const settings = { strict: true, module: "nodenext", lib: ["es2023", "dom"], types: [], skipLibCheck: true };
  const { options } = ts.convertCompilerOptionsFromJson({ ...settings, exactOptionalPropertyTypes: isExact }, ".");
  const program = ts.createProgram(samples, options);
  const faults = samples.flatMap((sample) => program.getSemanticDiagnostics(program.getSourceFile(sample)));
  expect(ts.formatDiagnostics(faults, ts.createCompilerHost(options))).toBe("");
});
