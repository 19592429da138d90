import { cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import ts from "typescript";
import { expect, onTestFinished, test } from "vitest";

const APP = `
import { type AnyUploadHandler, createUploader, uploadFile } from "s3-seam/client";
import { directUploadHandler, filesHandler, formUploadHandler, tusHandler, type TypedPolicy } from "s3-seam/server";

declare const policy: TypedPolicy<(value: unknown) => { postId: string }, unknown, { id: number; at: Date[] }>;
const [endpoint, input] = ["/", { postId: "1" }];

export const direct = directUploadHandler({ ...policy, sendResult: true });
export const others = [tusHandler(policy), formUploadHandler(policy), filesHandler({ ...policy, authorize: () => null })];
export const withInput = createUploader<typeof direct>({ endpoint, input });
export const withoutInput = createUploader<typeof direct>({ endpoint });
export const untyped = createUploader({ endpoint });
export const generic = <Handler extends AnyUploadHandler>() => createUploader<Handler>({ endpoint });
export const { files } = withInput.getSnapshot();
export const upload = uploadFile<typeof direct>(new Blob(), { endpoint, input });
`;

test("an app that emits declarations can export a handler and an uploader", () => {
  // Only from outside the package are its shared declaration files out of reach.
  const folder = mkdtempSync(join(tmpdir(), "s3-seam-declarations-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const path of ["package.json", "dist/types"]) {
    cpSync(path, join(folder, "node_modules/s3-seam", path), { recursive: true });
  }
  const app = join(folder, "app.mts");
  writeFileSync(app, APP);
  const settings = { strict: true, module: "nodenext", lib: ["es2023", "dom"], types: [], skipLibCheck: true };
  const { options } = ts.convertCompilerOptionsFromJson({ ...settings, declaration: true }, ".");
  const faults = ts.getPreEmitDiagnostics(ts.createProgram([app], options));
  expect(ts.formatDiagnostics(faults, ts.createCompilerHost(options))).toBe("");
});
