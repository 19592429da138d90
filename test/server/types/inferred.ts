import * as v from "valibot";
import { z } from "zod";
import type { InputOf, ResultOf } from "../../../src/core/uploads/handler-types.js";
import {
  directUploadHandler,
  filesHandler,
  formUploadHandler,
  type Handler,
  scopeQuota,
  sweep,
  type TypedPolicy,
  tusHandler,
  type UploadHandler,
} from "../../../src/server/index.js";
import type { Store } from "../../../src/stores/store.js";

type IsSame<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function same<A, B>(verdict: IsSame<A, B>): void;

declare const store: Store;
declare const mayEdit: boolean;
const base = { store, secret: "", basePath: "/", prefix: "p", allowedContentTypes: ["image/*"], maxBytes: 1 };
const schema = z.object({ postId: z.string(), due: z.string().transform((text) => new Date(text)) });

const direct = directUploadHandler({
  ...base,
  input: schema,
  authorize: async (_request, _action, { input }) => {
    same<typeof input, { postId: string; due: Date }>(true);
    if (!input.postId) return null;
    return mayEdit ? { scope: "u", context: { user: { id: 1 } } } : { refuse: "No." };
  },
  validators: [scopeQuota({ maxBytes: 1 }), ({ input, context }) => input.due.getTime() > context.user.id],
  keyNaming: ({ input, context }) => `${input.postId}/${context.user.id}`,
  onComplete: async ({ input, context }) => ({ id: context.user.id, due: input.due, tags: [new Date()] }),
  sendResult: true,
});
same<InputOf<typeof direct>, { postId: string; due: string }>(true);
same<ResultOf<typeof direct>, { id: number; due: string; tags: string[] }>(true);
direct satisfies Handler;
// @ts-expect-error The result has no such field.
direct satisfies UploadHandler<{ postId: string; due: string }, { name: string }>;

const reversed = tusHandler({
  sendResult: true,
  onComplete: ({ input, context }) => input.count + context.bonus,
  authorize: (_request: Request) => ({ scope: "u", context: { bonus: 1 } }),
  input: v.objectAsync({ count: v.pipe(v.string(), v.transform(Number)) }),
  ...base,
});
same<InputOf<typeof reversed>, { count: string }>(true);
same<ResultOf<typeof reversed>, number>(true);

const inputLast = directUploadHandler({
  ...base,
  onComplete: ({ input }) => input.due,
  authorize: (_request, _action, { input }) => ({ scope: input.postId }),
  input: schema,
});
same<ResultOf<typeof inputLast>, undefined>(true);

const byFunction = formUploadHandler({
  ...base,
  input: async (value) => ({ album: String(value) }),
  authorize: (_request, _action, { input }) => ({ scope: input.album, context: 1, maxBytes: 2, store }),
  onFile: ({ input, context }) => input.album.length > context,
  onComplete: () => {},
  sendResult: true,
});
same<InputOf<typeof byFunction>, { album: string }>(true);
same<ResultOf<typeof byFunction>, undefined>(true);

filesHandler({
  ...base,
  input: schema,
  // @ts-expect-error Only an upload has an input.
  authorize: (_request, _action, { input }) => ({ scope: input.postId }),
  onComplete: ({ input }) => input.postId,
});

const plain = directUploadHandler({ ...base, authorize: () => ({ scope: "u" }), onComplete: () => ({ secret: 1 }) });
same<InputOf<typeof plain>, undefined>(true);
same<ResultOf<typeof plain>, undefined>(true);

type Id = string & { table: "files" };
const shared: TypedPolicy<typeof schema, { id: Id }, Promise<Id>> = {
  ...base,
  input: schema,
  authorize: (_request, _action, { input }) => ({ scope: input.postId, context: { id: "" as Id } }),
  onComplete: async ({ context }) => context.id,
};
const fromShared = tusHandler({ ...shared, sendResult: true });
same<InputOf<typeof fromShared>, { postId: string; due: string }>(true);
same<ResultOf<typeof fromShared>, Id>(true);
sweep(shared);
// @ts-expect-error Its authorize needs an input, and a read has none.
filesHandler(shared);
// @ts-expect-error The same.
filesHandler({ ...shared, basePath: "/files" });
filesHandler({
  ...shared,
  authorize: (_request, _action, { input }) => ({ scope: input?.postId ?? "u", context: { id: "" as Id } }),
});

directUploadHandler({
  ...base,
  authorize: () => (mayEdit ? { scope: "u", context: { id: 1 } } : { scope: "guest", context: undefined }),
  onComplete: ({ context }) => same<typeof context, { id: number } | undefined>(true),
});
directUploadHandler({
  ...base,
  authorize: async () => (mayEdit ? { scope: "u", context: { id: 1 } } : { scope: "guest" }),
  // @ts-expect-error A guest has no context.
  onComplete: ({ context }) => context.id,
});
// @ts-expect-error The hooks count on a context.
({ ...shared, authorize: () => ({ scope: "guest" }) }) satisfies typeof shared;
tusHandler({ ...shared, onComplete: ({ context }) => same<typeof context, { id: Id }>(true) });

declare const variable: string | undefined;
const unset = { ...base, secret: variable, webhook: { url: variable, secret: variable } };
const refusing: TypedPolicy = { ...unset, authorize: () => (mayEdit ? { scope: "u" } : { refuse: "No." }) };
filesHandler(refusing);
tusHandler({ ...unset, authorize: () => null });
formUploadHandler({
  ...base,
  secret: [variable, variable],
  authorize: async () => ({ scope: "u", keyNaming: "slug" }),
});
directUploadHandler({
  ...base,
  input: schema,
  authorize: () => ({ scope: "u", keyNaming: ({ input }) => input.postId }),
});
const wrongInput = { ...base, input: "postId", authorize: () => null };
// @ts-expect-error No signature takes it.
directUploadHandler(wrongInput);

// @ts-expect-error A scope is a string.
directUploadHandler({ ...base, authorize: () => ({ scope: 42 }) });
// @ts-expect-error A boolean names no scope.
directUploadHandler({ ...base, authorize: () => true });
// @ts-expect-error A limit is a number.
directUploadHandler({ ...base, authorize: () => ({ scope: "u", maxBytes: "5" }) });
// @ts-expect-error That is no schema.
directUploadHandler({ ...base, input: { postId: "string" }, authorize: () => null });
