import { defineUploadElement } from "s3-seam/element";
import ts from "typescript";
import { expect, test } from "vitest";
import { writeGenerated } from "../runtimes/runtimes.mjs";

test("on a server it does nothing, but still refuses a name that no browser would take", () => {
  expect(defineUploadElement()).toBeUndefined();
  for (const name of ["upload", "My-Upload", "my upload-", "", { tagName: "a-b" }]) {
    expect(() => defineUploadElement(name)).toThrow(expect.objectContaining({ code: "STORAGE_INVALID_ARGUMENT" }));
  }
});

test("the tag, its events and a handler's input and result are typed in the built package", () => {
  const code = `
    import type { UploadElement } from "s3-seam/element";
    import type { UploadHandler } from "s3-seam/server";
    const plain = document.createElement("s3-upload");
    plain.text = { prompt: "Dateien", announceAdded: (names) => names.join(), error: ({ refusal }) => refusal?.reason };
    plain.addEventListener("failed", ({ detail }) => detail.error.code);
    plain.addEventListener("click", ({ clientX }) => clientX);
    const typed = document.querySelector<UploadElement<UploadHandler<{ postId: string }, { id: number }>>>("s3-upload")!;
    typed.input = { postId: "7" };
    typed.addEventListener("uploaded", ({ detail }): number => detail.uploaded.result.id);
    // @ts-expect-error
    typed.input = { postId: 7 };
    // @ts-expect-error
    typed.addEventListener("uploaded", ({ detail }) => detail.uploaded.result.name);
    // @ts-expect-error
    plain.text = { pause: () => "" };`;
  const settings = { strict: true, module: "nodenext", lib: ["es2023", "dom"], types: [], skipDefaultLibCheck: true };
  const { options } = ts.convertCompilerOptionsFromJson(settings, ".");
  const faults = ts.getPreEmitDiagnostics(ts.createProgram([writeGenerated("ts", code)], options));
  expect(faults.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"))).toEqual([]);
});
