// What programs wrote before a policy had type parameters.
import { type Upload, type UploadedFile, type UploadFileOptions, uploadFile } from "../../../src/client/index.js";
import {
  type Action,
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
  sweep,
  tusHandler,
  type Validator,
  type Webhook,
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

// Reading a policy.
declare const request: Request;
declare const webhook: Webhook;
type Scoped = { scope: string } | null;
policy.authorize satisfies (request: Request, action: Action) => Scoped | Promise<Scoped>;
(await policy.authorize(request, "read"))?.scope satisfies string | undefined;
policy.secret satisfies string | readonly string[];
policy.validators satisfies readonly Validator[] | undefined;
policy.keyNaming satisfies KeyNaming | undefined;
policy.onComplete?.(row, request);
[webhook.url, webhook.secret] satisfies string[];

// Wrapping one.
directUploadHandler({
  ...policy,
  async authorize(request, action) {
    const grant = await policy.authorize(request, action);
    return grant && { scope: grant.scope.toLowerCase() };
  },
});
directUploadHandler({ ...policy, authorize: (...given) => policy.authorize(...given) });
tusHandler({ ...policy, onComplete: (upload, request) => policy.onComplete?.(upload, request) });
filesHandler({ ...policy, authorize: (request: Request & { user: string }) => ({ scope: request.user }) });
({ ...policy, onComplete: async ({ key }) => key }) satisfies Policy;
export const generic = <Own extends Policy>(own: Own): Handler[] => [
  directUploadHandler(own),
  filesHandler({ ...own, basePath: "/files" }),
];

// Factories as values.
const factories = { directUploadHandler, filesHandler, formUploadHandler, tusHandler };
export const byName = (name: keyof typeof factories): Handler => factories[name](policy);
(user ? tusHandler : directUploadHandler)(policy) satisfies Handler;
filesHandler satisfies (policy: Policy) => Handler;
replaced satisfies ReturnType<typeof tusHandler>;
const options: Parameters<typeof directUploadHandler>[0] = { ...policy, partSize: 1 };
options satisfies Policy;
options.authorize(request, "upload");
sweep(options);
export const changed = (changes: Partial<typeof options>): Handler => directUploadHandler({ ...options, ...changes });

// The client.
declare const upload: Upload;
export let current = uploadFile(new Blob(), { endpoint: "" });
current = upload;
upload satisfies ReturnType<typeof uploadFile>;
export const fake: typeof uploadFile = (_file, _options) => upload;
export const sizeOf = (...[file]: Parameters<typeof uploadFile>): number => file.size;
export const send = (file: Blob, options: UploadFileOptions): Promise<UploadedFile> => uploadFile(file, options);
