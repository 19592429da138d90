// What programs wrote before a policy had type parameters.
import {
  type CompletedUpload,
  type DirectUploadOptions,
  directUploadHandler,
  type FilesOptions,
  filesHandler,
  formUploadHandler,
  type Handler,
  type IncomingFile,
  type KeyNaming,
  type Policy,
  tusHandler,
  type Validator,
} from "../../../src/server/index.js";
import type { Store } from "../../../src/stores/store.js";

declare const store: Store;
declare const user: { id: string; store: string; key: number } | null;
const validator: Validator = (file: IncomingFile) => file.size !== 0;
const keyNaming: KeyNaming = ({ safeFilename }) => safeFilename;

interface Row extends CompletedUpload {
  savedAt: number;
}
const row: Row = { key: "", size: 0, contentType: "", etag: "", scope: "", filename: "", savedAt: 0 };

const policy: Policy = {
  store,
  secret: "",
  basePath: "/",
  prefix: "p",
  allowedContentTypes: ["image/*"],
  maxBytes: 1,
  validators: [validator],
  keyNaming,
  authorize: async () => user && { ...user, scope: user.id },
  onComplete: (upload: CompletedUpload) => ({ ...row, ...upload }),
};
const direct: DirectUploadOptions = { ...policy, partSize: 1 };
const files: FilesOptions = { ...policy, redirect: true };
files satisfies Policy;

export const handlers: Handler[] = [
  directUploadHandler(direct),
  filesHandler(files),
  formUploadHandler({ ...policy, onField: ({ value }) => !!value }),
  tusHandler({ ...policy, authorize: (request, action) => policy.authorize(request, action) }),
  ...[directUploadHandler, filesHandler, formUploadHandler, tusHandler].map((make) => make(policy)),
];

export let replaced = directUploadHandler(policy);
replaced = async () => new Response();
