import type { Body } from "../../core/bodies/body.js";
import type { MessageBody } from "../../core/bodies/message-body.js";
import { badRequest, json } from "../http/errors.js";
import { peek } from "../http/readers.js";
import { openRequest } from "../http/request-body.js";
import type { StreamTransform } from "../pipeline/transforms.js";
import { recordAttributes } from "../place.js";
import type { Caller } from "../policy/caller.js";
import { isOwnObject } from "../policy/ownership.js";
import { invalidToken, readToken, signToken } from "../policy/tokens.js";
import { declareFile, headBytesOf, validateFile } from "../policy/validation.js";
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
  const token = await signToken(policy.secret, purposeOf(caller), upload);
  const headers = { Location: locationOf(caller, file.key) };
  return json({ key: file.key, token, chunkSize, expiresInSec: policy.uploadExpiresInSec }, { status: 202, headers });
}

export async function continueChunks(
  caller: Caller,
  key: string,
  range: ChunkRange | undefined,
  transforms: readonly StreamTransform[],
): Promise<Response> {
  const upload = await openUpload(caller, key);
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
  return json({ key }, { status: 202 });
}

export async function cancelChunks(caller: Caller, key: string): Promise<Response> {
  const { policy } = caller;
  const upload = await openUpload(caller, key);
  await withChunks(caller, upload, async () => {
    const staged = await stagedKeys(policy, uploadFolder(policy, upload));
    const current = await policy.store.head(key);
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
function purposeOf({ basePath }: Caller): string {
  return JSON.stringify(["chunks", basePath]);
}

async function openUpload(caller: Caller, key: string): Promise<ChunkedUpload> {
  const token = caller.request.headers.get("upload-token");
  const upload = await readToken<ChunkedUpload>(caller.policy.secret, purposeOf(caller), token);
  if (upload.file.key !== key) throw invalidToken();
  return upload;
}

function chunkBody({ request }: Caller, { length }: ChunkRange): MessageBody {
  return openRequest(request, length);
}
