// A photograph is filed by the fingerprint of its centre, which a crop or a caption is least likely to touch. Either of
// the stored picture and the query may be the cropped one, so both guess at the other, and they meet halfway.
import { bandsOf, bitsApart, formatBands, marginsOf, parseBands } from "../fingerprint.js";
import { afterCrop, beforeCrop, everyCrop, USUAL_CROPS } from "./crops.js";
import {
  closestView,
  EDITED_DISTANCE,
  type Lookup,
  leadingBits,
  type Sighting,
  type Traits,
  type View,
  viewOf,
} from "./lookup.js";
import { type Box, cut, type Plane, settle, WHOLE, within } from "./plane.js";
import { likeliestFolders } from "./probes.js";

const FOLDER = "photographs/";
/** Each costs an insert one write. */
const FILED_FOLDERS = 4;
const CENTRE: Box = [0.15, 0.15, 0.85, 0.85];
const CENTRE_SIDE = 32;
/** There are many guesses, so they are made small, from a small copy. */
const GUESS_SIDE = 16;
const COPY_SIDE = 48;
const NOISE = 0.06;
/** Relative to the guess that this picture was cut from the other by an unusual crop. */
const WEIGHTS = { uncropped: 100, usual: 10, otherIsCropped: 0.5 };
/** Only a guess that comes this close is worth moving to where it fits best, and only this many are. */
const MAX_GUESS_DISTANCE = 40;
const MAX_SETTLED = 16;
/** Centres that are further apart show two pictures, however alike their frames or captions make them. */
const MAX_CENTRE_DISTANCE = 32;

export function photographTraits(gray: Plane, subject: Box): Traits | undefined {
  const bands = centreOf(gray, subject);
  if (!bands) return undefined;
  return { box: subject, hash: formatBands(bands), folders: foldersFor(viewsOf(gray, [subject]), FILED_FOLDERS) };
}

export function photographLookup(gray: Plane, subjects: Box[], count: number): Lookup {
  const views = viewsOf(gray, subjects);
  function settled({ hash, box }: Sighting): Sighting {
    const best = settle(box, [0.02, 0.01], (moved) => centreDistance(gray, moved, hash));
    return { hash, box: best.box, distance: best.cost };
  }
  return {
    covers: "subject",
    minDistance: EDITED_DISTANCE,
    folders: foldersFor(views, count),
    sight: (hashes) =>
      hashes
        .map((hash) => closestView(views, hash))
        .filter(({ distance }) => distance <= MAX_GUESS_DISTANCE)
        .sort((one, other) => one.distance - other.distance)
        .map((sighting, rank) => (rank < MAX_SETTLED ? settled(sighting) : sighting)),
  };
}

export function showsPhotograph(gray: Plane, box: Box, hash: string): boolean {
  return centreDistance(gray, box, hash) <= MAX_CENTRE_DISTANCE;
}

function centreOf(gray: Plane, box: Box): number[] | undefined {
  const margins = marginsOf(cut(gray, within(box, CENTRE), CENTRE_SIDE));
  return margins && bandsOf(margins);
}

function centreDistance(gray: Plane, box: Box, hash: string): number {
  const bands = centreOf(gray, box);
  return bands ? bitsApart(bands, parseBands(hash)) : Infinity;
}

/** Each subject as it is, and the last one before and after each crop. */
function viewsOf(gray: Plane, subjects: Box[]): View[] {
  const crops = [
    ...USUAL_CROPS.map((crop) => ({ crop, weight: WEIGHTS.usual })),
    ...everyCrop().map((crop) => ({ crop, weight: 1 })),
  ];
  const others = crops.flatMap(({ crop, weight }) => [
    { box: beforeCrop(crop), weight },
    { box: afterCrop(crop), weight: weight * WEIGHTS.otherIsCropped },
  ]);
  return subjects.flatMap((subject) => {
    const copy = cut(gray, subject, COPY_SIDE);
    const guesses = [{ box: WHOLE, weight: WEIGHTS.uncropped }, ...(subject === subjects.at(-1) ? others : [])];
    return guesses.flatMap(({ box, weight }) => {
      const margins = marginsOf(cut(copy, within(box, CENTRE), GUESS_SIDE));
      return margins ? [viewOf(margins, { box: within(subject, box), weight, noise: NOISE })] : [];
    });
  });
}

function foldersFor(views: View[], count: number): string[] {
  const guesses = views.map((view) => leadingBits(FOLDER, view));
  return likeliestFolders(guesses, count);
}
