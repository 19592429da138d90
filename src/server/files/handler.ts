import { wholeNumber } from "../../core/options/arguments.js";
import { checkOptions } from "../../core/options/check-options.js";
import { invalidSetting } from "../../core/options/env.js";
import { wrongMethod } from "../../serving/http-error.js";
import { badRequest } from "../http/errors.js";
import { type Context, createHandler, type Handler } from "../http/handler.js";
import { decodeKey } from "../http/path-key.js";
import { statedLength } from "../http/request-body.js";
import { checkTransforms, type PipelineOptions } from "../pipeline/transforms.js";
import { authorize, type Caller, ownKey } from "../policy/caller.js";
import type { Decision } from "../policy/grant.js";
import { type CheckedInput, type InputCheck, inputInFields } from "../policy/input.js";
import { type AnyPolicy, checkPolicy } from "../policy/policy.js";
import { REDIRECT_NAMES } from "../policy/policy-names.js";
import type {
  Action,
  Decided,
  Details,
  HandlerOf,
  Inferring,
  Lacking,
  Policy,
  TypedPolicy,
} from "../policy/policy-types.js";
import { authorizeChunk, cancelChunks, continueChunks, startChunks } from "./chunked-upload.js";
import { openVerified } from "./content-md5.js";
import { chunkRangeOf } from "./content-range.js";
import { deleteFile, deleteFiles } from "./delete.js";
import { download, type Redirect } from "./download.js";
import { listFiles } from "./list.js";
import { declareRaw, storeAndAnnounce, storedResponse } from "./upload.js";

/** The policy, and what only `filesHandler` takes. */
export interface FilesOptions extends Policy, FilesSettings {}

interface TypedFilesOptions<Check extends InputCheck | undefined, Context, Result>
  extends Omit<TypedPolicy<Check, Context, Result>, "authorize">,
    FilesSettings {
  /** Only an upload has an `input`. */
  // As a method, it would accept a function that always needs one.
  authorize: (
    request: Request,
    action: Action,
    ...details: Details<Check, undefined>
  ) => Decided<Decision<Context, CheckedInput<Check>>>;
}

interface FilesSettings extends PipelineOptions {
  /**
   * Answers a GET with a 302 to a presigned URL of the same type and disposition. Anyone who has that URL can read the
   * file until it expires. The store must be able to presign; in a pool, the files of a member that cannot are
   * streamed. Miniflare's R2 ignores the disposition.
   */
  redirect?: boolean | Redirect;
}

type Route = [name: string, action: Action, serve: (caller: Caller, key: string) => Promise<Response>];

/**
 * Lets each scope upload, list, download and delete its files. `basePath` is the collection, and `<basePath>/<key>` is
 * one file.
 *
 * @throws `STORAGE_CONFIG_INVALID`, `STORAGE_INVALID_PREFIX` or `STORAGE_NO_ALLOWED_CONTENT_TYPES` for an invalid
 * policy.
 * @example
 * const files = filesHandler({ ...policy, basePath: "/api/files" });
 */
export function filesHandler<
  Check extends InputCheck | undefined = undefined,
  Context = unknown,
  Result = undefined,
  IsSent extends boolean = false,
  Returned = unknown,
>(
  options: TypedFilesOptions<Check, Context | Lacking<Returned>, Result> & Inferring<IsSent, Returned>,
): HandlerOf<Check, Result, IsSent>;
export function filesHandler(options: Policy): Handler;
export function filesHandler(options: FilesOptions): Handler;
export function filesHandler(options: AnyPolicy & FilesSettings): Handler {
  const policy = checkPolicy(options);
  const [transforms, redirect] = [checkTransforms(policy), checkRedirect(policy)];

  async function upload(caller: Caller, key?: string): Promise<Response> {
    const { request } = caller;
    const range = chunkRangeOf(request);
    if (range && range.length < range.size) return startChunks(caller, key, range);
    const { file, placement } = await declareRaw(caller, key, range?.size ?? statedLength(request));
    const stored = await storeAndAnnounce(caller, file, openVerified(request, file.size), { ...placement, transforms });
    return storedResponse(caller, stored, placement);
  }

  async function serveChunk(context: Context): Promise<Response> {
    const { request, path, note } = context;
    if (!path) throw badRequest("Send a request with an Upload-Token to the Location that the first chunk got.");
    if (request.method !== "PUT" && request.method !== "DELETE") throw wrongMethod("PUT, DELETE");
    note({ route: request.method === "PUT" ? "chunk" : "cancel" });
    const [caller, upload] = await authorizeChunk(context, policy);
    if (request.method === "DELETE") return cancelChunks(caller, upload);
    return continueChunks(caller, upload, chunkRangeOf(request), transforms);
  }

  function routeOf({ request, path }: Context): Route {
    const { method } = request;
    const isRead = method === "GET" || method === "HEAD";
    if (path) {
      if (isRead) return ["download", "read", (caller, key) => download(caller, key, redirect)];
      if (method === "PUT") return ["upload", "upload", upload];
      if (method === "DELETE") return ["delete", "delete", deleteFile];
      throw wrongMethod("GET, HEAD, PUT, DELETE");
    }
    if (method === "GET") return ["list", "list", listFiles];
    if (method === "POST") return ["upload", "upload", (caller) => upload(caller)];
    if (method === "DELETE") return ["delete-batch", "delete", deleteFiles];
    throw wrongMethod("GET, POST, DELETE");
  }

  return createHandler(policy, {
    name: "files",
    exposedHeaders: ["Accept-Ranges", "Content-Disposition", "Content-Range", "ETag", "Location"],
    async serve(context): Promise<Response> {
      const { request, url } = context;
      if (request.headers.has("upload-token") && !["GET", "HEAD"].includes(request.method)) return serveChunk(context);
      const [route, action, serve] = routeOf(context);
      context.note({ route });
      const text = policy.input && action === "upload" ? inputInFields(url.searchParams) : undefined;
      const caller = await authorize(context, policy, action, {
        text,
        hint: "Send it as JSON in the query, as ?input=...",
      });
      const key = context.path && ownKey(caller, decodeKey(context.path));
      if (key) context.note({ key });
      return serve(caller, key);
    },
  });
}

function checkRedirect({ redirect = false, store }: AnyPolicy & FilesSettings): Redirect | undefined {
  if (redirect === false) return undefined;
  if (redirect !== true && (typeof redirect !== "object" || !redirect)) {
    throw invalidSetting("redirect", "a boolean or { expiresInSec }");
  }
  if (!store.signDownload) throw invalidSetting("redirect", "false for a store that cannot sign URLs");
  const { expiresInSec = 3600 } = redirect === true ? {} : checkOptions(redirect, REDIRECT_NAMES);
  return { expiresInSec: wholeNumber("redirect.expiresInSec", expiresInSec, 1, 604_800, "STORAGE_CONFIG_INVALID") };
}
