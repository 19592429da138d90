// A search has two stages. The names in the index's folders propose entries, and each entry's traits then confirm it.

import { wholeNumber } from "../../core/options/arguments.js";
import type { CallOptions } from "../../stores/store.js";
import type { Appearance } from "./appearance.js";
import { bandFolders, distanceBetween } from "./fingerprint.js";
import type { Layout, StoredEntry } from "./layout.js";
import type { Look } from "./likeness/look.js";
import type { Lookup, Sighting } from "./likeness/lookup.js";
import { WHOLE, within } from "./likeness/plane.js";
import { lookupsFor, shows } from "./likeness/traits.js";

export const DEFAULT_MAX_DISTANCE = 24;

/** One page of a listing. A folder holds this many only for a picture that is stored in very many forms. */
const MAX_PER_FOLDER = 1000;
/** The entries that may be read and turned down, beyond `limit`. With 32 listings, a query stays under 50 requests. */
const SPARE_READS = 4;

interface Wanted {
  maxDistance: number;
  limit: number;
  except: string;
}

interface Match {
  entry: StoredEntry;
  distance: number;
}

/** What one lookup saw of an entry. */
type Lead = Sighting & Pick<Lookup, "covers"> & { id: string; bits: number };

export function checkDistance(name: string, value: number): number {
  return wholeNumber(name, value, 0, 40);
}

/** Closest first. Given a fingerprint alone, it lists that one's bands and compares nothing else. */
export async function findSimilar(
  layout: Layout,
  { fingerprint, look }: Appearance,
  wanted: Wanted,
  call: CallOptions,
): Promise<Match[]> {
  const { maxDistance, limit } = wanted;
  const lookups = [...(fingerprint ? [wholeLookup(fingerprint)] : []), ...(look ? lookupsFor(look) : [])];
  const useful = lookups.filter(({ minDistance }) => minDistance <= maxDistance);
  const candidates = await propose(layout, useful, wanted, call);

  const matches: Match[] = [];
  let reads = limit + SPARE_READS;
  while (candidates.length && matches.length < limit && reads) {
    const batch = candidates.splice(0, Math.min(limit - matches.length, reads)).map(async ([id, leads]) => {
      // An entry that is being inserted or deleted is in the index and not yet, or no longer, there.
      const entry = await layout.readEntry(id, call);
      if (!entry) return [];
      reads--;
      const lead = leads.find((each) => isConfirmed(each, entry, look));
      return lead ? [{ entry, distance: lead.distance }] : [];
    });
    matches.push(...(await Promise.all(batch)).flat());
  }
  return matches.sort((one, other) => one.distance - other.distance);
}

function wholeLookup(fingerprint: string): Lookup {
  return {
    covers: "whole",
    minDistance: 0,
    folders: bandFolders(fingerprint),
    sight: (hashes) => hashes.map((hash) => ({ hash, box: WHOLE, distance: distanceBetween(fingerprint, hash) })),
  };
}

/** Ids with their leads, each closest first. */
async function propose(
  layout: Layout,
  lookups: Lookup[],
  { maxDistance, except }: Wanted,
  call: CallOptions,
): Promise<[string, Lead[]][]> {
  const folders = new Set(lookups.flatMap((lookup) => lookup.folders));
  const listings = [...folders].map(async (folder) => [folder, await listFolder(layout, folder, call)] as const);
  const listed = new Map(await Promise.all(listings));

  const leads = lookups.flatMap(({ folders, sight, covers, minDistance }) => {
    const hashes = new Map(folders.flatMap((folder) => listed.get(folder) ?? []));
    hashes.delete(except);
    const sightings = new Map(sight([...new Set(hashes.values())]).map((sighting) => [sighting.hash, sighting]));
    return [...hashes].flatMap(([id, hash]) => {
      const seen = sightings.get(hash);
      if (!seen || seen.distance > maxDistance) return [];
      return [{ ...seen, id, covers, bits: seen.distance, distance: Math.max(seen.distance, minDistance) }];
    });
  });
  leads.sort((one, other) => one.distance - other.distance || one.bits - other.bits || (one.id < other.id ? -1 : 1));
  const byId = new Map<string, Lead[]>();
  for (const lead of leads) byId.set(lead.id, [...(byId.get(lead.id) ?? []), lead]);
  return [...byId];
}

async function listFolder(layout: Layout, folder: string, call: CallOptions): Promise<[id: string, hash: string][]> {
  const prefix = layout.indexFolder(folder);
  const filed: [string, string][] = [];
  for await (const { key } of layout.store.list({ ...call, prefix, limit: MAX_PER_FOLDER })) {
    const [, hash, id] = /^([\da-f]{32})\.([\da-f]{64})\./.exec(key.slice(prefix.length)) ?? [];
    if (hash && id) filed.push([id, hash]);
  }
  return filed;
}

/** Two screenshots of one app have close fingerprints, and so have two flags of one layout. Their traits differ. */
function isConfirmed({ box, covers }: Lead, { traits }: StoredEntry, look: Look | undefined): boolean {
  if (!traits || !look) return true;
  return shows(look, covers === "whole" ? within(box, traits.box) : box, traits);
}
