import type { Body } from "../../core/bodies/body.js";
import type { MessageBody } from "../../core/bodies/message-body.js";
import { badRequest, json } from "../http/errors.js";
import type { Context } from "../http/handler.js";
import { decodeKey } from "../http/path-key.js";
import { peek } from "../http/readers.js";
import type { StreamTransform } from "../pipeline/transforms.js";
import { recordAttributes } from "../place.js";
import { type Caller, ownKey } from "../policy/caller.js";
import { isOwnObject } from "../policy/ownership.js";
import type { CheckedPolicy } from "../policy/policy.js";
import { authorizeLater, carryTerms } from "../policy/terms.js";
import { invalidToken, readToken, signToken } from "../policy/tokens.js";
import { declareFile, headBytesOf, validateFile } from "../policy/validation.js";
import { openVerified } from "./content-md5.js";
import type { ChunkRange } from "./content-range.js";
import { finishHashedChunks } from "./hashed-chunks.js";
import { finishChunks } from "./last-chunk.js";
import { type ChunkedUpload, discardChunks, stagedKeys, uploadFolder, withChunks } from "./staged-chunks.js";
import { declareRaw, locationOf, storedResponse } from "./upload.js";

const MAX_CHUNKS = 10_000;

/** The first chunk declares the file, and sets the size of the others. */
export async function startChunks(caller: Caller, key: string | undefined, range: ChunkRange): Promise<Response> {
  const { policy } = caller;
  const { offset, length: chunkSize, size } = range;
  if (offset) throw badRequest("Send the first chunk first, and the others with the Upload-Token that it gets.");
  const { file, placement } = await declareRaw(caller, key, size);
  const least = Math.ceil(size / MAX_CHUNKS);
  if (chunkSize < least)
    throw badRequest(`A file has at most ${MAX_CHUNKS} chunks. Send ${least} bytes or more in each.`);
  const expiresAt = Date.now() + policy.uploadExpiresInSec * 1000;
  const upload: ChunkedUpload = { id: crypto.randomUUID(), expiresAt, file: { ...file, size }, placement, chunkSize };

  const source = chunkBody(caller, range);
  try {
    const headBytes = headBytesOf(policy);
    const { head, start } = await peek(source, headBytes);
    // Too few bytes would fail a good file. All are checked again at the end.
    await validateFile(caller, file, head.length === headBytes ? head : undefined);
    await stageChunk(caller, upload, 0, source.rewind(start));
  } catch (error) {
    source.cancel(error);
    throw error;
  }
  const carried = await carryTerms(caller, upload, file.contentType);
  const token = await signToken(policy.secret, purposeOf(caller), { ...upload, ...carried });
  const headers = { Location: locationOf(caller, file.key) };
  return json({ key: file.key, token, chunkSize, expiresInSec: policy.uploadExpiresInSec }, { status: 202, headers });
}

export async function continueChunks(
  caller: Caller,
  upload: ChunkedUpload,
  range: ChunkRange | undefined,
  transforms: readonly StreamTransform[],
): Promise<Response> {
  const { chunkSize, file } = upload;
  // The policy may have become stricter since the first chunk.
  await declareFile(caller, file);
  if (
    range?.size !== file.size ||
    range.offset % chunkSize ||
    range.length !== Math.min(chunkSize, file.size - range.offset)
  ) {
    throw badRequest(
      `Content-Range must name one whole chunk: the file has ${file.size} bytes, cut every ${chunkSize}.`,
    );
  }
  const body = chunkBody(caller, range);
  if (range.offset + range.length === file.size) {
    const finish = file.isKeyPending ? finishHashedChunks : finishChunks;
    return storedResponse(caller, await finish(caller, upload, body, transforms), upload.placement);
  }
  await stageChunk(caller, upload, range.offset / chunkSize, body);
  return json({ key: file.key }, { status: 202 });
}

export async function cancelChunks(caller: Caller, upload: ChunkedUpload): Promise<Response> {
  const { policy } = caller;
  await withChunks(caller, upload, async () => {
    const staged = await stagedKeys(policy, uploadFolder(policy, upload));
    const current = await policy.store.head(upload.file.key);
    // Once the file is made, its chunks are the sign that the app may not have been told. They wait for the sweep.
    if (!current || !isOwnObject(current, { id: upload.id, isMarked: true })) await discardChunks(caller, staged);
  });
  return new Response(null, { status: 204 });
}

function stageChunk({ policy }: Caller, upload: ChunkedUpload, index: number, body: Body): Promise<unknown> {
  const options = { size: upload.chunkSize, ...recordAttributes(upload.file.contentType) };
  return policy.store.put(uploadFolder(policy, upload) + index, body, options);
}

/** A token is good only at the handler that gave it, which may have another store than its neighbour. */
function purposeOf({ basePath }: Context): string {
  return JSON.stringify(["chunks", basePath]);
}

/** Lets in a request that has an `Upload-Token`. */
export async function authorizeChunk(context: Context, policy: CheckedPolicy): Promise<[Caller, ChunkedUpload]> {
  const token = context.request.headers.get("upload-token");
  const readClaims = (): Promise<ChunkedUpload> => readToken(policy.secret, purposeOf(context), token);
  const [caller, upload] = await authorizeLater(context, policy, readClaims);
  const key = ownKey(caller, decodeKey(context.path));
  caller.note({ key });
  if (upload.file.key !== key) throw invalidToken();
  return [caller, upload];
}

function chunkBody({ request }: Caller, { length }: ChunkRange): MessageBody {
  return openVerified(request, length);
}
