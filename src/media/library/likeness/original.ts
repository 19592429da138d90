// An entry of the first release has only the fingerprint of its whole picture. So the query works out what that would be,
// had it not been framed, cropped or captioned. What a crop or a caption hid is filled in from the edge of what is left.
import { BANDS, bandPrefix, marginsOf, SIDE } from "../fingerprint.js";
import { afterCrop, beforeCrop, type Crop, USUAL_CROPS } from "./crops.js";
import { closestView, EDITED_DISTANCE, type Lookup, type View, viewOf } from "./lookup.js";
import { type Box, cut, type Plane, within } from "./plane.js";
import { certaintyOf, type Guess, likeliestFolders } from "./probes.js";

const CAPTIONS: Crop[] = [
  [0, 0.15, 0, 0],
  [0, 0, 0, 0.15],
  [0, 0.15, 0, 0.15],
];
const NOISE = 0.2;
const GUESS_SIDE = 32;
/** A frame that was found is far likelier than any one crop or caption. */
const UNFRAMED_WEIGHT = 8;
/** One band is enough to find an entry, so each further one of a view is worth this share of the last. */
const NEXT_BAND_WEIGHT = 0.5;

export function originalLookup(gray: Plane, subjects: Box[], count: number): Lookup {
  const subject = subjects.at(-1) as Box;
  const copy = cut(gray, subject, SIDE);
  const restored = (plane: Plane, crop: Crop): Plane => cut(plane, beforeCrop(crop), GUESS_SIDE);
  const originals = [
    ...subjects.slice(1).map((box) => ({ box, weight: UNFRAMED_WEIGHT, plane: cut(gray, box, SIDE) })),
    ...USUAL_CROPS.map((crop) => ({ box: within(subject, beforeCrop(crop)), weight: 1, plane: restored(copy, crop) })),
    ...CAPTIONS.map((crop) => ({ box: subject, weight: 1, plane: restored(cut(copy, afterCrop(crop), SIDE), crop) })),
  ];
  const views = originals.flatMap(({ box, weight, plane }) => {
    const margins = marginsOf(plane);
    return margins ? [viewOf(margins, { box, weight, noise: NOISE })] : [];
  });
  return {
    covers: "whole",
    minDistance: EDITED_DISTANCE,
    folders: likeliestFolders(views.flatMap(bandGuesses), count),
    sight: (hashes) => hashes.map((hash) => closestView(views, hash)),
  };
}

function bandGuesses({ margins, weight }: View): Guess[] {
  return Array.from({ length: BANDS }, (_, band) => ({
    prefix: bandPrefix(band),
    margins: margins.filter((_, bit) => bit % BANDS === band),
  }))
    .sort((one, other) => certaintyOf(other.margins) - certaintyOf(one.margins))
    .map((band, rank) => ({ ...band, weight: weight * NEXT_BAND_WEIGHT ** rank }));
}
