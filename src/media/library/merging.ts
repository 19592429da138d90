// A fingerprint only proposes what to merge with. It is the same for two receipts, so the pixels decide.

import { hasCode, S3SeamError } from "../../core/errors.js";
import { isMissing } from "../../protocol/reply-errors.js";
import type { MediaFacts, MediaInput } from "../engine.js";
import { type Size, scaledTo } from "../picture.js";
import { type EngineOptions, engineFor, inputInStore, runEngine } from "../run-engine.js";
import { ignoreUndecodable } from "./appearance.js";
import type { Layout, StoredEntry } from "./layout.js";
import { isSamePicture } from "./same-picture.js";
import { findSimilar } from "./similar.js";

/** Each costs a read and a decoding. */
const MAX_CANDIDATES = 10;
/** A larger picture is scaled down to this, but never to under half its sides, at which small print would be lost. */
const COMPARED_PIXELS = 4_000_000;
/** Of the larger pictures, this bounds the memory that a comparison takes. */
const MAX_COMPARED_PIXELS = 16_000_000;

export interface Merging extends EngineOptions {
  layout: Layout;
  signal: AbortSignal | undefined;
}

export interface NewImage {
  id: string;
  fingerprint: string;
  input: MediaInput;
  facts: MediaFacts;
}

/** A stored image that shows all that the new one does. In any doubt there is none, and the new one is stored. */
export async function findSamePicture(
  job: Merging,
  { id, fingerprint, input, facts }: NewImage,
  maxDistance: number,
): Promise<StoredEntry | undefined> {
  const { layout, signal } = job;
  // At the new file's size, since it is that file's detail which would be lost.
  const size = comparedSize(facts);
  if (!size || !engineFor(job, "image")?.pixels) return undefined;
  // By the fingerprint alone, so that a framed, captioned or cropped copy is not even proposed.
  const wanted = { maxDistance, limit: MAX_CANDIDATES, except: id };
  const near = await findSimilar(layout, { fingerprint }, wanted, { signal });
  const candidates = near.map(({ entry }) => entry).filter(({ original }) => hasSameShape(original, facts));
  const given = candidates.length ? await pixelsOf(job, input, size) : undefined;
  if (!given) return undefined;
  for (const entry of candidates) {
    const { kind, original } = entry;
    const file = inputInStore({ ...original, kind }, layout.store, original.key, { signal });
    const stored = await pixelsOf(job, file, size).catch((error: unknown) => {
      if (!isMissing(error) && !hasCode(error, "STORAGE_UNAVAILABLE")) throw error;
    });
    if (stored && isSamePicture(stored, given, size)) return entry;
  }
  return undefined;
}

function comparedSize({ width, height }: MediaFacts): Size | undefined {
  if (!width || !height || width * height > 4 * MAX_COMPARED_PIXELS) return undefined;
  const scale = Math.min(Math.max(Math.sqrt(COMPARED_PIXELS / (width * height)), 0.5), 1);
  return scaledTo({ width, height }, { width: width * scale }, Math.min);
}

/** As far as rounding the sides to whole pixels allows. */
function hasSameShape({ width = 0, height = 0 }: MediaFacts, other: MediaFacts): boolean {
  const { width: otherWidth = 0, height: otherHeight = 0 } = other;
  return (
    width > 0 && Math.abs(width * otherHeight - height * otherWidth) <= Math.max(width, height, otherWidth, otherHeight)
  );
}

async function pixelsOf(job: Merging, input: MediaInput, size: Size): Promise<Uint8Array | undefined> {
  const engine = engineFor(job, "image");
  const pixels = await ignoreUndecodable(
    runEngine(job, input, job.signal, async (limits) => engine?.pixels?.(input, size, limits)),
  );
  const length = size.width * size.height * 4;
  if (!pixels || pixels.length === length) return pixels;
  const message = `The engine's pixels must give ${length} bytes, four for each pixel, not ${pixels.length}.`;
  throw new S3SeamError("STORAGE_HOOK_FAILED", message);
}
