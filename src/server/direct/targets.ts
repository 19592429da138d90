import { defined } from "../../core/options/defined.js";
import type { PartTarget } from "../../core/uploads/direct-protocol.js";
import { DEFAULT_UPLOAD_EXPIRY_SEC } from "../../core/uploads/expiry.js";
import { ignoreUnsupported } from "../place.js";
import type { Caller } from "../policy/caller.js";
import { signToken } from "../policy/tokens.js";
import { type DirectUpload, sizeOfPart, tokenPurpose } from "./upload.js";

/** The claims of a URL that sends a part through the handler. */
export interface PartTicket {
  expiresAt: number;
  key: string;
  uploadId: string;
  storeId?: string;
  partNumber: number;
  size: number;
}

/** No URL outlives the upload's token. */
function urlExpirySec({ expiresAt }: DirectUpload): number {
  return Math.min(DEFAULT_UPLOAD_EXPIRY_SEC, secondsUntil(expiresAt));
}

export function secondsUntil(expiresAt: number): number {
  return Math.max(Math.floor((expiresAt - Date.now()) / 1000), 1);
}

/** One PUT that cannot replace what it has stored. It binds the size and the type too, where the store can. */
export async function singlePutTarget(
  { policy }: Caller,
  upload: DirectUpload,
): Promise<{ target: PartTarget; storeId: string | undefined } | undefined> {
  const { key, size: bytes, contentType, storeId } = upload;
  const options = { writeOnce: true, storeId, expiresInSec: urlExpirySec(upload) };
  const bind = (size: { bytes: number } | { maxBytes: number }) =>
    ignoreUnsupported(policy.store.signUpload?.(key, { ...options, ...size, contentType }));
  const bound = (await bind({ bytes })) ?? (await bind({ maxBytes: bytes || 1 }));
  const intent = bound ?? (await policy.store.signUpload?.(key, options));
  if (!intent) return undefined;
  const { uploadUrl, expiresAt } = intent;
  const headers = bound ? intent.headers : { ...intent.headers, "Content-Type": contentType };
  return {
    target: { partNumber: 1, uploadUrl, headers, expiresInSec: secondsUntil(expiresAt) },
    storeId: intent.storeId,
  };
}

/** Straight to the service, with each length bound if it can do that. Where it cannot sign, through the handler. */
export async function partTargets(caller: Caller, upload: DirectUpload, partNumbers: number[]): Promise<PartTarget[]> {
  const { policy, publicPath } = caller;
  const { key, uploadId = "", storeId } = upload;
  const parts = partNumbers.map((partNumber) => ({ partNumber, size: sizeOfPart(upload, partNumber) }));
  const expiresInSec = urlExpirySec(upload);
  const sign = (wanted: { partNumber: number; size?: number }[]) =>
    ignoreUnsupported(policy.store.multipart?.signParts?.({ key, uploadId }, wanted, { storeId, expiresInSec }));

  const signed = (await sign(parts)) ?? (await sign(partNumbers.map((partNumber) => ({ partNumber }))));
  if (signed) {
    return signed.map(({ partNumber, uploadUrl, expiresAt, etag }) =>
      defined({ partNumber, uploadUrl, headers: {}, expiresInSec: secondsUntil(expiresAt), etag }),
    );
  }
  return Promise.all(
    parts.map(async (part) => {
      const claims: PartTicket = { expiresAt: Date.now() + expiresInSec * 1000, key, uploadId, storeId, ...part };
      const ticket = await signToken(policy.secret, tokenPurpose("part", policy), claims);
      return {
        partNumber: part.partNumber,
        uploadUrl: `${publicPath}/part?ticket=${ticket}`,
        headers: {},
        expiresInSec,
      };
    }),
  );
}
