import { bytesOf, openBody } from "../../core/bodies/body.js";
import { isCompressed } from "../../core/bodies/content-encoding.js";
import { objectBody } from "../../core/bodies/object-body.js";
import { utf8 } from "../../core/bytes/bytes.js";
import { hasCode } from "../../core/errors.js";
import { headerValue } from "../../core/http/headers.js";
import { isBookkeeping } from "../../core/objects/bookkeeping.js";
import { checkKey } from "../../core/objects/keys.js";
import type { ObjectInfo } from "../../core/objects/objects.js";
import { entriesOf } from "../../core/options/arguments.js";
import { checkOptions } from "../../core/options/check-options.js";
import { invalidSetting } from "../../core/options/env.js";
import { SIGNATURE_BYTES } from "../../core/uploads/file-signatures.js";
import { isMissing } from "../../protocol/reply-errors.js";
import { type Context, createHandler, type Handler, type HttpOptions } from "../../server/http/handler.js";
import { callHook } from "../../server/http/hooks.js";
import { decodeKey } from "../../server/http/path-key.js";
import { unauthorized } from "../../server/policy/caller.js";
import { checkSecrets } from "../../server/policy/tokens.js";
import { checkConditions, requestedSpan } from "../../serving/conditions.js";
import { HttpError, wrongMethod } from "../../serving/http-error.js";
import { objectResponse } from "../../serving/object-response.js";
import { asStoreError, checkStore } from "../../stores/any-store.js";
import { notFound } from "../../stores/kit/reading.js";
import type { Placed, Store } from "../../stores/store.js";
import type { MediaEngine, MediaInput, MediaOutput } from "../engine.js";
import { idOf } from "../library/content-id.js";
import { HANDLER_NAMES } from "../option-names.js";
import { checkEngines, closeUnread, type EngineOptions, inputInStore, runTransform } from "../run-engine.js";
import { kindOf, sniff } from "../sniff.js";
import { checkTransform, type MediaTransform, toQuery } from "../transform.js";
import { requestedTransform, type TransformRules } from "./urls.js";

/** Options of `mediaHandler`. */
export interface MediaHandlerOptions extends HttpOptions, EngineOptions, TransformRules {
  /** Holds the sources. */
  store: Store;
  engines: readonly MediaEngine[];
  /** Return `true` to let this request see this key. It is asked for a cached result too. */
  authorize(request: Request, key: string): boolean | Promise<boolean>;
  /** Holds the results. Anything there can be deleted at any time. Default: `store`. */
  cache?: Store;
  /** Default `"media-cache/"`. */
  cachePrefix?: string;
  /** Of each result. Default `"private, max-age=3600"`. */
  cacheControl?: string;
}

/**
 * Serves `<basePath>/<key>?width=300&format=webp`, and keeps each result for as long as its source stays the same.
 *
 * @example
 * const media = mediaHandler({
 *   store, basePath: "/media", engines: [sharpEngine()],
 *   presets: { thumb: { width: 300 } }, authorize: (_, key) => key.startsWith("photos/"),
 * });
 */
