// Asks the engine what a file is, and what an image looks like.

import { hasCode, S3SeamError } from "../../core/errors.js";
import type { EngineLimits, MediaEngine, MediaFacts, MediaInput } from "../engine.js";
import { type EngineOptions, engineFor, runEngine } from "../run-engine.js";
import { fingerprintOf, SIDE } from "./fingerprint.js";
import { LOOK_SIDE, type Look, lookOf } from "./likeness/look.js";

export interface Appearance {
  /** What the engine's `inspect` gave. */
  inspected?: MediaFacts;
  fingerprint?: string;
  look?: Look;
}

type Ask = <T>(work: (limits: EngineLimits) => Promise<T> | undefined) => Promise<T | undefined>;

/** A file that the engine cannot decode, or may not, is still stored and found as itself. */
export async function ignoreUndecodable<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error: unknown) => {
    const codes = ["STORAGE_CONTENT_MISMATCH", "STORAGE_UNSUPPORTED", "STORAGE_OBJECT_TOO_LARGE"] as const;
    if (codes.some((code) => hasCode(error, code))) return undefined;
    throw error;
  });
}

export async function appearanceOf(
  options: EngineOptions,
  input: MediaInput,
  signal: AbortSignal | undefined,
): Promise<Appearance> {
  const engine = engineFor(options, input.kind);
  const ask: Ask = (work) => ignoreUndecodable(runEngine(options, input, signal, async (limits) => work(limits)));
  const inspected = engine?.inspect && (await ask((limits) => engine.inspect?.(input, limits)));
  if (input.kind !== "image" || !engine?.grayscale) return { inspected };

  // From the engine's own scaling, and not from the look, so that it is what earlier inserts stored.
  const gray = await ask((limits) => engine.grayscale?.(input, SIDE, limits));
  if (!gray) return { inspected };
  if (gray.length !== SIDE * SIDE) {
    const message = `The engine's grayscale must give ${SIDE * SIDE} bytes, one for each pixel, not ${gray.length}.`;
    throw new S3SeamError("STORAGE_HOOK_FAILED", message);
  }
  const look = await lookAt(engine, input, ask);
  const shape = inspected?.width && inspected.height && inspected.width / inspected.height;
  return { inspected, fingerprint: fingerprintOf(gray), look: look && { ...look, shape } };
}

async function lookAt(engine: MediaEngine, input: MediaInput, ask: Ask): Promise<Look | undefined> {
  const size = { width: LOOK_SIDE, height: LOOK_SIDE };
  const pixels = engine.pixels && (await ask((limits) => engine.pixels?.(input, size, limits)));
  if (pixels?.length === LOOK_SIDE ** 2 * 4) return lookOf(pixels);
  // An animation has no `pixels`. An engine that was written for the fingerprint's size alone gives no look at all.
  const gray = await ask((limits) => engine.grayscale?.(input, LOOK_SIDE, limits));
  return gray?.length === LOOK_SIDE ** 2 ? { gray: new Float64Array(gray) } : undefined;
}
