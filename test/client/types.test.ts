import ts from "typescript";
import { expect, test } from "vitest";
import { writeGenerated } from "../runtimes/runtimes.mjs";

// Each line that must fail has the directive before it, and the compiler reports a directive that is not needed.
const SAMPLE = `
import Uppy from "@uppy/core";
import * as client from "s3-seam/client";
import { createUploader, uploadFile } from "s3-seam/client";
import { directUploadHandler, type Handler } from "s3-seam/server";
import { memoryStore } from "s3-seam/stores";
import { UppyUploader } from "s3-seam/uppy";
import type { Readable } from "svelte/store";
import { z } from "zod";

const policy = { store: memoryStore(), basePath: "/", secret: "", prefix: "p", allowedContentTypes: ["*/*"], maxBytes: 1 };
const authorize = () => ({ scope: "a" });
const typed = directUploadHandler({
  ...policy, authorize, input: z.object({ postId: z.string() }), sendResult: true,
  onComplete: async () => ({ id: 1, at: new Date() }),
});
const optional = directUploadHandler({ ...policy, authorize, input: z.string().optional() });
const plain = directUploadHandler({ ...policy, authorize, onComplete: () => ({ id: 1 }) });
declare function useSyncExternalStore<T>(subscribe: (onChange: () => void) => () => void, get: () => T, getOnServer: () => T): T;
declare const file: File;
declare const picker: HTMLInputElement;
const [endpoint, input] = ["/", { postId: "1" }];

const { result } = await uploadFile<typeof typed>(file, { endpoint, input });
result satisfies { id: number; at: string };
// @ts-expect-error
result.id satisfies string;
// @ts-expect-error
uploadFile<typeof typed>(file, { endpoint });
// @ts-expect-error
uploadFile<typeof typed>(file, { endpoint, input: { postId: 1 } });
// @ts-expect-error
uploadFile<typeof typed>(file, { endpoint, input: { postId: "1", other: 1 } });
uploadFile<typeof optional>(new Uint8Array(), { endpoint });
// @ts-expect-error
uploadFile<typeof optional>(file, { endpoint, input: 1 });
// @ts-expect-error
uploadFile<typeof plain>(file, { endpoint, input });
(await uploadFile<typeof plain>(new ArrayBuffer(1), { endpoint })).result satisfies undefined;
uploadFile<Handler>(file, { endpoint });
uploadFile<typeof typed>(file, { endpoint, input }) satisfies client.Upload;

const uploader = createUploader<typeof typed>({ endpoint, input, onUploaded: ({ result }) => result.id.toFixed() });
uploader.add(picker.files);
uploader.add([file], { input });
// @ts-expect-error
uploader.add(file, { input: {} });
// @ts-expect-error
createUploader<typeof typed>({ endpoint, input: { postId: 1 } });
const each = createUploader<typeof typed>({ endpoint, onUploaded: ({ result }) => result.id.toFixed() });
each.add(picker.files?.[0], { input });
// @ts-expect-error
each.add(file);
// @ts-expect-error
each.add(file, {});
createUploader<typeof plain>({ endpoint }).add(file);
createUploader<typeof optional>({ endpoint }).add(file);
createUploader({ endpoint }).add(file, { input: 1 });
createUploader({ endpoint, input }).add(file, { input: 1 });
createUploader({ endpoint }) satisfies client.Uploader;
uploader satisfies client.Uploader<typeof typed>;
uploader satisfies Readable<client.UploaderSnapshot<typeof typed>>;
const { files } = useSyncExternalStore(each.subscribe, each.getSnapshot, each.getServerSnapshot);
files[0]?.uploaded?.result.id satisfies number | undefined;
files satisfies readonly client.UploaderFile[];
// @ts-expect-error
files.pop();

new Uppy().use(UppyUploader, { endpoint, input: (file) => ({ name: file.name }) }).use(UppyUploader, { endpoint, input });

// As programs were written before there was an input.
interface OwnOptions extends client.UploadFileOptions { label?: string }
declare const options: OwnOptions;
declare const stored: client.UploadedFile;
const upload: client.Upload = uploadFile(file, options);
upload satisfies Promise<client.UploadedFile>;
uploadFile satisfies (file: Blob, options: client.UploadFileOptions) => client.Upload;
Object.assign(Promise.resolve(stored), { progress: upload.progress, pause() {}, resume() {}, cancel() {} }) satisfies client.Upload;
const wrapped = (...given: Parameters<typeof uploadFile>): ReturnType<typeof uploadFile> => uploadFile(...given);
wrapped(file, { endpoint });
`;

test("input and result are typed by the handler, in the built package", () => {
  const settings = { strict: true, module: "nodenext", target: "es2022", lib: ["es2023", "dom"], types: [] };
  const { options } = ts.convertCompilerOptionsFromJson({ ...settings, skipLibCheck: true, noEmit: true }, ".");
  const faults = ts.getPreEmitDiagnostics(ts.createProgram([writeGenerated("ts", SAMPLE)], options));
  const lineOf = ({ start }) => SAMPLE.slice(start).split("\n", 2).join(" ");
  expect(faults.map((fault) => [lineOf(fault), ts.flattenDiagnosticMessageText(fault.messageText, "\n")])).toEqual([]);
});