export function mediaHandler(options: MediaHandlerOptions): Handler {
  const store = checkStore("store", options?.store);
  const {
    cache = store,
    cachePrefix = "media-cache/",
    cacheControl = "private, max-age=3600",
    secret,
    allowUnsigned,
  } = options;
  checkStore("cache", cache);
  checkKey(cachePrefix);
  headerValue("cacheControl", cacheControl);
  checkEngines(checkOptions(options, HANDLER_NAMES));
  if (!options.engines?.length) throw invalidSetting("engines", "a list such as [sharpEngine()]");
  if (typeof options.authorize !== "function") throw invalidSetting("authorize", "a function that returns a boolean");
  if (secret !== undefined) checkSecrets(secret);
  const presets = Object.fromEntries(
    entriesOf("presets", options.presets).map(([name, each]) => [name, checkTransform(each as MediaTransform)]),
  );
  if (!Object.keys(presets).length && !secret && !allowUnsigned)
    throw invalidSetting("The options", "given presets, secret or allowUnsigned");
  const engineNames = options.engines.map(({ name }) => name);

  async function serve(context: Context, isRepeat = false): Promise<Response> {
    const { request, url, note } = context;
    const { method, signal } = request;
    if (method !== "GET" && method !== "HEAD") throw wrongMethod("GET, HEAD");
    const key = checkKey(decodeKey(context.path));
    note({ key });
    const transform = await requestedTransform(key, url, { presets, secret, allowUnsigned });
    if ((await callHook("authorize", () => options.authorize(request, key))) !== true) throw unauthorized();
    const isOwn = isBookkeeping(key) || (cache === store && key.startsWith(cachePrefix));
    const source = isOwn ? null : await store.head(key, { signal });
    if (!source) throw notFound(key);

    // Format 1. A new version of the source has another name, so nothing has to be purged.
    const etag = await idOf(utf8(JSON.stringify([key, source.etag, source.size, toQuery(transform), engineNames])));
    const cacheKey = `${cachePrefix}v1/${etag}`;
    const validators = { ETag: `"${etag}"`, "Cache-Control": cacheControl };
    const headersOf = (contentType: string, size: number): Record<string, string> => ({
      ...validators,
      "Content-Type": contentType,
      "Content-Length": String(size),
      "Accept-Ranges": "bytes",
    });
    note({ route: "cached" });
    if (!checkConditions(request, { ...source, etag, lastModified: Number.NaN }))
      return new Response(null, { status: 304, headers: validators });

    async function fromCache(): Promise<Response> {
      const info =
        method === "HEAD" || request.headers.has("range") ? await cache.head(cacheKey, { signal }) : undefined;
      if (info === null) throw notFound(cacheKey);
      if (info && method === "HEAD") return new Response(null, { headers: headersOf(info.contentType, info.size) });
      const object = await cache.get(cacheKey, {
        signal,
        storeId: info?.storeId,
        range: info && requestedSpan(request, { ...info, etag }),
      });
      return objectResponse(object, headersOf(object.contentType, object.size));
    }
    try {
      return await fromCache();
    } catch (error) {
      if (error instanceof HttpError || signal?.aborted) throw error;
      // A cache that is down makes it slower, and no more.
      if (!isMissing(error)) note({ error: asStoreError(error) });
    }

    note({ route: "transform" });
    let output: MediaOutput;
    try {
      output = await runTransform(
        options,
        await inputOf(store, source, signal),
        transform,
        signal,
        async (made) => made,
      );
    } catch (error) {
      // The source has changed, or moved to another store, since it was looked at. The client set no such condition.
      if ((hasCode(error, "STORAGE_PRECONDITION_FAILED") || isMissing(error)) && !isRepeat) return serve(context, true);
      throw error;
    }
    const { body, contentType } = output;
    const bytes = bytesOf(body);
    try {
      await cache.put(cacheKey, bytes ?? body, { contentType });
    } catch (error) {
      if (!bytes) {
        closeUnread(body, error);
        throw error;
      }
      note({ error: asStoreError(error) });
    }
    if (!bytes) return fromCache();
    const headers = headersOf(contentType, bytes.length);
    if (method === "HEAD") return new Response(null, { headers });
    const result = { key, etag, contentType, size: bytes.length, lastModified: Number.NaN, metadata: {} };
    const range = requestedSpan(request, result);
    if (!range) return new Response(bytes, { headers });
    const part = openBody(bytes.subarray(range.offset, range.offset + range.length));
    return objectResponse(objectBody({ ...result, range }, part), headers);
  }

  return createHandler(options, {
    name: "media",
    serve: (context) => serve(context).catch(rethrowAsClientError),
    exposedHeaders: ["ETag", "Content-Range"],
  });
}

/** Here a transform comes from the URL, so what is wrong with one is for the client to know. */
function rethrowAsClientError(error: unknown): never {
  if (hasCode(error, "STORAGE_INVALID_ARGUMENT")) throw new HttpError(400, "STORAGE_INVALID_REQUEST", error.message);
  throw hasCode(error, "STORAGE_UNSUPPORTED") ? new HttpError(415, error.code, error.message) : error;
}

async function inputOf(store: Store, source: Placed<ObjectInfo>, signal: AbortSignal): Promise<MediaInput> {
  const { key, size, contentType, etag: ifMatch, storeId, objectId } = source;
  // Its size would be no limit on what it unpacks to.
  if (isCompressed(source.contentEncoding))
    throw new HttpError(415, "STORAGE_UNSUPPORTED", "A file with a contentEncoding is not transformed.");
  const read = { ifMatch, storeId, objectId, signal };
  let described = { kind: kindOf(contentType), contentType };
  if (described.kind === "file" && size)
    described = sniff(await (await store.get(key, { ...read, range: { length: SIGNATURE_BYTES } })).bytes());
  return inputInStore({ ...described, size }, store, key, read);
}
