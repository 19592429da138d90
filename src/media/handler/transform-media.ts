import { openBody } from "../../core/bodies/body.js";
import { objectBody } from "../../core/bodies/object-body.js";
import { checkKey } from "../../core/objects/keys.js";
import type { ObjectBody } from "../../core/objects/objects.js";
import { checkOptions } from "../../core/options/check-options.js";
import { TRANSFORM_NAMES } from "../option-names.js";
import { checkTransform, type MediaTransform } from "../transform.js";
import { infoOf, type ResultOptions, readResult, resultSettings } from "./results.js";

/**
 * One transform of a stored key, from the cache that `mediaHandler` uses. Read or cancel what it gives.
 *
 * @example
 * const thumb = await transformMedia("photos/a.jpg", { width: 300 }, { store, engines: [sharpEngine()] });
 * const bytes = await thumb.bytes();
 */
export async function transformMedia(
  key: string,
  transform: MediaTransform,
  options: ResultOptions & { signal?: AbortSignal },
): Promise<Pick<ObjectBody, "contentType" | "size" | "body" | "bytes">> {
  const settings = resultSettings(options);
  const { signal } = checkOptions(options, TRANSFORM_NAMES);
  const { contentType, size, body, bytes } = await readResult(settings, checkKey(key), checkTransform(transform), {
    signal,
    fromCache: ({ cacheKey }) => settings.cache.get(cacheKey, { signal }),
    // A Buffer's `slice` would not copy.
    fromMemory: (wanted, made) => objectBody(infoOf(wanted, made), openBody(new Uint8Array(made.bytes))),
  });
  return { contentType, size, body, bytes };
}
