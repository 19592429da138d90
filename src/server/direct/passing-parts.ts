// Parts that pass through the handler, for a store that cannot sign.

import { S3SeamError } from "../../core/errors.js";
import type { PartTarget } from "../../core/uploads/direct-protocol.js";
import { wrongMethod } from "../../serving/http-error.js";
import type { Context } from "../http/handler.js";
import { requestBody } from "../http/request-body.js";
import { multipartOf } from "../place.js";
import type { Caller } from "../policy/caller.js";
import type { CheckedPolicy } from "../policy/policy.js";
import { invalidToken, readToken } from "../policy/tokens.js";
import type { PartTicket } from "./targets.js";
import { authorizeUpload, tokenPurpose } from "./upload.js";

/** No ticket can name a store that `authorize` gave. So a part for one is authorized like any other call. */
export function withCredentials({ policy, publicPath }: Caller, token: string, targets: PartTarget[]): PartTarget[] {
  return targets.map((target) =>
    policy.isStoreGranted && target.uploadUrl.startsWith(`${publicPath}/part?`)
      ? { ...target, headers: { "Upload-Token": token }, needsCredentials: true }
      : target,
  );
}

/** For the policy's own store, a ticket is all the authority that a part needs, like a presigned URL. */
export async function takePart(context: Context, basePolicy: CheckedPolicy): Promise<Response> {
  const { request, url, note } = context;
  if (request.method !== "PUT") throw wrongMethod("PUT");
  const token = request.headers.get("upload-token");
  const [caller, upload] = token ? await authorizeUpload(context, basePolicy, async () => token) : [];
  const policy = caller?.policy ?? basePolicy;
  const purpose = tokenPurpose("part", policy);
  const ticket = await readToken<PartTicket>(policy.secret, purpose, url.searchParams.get("ticket"));
  const { key, uploadId, storeId, partNumber, size } = ticket;
  if (upload && upload.uploadId !== uploadId) throw invalidToken();
  note({ key });
  if (Number(request.headers.get("content-length") ?? size) !== size) {
    throw new S3SeamError("STORAGE_INTEGRITY_MISMATCH", `This part must have exactly ${size} bytes.`);
  }
  const call = { size, storeId, signal: request.signal };
  const { etag } = await multipartOf(policy).uploadPart({ key, uploadId }, partNumber, requestBody(request), call);
  return new Response(null, { headers: { ETag: `"${etag}"` } });
}
