// Reads a call's body, and lets the call in. `authorize` goes first, unless it needs an input that only the body can tell.

import { openBody } from "../../core/bodies/body.js";
import { toStream } from "../../core/bodies/byte-reader.js";
import { MIB } from "../../core/bytes/bytes.js";
import { badRequest } from "../http/errors.js";
import type { Context } from "../http/handler.js";
import { peek } from "../http/readers.js";
import { readJson, requestBody } from "../http/request-body.js";
import { authorize, type Caller } from "../policy/caller.js";
import { inputInBody } from "../policy/input.js";
import type { CheckedPolicy } from "../policy/policy.js";
import { authorizeUpload, type DirectUpload } from "./upload.js";

type Body = Record<string, unknown>;

const MAX_BODY_BYTES = 32_768;
/** Room for 10,000 receipts. */
const MAX_COMPLETE_BYTES = 4 * MIB;

export async function openStart(context: Context, policy: CheckedPolicy): Promise<{ caller: Caller; body: Body }> {
  const early = policy.input ? undefined : await authorize(context, policy, "upload");
  const body = await readJson(context.request, MAX_BODY_BYTES + (policy.input ? policy.maxInputBytes : 0));
  const text = inputInBody(policy, body.input);
  return { caller: early ?? (await authorize(context, policy, "upload", { text })), body };
}

export async function openLaterCall(
  context: Context,
  policy: CheckedPolicy,
): Promise<{ caller: Caller; upload: DirectUpload; body: Body }> {
  const { request, path: route } = context;
  const maxBytes = route === "complete" ? MAX_COMPLETE_BYTES : MAX_BODY_BYTES;
  let unread = request;
  let body: Body | undefined;

  async function findToken(): Promise<unknown> {
    // A long list of receipts is read only for a caller who has been let in.
    if (policy.input && route === "complete") {
      const { head, whole, size } = await peek(openBody(requestBody(request)), MAX_BODY_BYTES);
      unread = { headers: request.headers, body: toStream(whole) } as Request;
      if (size === undefined) return leadingToken(head);
    }
    body = await readJson(unread, maxBytes);
    return body.token;
  }
  const [caller, upload] = await authorizeUpload(context, policy, findToken);
  return { caller, upload, body: body ?? (await readJson(unread, maxBytes)) };
}

function leadingToken(head: Uint8Array): string {
  const token = /"token"\s*:\s*"([\w.-]+)"/.exec(new TextDecoder().decode(head))?.[1];
  if (token) return token;
  throw badRequest("Put token ahead of parts in the body.");
}
