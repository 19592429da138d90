import { type Box, cut, type Plane } from "./plane.js";

/** Levels this close are one flat colour, and those this far apart are two. */
const FLAT_STEP = 3;
const EDGE_STEP = 32;

/**
 * Of the pairs of pixels some way apart with no edge between them, the share that have one level. A drawing's is near 1.
 * A photograph's is near 0, since even its smooth parts shade into each other.
 */
export function flatnessOf(gray: Plane, box: Box): number {
  const [side, apart] = [64, 6];
  const levels = cut(gray, box, side);
  let [flat, shaded] = [0, 0];
  for (let y = apart; y < side; y++) {
    for (let at = y * side + apart; at < (y + 1) * side; at++) {
      const step = Math.abs((levels[at] as number) - (levels[at - apart * side - apart] as number));
      if (step <= FLAT_STEP) flat++;
      else if (step < EDGE_STEP) shaded++;
    }
  }
  return flat / (flat + shaded || 1);
}
