// What the three indexes have in common. Each files a hash of 128 bits under folders that are named for 16 bits.
import { BITS, bandsOf, bitsApart, type Margins, parseBands } from "../fingerprint.js";
import { type Box, WHOLE } from "./plane.js";
import type { Guess } from "./probes.js";

/** The least for a photograph that fits only in part. Up to 8 is left for those that look the same as a whole. */
export const EDITED_DISTANCE = 9;

/** What an entry keeps, beside its fingerprint, to be found by. It is stored, so how a hash is made must not change. */
export interface Traits {
  /** Where the picture is, inside any frame or margin. */
  box: Box;
  /** The fingerprint of the centre of a photograph's box, or the hash of a drawing's box. */
  hash: string;
  /** Those that it is filed under. */
  folders: string[];
  /** Only a drawing has one. In base64. */
  sketch?: string;
  /** The width over the height of a drawing's box. */
  shape?: number;
}

/** How a query searches one index. */
export interface Lookup {
  /** What the box of a sighting stands for: all of the stored picture, or the box of its traits. */
  covers: "whole" | "subject";
  /** The least distance that a match is given. */
  minDistance: number;
  folders: string[];
  /** Takes the hashes that the folders hold. */
  sight(hashes: string[]): Sighting[];
}

/** Where in the query a stored hash fits best, and in how many bits it differs there. */
export interface Sighting {
  hash: string;
  box: Box;
  distance: number;
}

/** A guess at where the stored picture lies in the query, with the hash that it would then have. */
export interface View {
  box: Box;
  /** How likely it is, relative to the others. */
  weight: number;
  bands: number[];
  /** In units of the noise that they are expected to have. */
  margins: Margins;
}

/** `noise` is a share of the usual margin of the later half of the bits. */
export function viewOf(margins: Margins, { box, weight, noise }: { box: Box; weight: number; noise: number }): View {
  const unit = (noise * margins.slice(BITS / 2).reduce((sum, margin) => sum + Math.abs(margin), 0)) / (BITS / 2) || 1;
  return { box, weight, bands: bandsOf(margins), margins: margins.map((margin) => margin / unit) };
}

/** In a fingerprint those are the slowest waves, which a small shift leaves alone. */
export function leadingBits(prefix: string, { margins, weight }: View): Guess {
  return { prefix, weight, margins: margins.slice(0, 16) };
}

export function closestView(views: View[], hash: string): Sighting {
  const bands = parseBands(hash);
  let closest = { hash, box: WHOLE, distance: Infinity };
  for (const view of views) {
    const distance = bitsApart(view.bands, bands);
    if (distance < closest.distance) closest = { hash, box: view.box, distance };
  }
  return closest;
}
