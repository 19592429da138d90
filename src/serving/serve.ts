// Answers a GET or a HEAD with one object, from wherever it is stored.

import { ignore } from "../core/async/callbacks.js";
import { isCompressed } from "../core/bodies/content-encoding.js";
import { hasCode } from "../core/errors.js";
import type { ByteRange } from "../core/http/ranges.js";
import type { ObjectBody, ObjectInfo } from "../core/objects/objects.js";
import { defined } from "../core/options/defined.js";
import { mayBeUtf8 } from "./charset.js";
import { cachedEtag, checkConditions, isRangeCurrent, requestedRange, requestedSpan } from "./conditions.js";
import { objectResponse } from "./object-response.js";
import { cacheHeaders, fileHeaders, needsCharset, type ServeStyle } from "./presentation.js";

/** One object. Both reads throw `STORAGE_NOT_FOUND` when it is missing. */
export interface ServedObject<Info extends ObjectInfo = ObjectInfo> {
  head(): Promise<Info>;
  /** `seen` is what `head` gave, when that was called first. */
  get(options: { range?: ByteRange; ifMatch?: string; ifNoneMatch?: string }, seen?: Info): Promise<ObjectBody>;
  style: ServeStyle;
  /** As `objectResponse` takes it. */
  isUntouched?: boolean;
  /** A reply in place of the bytes. */
  redirect?(info: Info): Promise<Response | undefined>;
}

/** In one request to storage. Only a range that turns out not to apply takes more. */
export async function serve<Info extends ObjectInfo>(request: Request, served: ServedObject<Info>): Promise<Response> {
  if (request.method === "HEAD" || served.redirect) return serveAfterHead(request, served);
  const [range, ifNoneMatch] = [requestedRange(request), cachedEtag(request)];
  let object: ObjectBody;
  try {
    object = await served.get(defined({ range, ifNoneMatch }));
  } catch (error) {
    if (hasCode(error, "STORAGE_NOT_MODIFIED")) return notModified(ifNoneMatch, served.style);
    // It is past the end, or of an object that is decoded as it is read.
    const isRangeRefused = hasCode(error, "STORAGE_INVALID_RANGE") || hasCode(error, "STORAGE_UNSUPPORTED");
    if (range && isRangeRefused) return serveAfterHead(request, served);
    throw error;
  }

  let response: Response | undefined;
  try {
    if (!checkConditions(request, object))
      return new Response(null, { status: 304, headers: cacheHeaders(object, served.style) });
    if (!range || isRangeCurrent(request, object)) response = await withBody(object, served);
  } finally {
    if (!response) object.body.cancel().catch(ignore);
  }
  return response ?? serveAfterHead(request, served);
}

/** Judges the request by a HEAD, and then gets that same object. */
export async function serveAfterHead<Info extends ObjectInfo>(
  request: Request,
  served: ServedObject<Info>,
  isRetry = false,
): Promise<Response> {
  const info = await served.head();
  if (!checkConditions(request, info))
    return new Response(null, { status: 304, headers: cacheHeaders(info, served.style) });
  if (request.method === "HEAD") return new Response(null, { headers: fileHeaders(info, served.style) });
  const redirect = await served.redirect?.(info);
  if (redirect) return redirect;

  const range = isCompressed(info.contentEncoding) ? undefined : requestedSpan(request, info);
  try {
    return await withBody(await served.get(defined({ range, ifMatch: info.etag || undefined }), info), served);
  } catch (error) {
    // The file was replaced between the two calls, so the conditions were put to the wrong one.
    if (!isRetry && hasCode(error, "STORAGE_PRECONDITION_FAILED")) return serveAfterHead(request, served, true);
    throw error;
  }
}

/** When storage judged it. The client keeps the headers that it has, but for those sent here. */
function notModified(etag: string | undefined, { cacheControl }: ServeStyle): Response {
  return new Response(null, {
    status: 304,
    headers: { ETag: `"${etag}"`, ...(cacheControl && { "Cache-Control": cacheControl }) },
  });
}

async function withBody(
  object: ObjectBody,
  { style, isUntouched }: Pick<ServedObject, "style" | "isUntouched">,
): Promise<Response> {
  const response = objectResponse(object, fileHeaders(object, style), isUntouched);
  if (object.range || !response.body || !needsCharset(object, style)) return response;
  // In workerd, both branches of the runtime's own stream stay outside JavaScript.
  const [sample, body] = response.body.tee();
  return new Response(body, { headers: fileHeaders(object, style, await mayBeUtf8(sample)) });
}
