// Chooses between treating a picture as a photograph and as a drawing.
import { drawingLookup, drawingTraits, showsDrawing } from "./drawing.js";
import { flatnessOf } from "./flatness.js";
import type { Look } from "./look.js";
import type { Lookup, Traits } from "./lookup.js";
import { originalLookup } from "./original.js";
import { photographLookup, photographTraits, showsPhotograph } from "./photograph.js";
import type { Box } from "./plane.js";
import { subjectsOf } from "./subject.js";

const DRAWING_FLATNESS = 0.55;
/** A copy's flatness is not quite its original's, so a query that is this near to the limit searches as both. */
const FLATNESS_DOUBT = 0.2;

export function traitsOf({ gray, colours, shape }: Look): Traits | undefined {
  const subject = subjectsOf(gray).at(-1) as Box;
  if (flatnessOf(gray, subject) < DRAWING_FLATNESS) return photographTraits(gray, subject);
  return colours && drawingTraits({ colours, shape });
}

/** They list 24 folders at most. */
export function lookupsFor({ gray, colours }: Look): Lookup[] {
  const subjects = subjectsOf(gray);
  const excess = flatnessOf(gray, subjects.at(-1) as Box) - DRAWING_FLATNESS;
  if (excess > FLATNESS_DOUBT) return colours ? [drawingLookup(colours, subjects, 12)] : [];
  const asPhotograph = (count: number): Lookup[] => [
    photographLookup(gray, subjects, count),
    originalLookup(gray, subjects, count),
  ];
  if (!colours || excess < -FLATNESS_DOUBT) return asPhotograph(12);
  return [...asPhotograph(10), drawingLookup(colours, subjects, 4)];
}

/** Whether the query has the stored picture at `box`. Without its colours, a drawing cannot be turned down. */
export function shows({ gray, colours, shape }: Look, box: Box, traits: Traits): boolean {
  if (!traits.sketch) return showsPhotograph(gray, box, traits.hash);
  return !colours || showsDrawing({ colours, shape }, box, traits);
}
