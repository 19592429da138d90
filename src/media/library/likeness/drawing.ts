// Logos, flags and text are made of a few flat colours. Most of their waves are zero, so a fingerprint is noise or
// missing, and many differ in colour alone. They are filed by a hash that sees colour, and compared by a sketch.
import { fromBase64, toBase64 } from "../../../core/bytes/bytes.js";
import { BITS, formatBands, type Margins } from "../fingerprint.js";
import type { Look } from "./look.js";
import { closestView, type Lookup, leadingBits, type Traits, type View, viewOf } from "./lookup.js";
import { type Box, cut, type Plane, settle } from "./plane.js";
import { likeliestFolders } from "./probes.js";
import { mismatchOf, sketchOf, squaredError } from "./sketch.js";
import { trimsOf } from "./trim.js";

const FOLDER = "drawings/";
const HASHED_SIDE = 8;
const NOISE = 0.05;
/** A box that is a pixel out explains up to this much mismatch. */
const MAX_SETTLED_MISMATCH = 3;
const MAX_STRETCH = 1.15;

type ColourLook = Pick<Look, "shape"> & { colours: Plane[] };

export function drawingTraits({ colours, shape }: ColourLook): Traits | undefined {
  const box = trimsOf(colours).at(-1);
  if (!box) return undefined;
  const view = drawingView(colours, box);
  const folders = likeliestFolders([leadingBits(FOLDER, view)], 1);
  const sketch = toBase64(sketchOf(colours, box));
  return { box, hash: formatBands(view.bands), folders, sketch, shape: shape && shapeOf(box, shape) };
}

export function drawingLookup(colours: Plane[], subjects: Box[], count: number): Lookup {
  const views = [...trimsOf(colours), ...subjects.slice(1)].map((box) => drawingView(colours, box));
  const guesses = views.map((view) => leadingBits(FOLDER, view));
  return {
    covers: "subject",
    minDistance: 0,
    folders: likeliestFolders(guesses, count),
    sight: (hashes) => hashes.map((hash) => closestView(views, hash)),
  };
}

export function showsDrawing({ colours, shape }: ColourLook, box: Box, traits: Traits): boolean {
  const stored = fromBase64(traits.sketch as string);
  const mismatchIn = (place: Box): number => mismatchOf(stored, sketchOf(colours, place));
  // A plain copy has the drawing just where the stored one has, however noise has moved the edges of its trims.
  if (mismatchIn(traits.box) <= 1) return true;
  // Two stripes of a flag with three look like a flag with two, but for their shape.
  const stretch = shape && traits.shape ? shapeOf(box, shape) / traits.shape : 1;
  if (Math.max(stretch, 1 / stretch) > MAX_STRETCH || mismatchIn(box) > MAX_SETTLED_MISMATCH) return false;
  return mismatchIn(settle(box, [0.01, 0.004], (place) => squaredError(stored, sketchOf(colours, place))).box) <= 1;
}

function shapeOf([left, top, right, bottom]: Box, whole: number): number {
  return (whole * (right - left)) / (bottom - top);
}

function drawingView(colours: Plane[], box: Box): View {
  return viewOf(hashOf(colours, box), { box, weight: 1, noise: NOISE });
}

/** Each bit is the sign of a sum of all the cells, half of them negated. Unlike a wave, it is no more often zero for stripes. */
function hashOf(colours: Plane[], box: Box): Margins {
  const cells = colours.flatMap((plane) => [...cut(plane, box, HASHED_SIDE)]);
  const mean = cells.reduce((sum, level) => sum + level) / cells.length;
  // Stored hashes depend on this sequence, which is xorshift32.
  let state = 0x9e3779b9;
  return Array.from({ length: BITS }, () => {
    let sum = 0;
    for (const level of cells) {
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
      sum += state < 0 ? mean - level : level - mean;
    }
    return sum;
  });
}
