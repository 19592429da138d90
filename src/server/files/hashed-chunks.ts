import type { ByteReader } from "../../core/bodies/byte-reader.js";
import { asStoreError } from "../../stores/any-store.js";
import { nullIfMissing } from "../../stores/kit/missing.js";
import { uploadGone } from "../http/errors.js";
import type { StreamTransform } from "../pipeline/transforms.js";
import { recordAttributes } from "../place.js";
import type { Caller } from "../policy/caller.js";
import { type AnnouncedFile, uploadedFile } from "../policy/completion.js";
import { isFinalRefusal } from "../policy/validation.js";
import {
  type ChunkedUpload,
  chunkKeys,
  discardChunks,
  joinChunks,
  missingChunk,
  stagedKeys,
  uploadFolder,
  withChunks,
} from "./staged-chunks.js";
import { storeAndAnnounce } from "./upload.js";

/**
 * `finishChunks` for a file that is named by its hash. To store that twice does no harm, so a repeat needs no mark. But
 * the token lacks its key, so a record takes the chunks' place once the app has been told.
 */
export function finishHashedChunks(
  caller: Caller,
  upload: ChunkedUpload,
  last: ByteReader,
  transforms: readonly StreamTransform[],
): Promise<AnnouncedFile> {
  const { policy } = caller;
  const { store } = policy;
  const { file, placement } = upload;
  const folder = uploadFolder(policy, upload);
  const resultKey = `${folder}result`;

  return withChunks(caller, upload, async () => {
    const done = await (await store.get(resultKey).catch(nullIfMissing))?.json<{ key: string; result?: unknown }>();
    if (done) {
      const info = await store.head(done.key);
      if (!info) throw uploadGone();
      return { ...uploadedFile(info), filename: file.filename, result: policy.sendResult ? done.result : undefined };
    }
    const keys = chunkKeys(policy, upload);
    const missing = missingChunk(upload, keys, await stagedKeys(policy, folder));
    if (missing) throw missing;
    const source = joinChunks(store, keys, last);
    const stored = await storeAndAnnounce(caller, file, source, {
      ...placement,
      transforms,
      uploadId: upload.id,
    }).catch(async (error: unknown) => {
      if (isFinalRefusal(error)) await discardChunks(caller, keys);
      throw error;
    });
    // The app knows, so the client may too. Without the record, a repeat needs the chunks.
    await store
      .put(
        resultKey,
        JSON.stringify({ version: 1, key: stored.key, result: stored.result }),
        recordAttributes(file.contentType),
      )
      .then(
        () => discardChunks(caller, keys),
        (error: unknown) => caller.note({ error: asStoreError(error) }),
      );
    return stored;
  });
}
