import { ignore, notify } from "../../core/async/callbacks.js";
import type { Body } from "../../core/bodies/body.js";
import { S3SeamError } from "../../core/errors.js";
import { defined } from "../../core/options/defined.js";
import { scheduleParts } from "../../parts/scheduler.js";
import type { MediaInput } from "../engine.js";
import { factsOf, inputInMemory, inputInStore } from "../run-engine.js";
import { toQuery } from "../transform.js";
import { addVariants } from "./additions.js";
import { appearanceOf } from "./appearance.js";
import { hashing, idOf } from "./content-id.js";
import type { Intake } from "./intake.js";
import type { Attempt, StoredEntry, StoredFile } from "./layout.js";
import { traitsOf } from "./likeness/traits.js";
import { findSamePicture } from "./merging.js";
import { findStored, publish } from "./publish.js";
import { clearPending, markPending, newAttempt, removeAttempt, settleAttempt } from "./removal.js";
import { putFile, putVariant, transformsFor, type Variants, type Writing } from "./variants.js";

export interface Insertion extends Writing {
  /** The library's, which are for new content only. */
  variants: Variants | undefined;
  /** This insert's, which a stored entry gains too. */
  ownVariants: Variants | undefined;
  /** Gives a stored image whose fingerprint is this close, and whose pixels agree, in place of storing the new one. */
  mergeWithin: number | undefined;
  onId: ((id: string) => unknown) | undefined;
}

interface Inserted {
  entry: StoredEntry;
  isNew: boolean;
}

const MAX_TRIES = 3;

export async function insert(given: Insertion, intake: Intake): Promise<Inserted> {
  const { whole } = intake;
  const contentId = whole && (await idOf(whole));
  let toldId: string | undefined;
  function onId(id: string): void {
    if (!toldId) notify(given.onId, id);
    toldId = id;
  }

  let job = { ...given, onId };
  for (let tries = 1; ; tries++) {
    const { entry, isNew } = await findOrStore(job, intake, contentId);
    onId(entry.id);
    if (isNew || !job.ownVariants) return { entry, isNew };
    const bytes = entry.id === contentId ? whole : undefined;
    const completed = await addVariants(job, entry, job.ownVariants, bytes);
    if (completed) return { entry: completed, isNew };
    // It can be stored again only from its own bytes, and under the id that was told.
    if (!bytes || tries === MAX_TRIES)
      throw new S3SeamError("STORAGE_CONFLICT", "The entry was deleted while its variants were made. Insert it again.");
    job = { ...job, mergeWithin: undefined };
  }
}

async function findOrStore(job: Insertion, intake: Intake, id: string | undefined): Promise<Inserted> {
  const { layout, signal } = job;
  const call = { signal };
  const attempt: Attempt = { attempt: newAttempt(), id };
  const known = attempt.id && (await findStored(layout, attempt.id, call));
  if (known) return { entry: known, isNew: false };

  let mayBeVisible = false;
  let entry: StoredEntry | undefined;
  try {
    await layout.store.put(layout.pendingKey(attempt.attempt), "", call);
    entry = await build(job, intake, attempt);
    if (entry.attempt === attempt.attempt) {
      await markPending(layout, attempt, call);
      const index = (key: string, partSignal: AbortSignal): Promise<unknown> =>
        layout.store.put(key, "", { signal: partSignal });
      await scheduleParts(layout.indexKeys(attempt).values(), index, { concurrency: 6, signal });
      mayBeVisible = true;
      entry = await publish(layout, entry);
    }
  } catch (error) {
    // A write whose reply was lost may have made the entry visible. Then only a sweep can tell what to keep.
    if (!mayBeVisible) await removeAttempt(layout, attempt, {}).catch(ignore);
    throw error;
  }
  const isNew = entry.attempt === attempt.attempt;
  // What fails here is left to a sweep.
  if (isNew) await clearPending(layout, attempt.attempt, {}).catch(ignore);
  else await (mayBeVisible ? settleAttempt : removeAttempt)(layout, attempt, {}).catch(ignore);
  return { entry, isNew };
}

/** Stores the files and returns their entry, unless another turns out to stand for the same content. */
async function build(job: Insertion, intake: Intake, attempt: Attempt): Promise<StoredEntry> {
  const { layout, signal, mergeWithin } = job;
  const call = { signal };
  const { whole, contentType, extension } = intake;
  const folder = layout.filesFolder(attempt.attempt);
  const putOriginal = (body: Body): Promise<StoredFile> =>
    putFile(job, `${folder}original`, { body, contentType, extension });
  let original: StoredFile | undefined;
  let input: MediaInput;
  if (whole) input = inputInMemory(intake, whole);
  else {
    const hashed = hashing(intake.chunks);
    original = await putOriginal(hashed.chunks);
    attempt.id = hashed.id();
    const known = await findStored(layout, attempt.id, call);
    if (known) return known;
    input = inputInStore({ ...intake, size: original.size }, layout.store, original.key, {
      ...call,
      storeId: original.storeId,
    });
  }
  const id = attempt.id as string;
  // Only a merge could give another.
  if (mergeWithin === undefined || input.kind !== "image") job.onId?.(id);

  const { inspected, fingerprint, look } = await appearanceOf(job, input, signal);
  const facts = factsOf(inspected ?? {});
  // A recording of sound alone comes in the same containers as video.
  if (input.kind === "video" && inspected && !facts.width) input = { ...input, kind: "audio" };
  const { kind, size } = input;
  const file = { kind, contentType, size, ...facts };
  const own = await transformsFor(job.ownVariants, file);

  // A crop is in this file's pixels, which a copy of another size does not have.
  if (fingerprint && mergeWithin !== undefined && !own.some(([, { crop }]) => crop)) {
    const same = await findSamePicture(job, { id, fingerprint, input, facts }, mergeWithin);
    if (same) return same;
  }
  attempt.fingerprint = fingerprint;
  attempt.traits = look && traitsOf(look);
  job.onId?.(id);

  const variants: StoredEntry["variants"] = {};
  let byTransform: StoredEntry["byTransform"];
  for (const [name, transform] of new Map([...(await transformsFor(job.variants, file)), ...own])) {
    const variant = await putVariant(job, folder + name, input, transform);
    variants[name] = variant;
    byTransform = { [toQuery(transform)]: variant, ...byTransform };
  }
  original ??= await putOriginal(whole as Body);
  return defined({
    version: 1,
    id,
    attempt: attempt.attempt,
    kind,
    createdAt: Date.now(),
    fingerprint,
    traits: attempt.traits,
    original: { ...original, ...facts },
    variants,
    byTransform,
  });
}
