import { S3SeamError } from "../../core/errors.js";
import type { Context } from "../http/handler.js";
import type { Caller } from "../policy/caller.js";
import type { CheckedPolicy } from "../policy/policy.js";
import { authorizeLater, type CarriedTerms } from "../policy/terms.js";
import { readToken, signToken } from "../policy/tokens.js";

/** The claims of an upload's token: all that any isolate needs to go on with it. */
export interface DirectUpload extends CarriedTerms {
  id: string;
  expiresAt: number;
  scope: string;
  key: string;
  filename: string;
  contentType: string;
  size: number;
  partSize: number;
  storeId?: string;
  /** Absent for one PUT that makes the object itself. */
  uploadId?: string;
  /** The key is one that the app named, so the object carries `id` as its mark. */
  isMarked?: boolean;
  /** Its URLs can store an object even after an abort. Default: true of one PUT alone. */
  hasLastingUrls?: boolean;
  /** It began on a store that `authorize` gave. */
  isStoreGranted?: boolean;
}

/** A token is good only at the handler that gave it, which may have another store or other limits than its neighbour. */
export function tokenPurpose(kind: "upload" | "part", { basePath, prefix, isStoreGranted }: CheckedPolicy): string {
  // A part for a granted store must not land in the policy's own.
  const use = kind === "part" && isStoreGranted ? "granted part" : kind;
  return JSON.stringify(["direct", use, basePath.replace(/\/+$/, ""), prefix]);
}

export function tokenFor({ policy }: Caller, upload: DirectUpload): Promise<string> {
  return signToken(policy.secret, tokenPurpose("upload", policy), upload);
}

/** Lets in a request of an upload that has started. */
export async function authorizeUpload(
  context: Context,
  policy: CheckedPolicy,
  findToken: () => Promise<unknown>,
): Promise<[Caller, DirectUpload]> {
  const [caller, upload] = await authorizeLater(context, policy, async () =>
    readToken<DirectUpload>(policy.secret, tokenPurpose("upload", policy), await findToken()),
  );
  if (upload.scope !== caller.scope) throw new S3SeamError("STORAGE_KEY_OUT_OF_SCOPE", "The upload is another user's.");
  caller.note({ key: upload.key });
  return [caller, upload];
}

export function partCountOf({ size, partSize }: DirectUpload): number {
  return Math.ceil(size / partSize) || 1;
}

export function sizeOfPart({ size, partSize }: DirectUpload, partNumber: number): number {
  return Math.min(partSize, size - (partNumber - 1) * partSize);
}
