// A small colour copy of a drawing, and how two of them compare.
import { type Box, cut, type Plane, within } from "./plane.js";

const SKETCH_SIDE = 32;
const CELLS = SKETCH_SIDE * SKETCH_SIDE;
/** The very edge of a box is blended with what was trimmed off. */
const INSIDE: Box = [0.03, 0.03, 0.97, 0.97];
/** The most that a cell of two sketches may differ: in levels, and besides as a share of the contrast around it. */
const MAX_DIFFERENCE = 18;
const MAX_SHARE_OF_CONTRAST = 0.32;

/** Red, then green, then blue. */
export function sketchOf(colours: Plane[], box: Box): Uint8Array<ArrayBuffer> {
  const sketch = new Uint8ClampedArray(colours.length * CELLS);
  for (const [index, plane] of colours.entries())
    sketch.set(cut(plane, within(box, INSIDE), SKETCH_SIDE), index * CELLS);
  return new Uint8Array(sketch.buffer);
}

/** Unlike the mismatch, it falls steadily as two sketches come into line. */
export function squaredError(one: Uint8Array, other: Uint8Array): number {
  let sum = 0;
  for (let at = 0; at < one.length; at++) sum += ((one[at] as number) - (other[at] as number)) ** 2;
  return sum;
}

/** The largest difference of a cell, as a share of what noise and a slight shift would explain. */
export function mismatchOf(one: Uint8Array, other: Uint8Array): number {
  let worst = 0;
  for (let at = 0; at < one.length; at++) {
    const difference = Math.abs((one[at] as number) - (other[at] as number));
    if (difference <= worst * MAX_DIFFERENCE) continue;
    const contrast = Math.min(contrastAround(one, at % CELLS), contrastAround(other, at % CELLS));
    worst = Math.max(worst, difference / (MAX_DIFFERENCE + contrast * MAX_SHARE_OF_CONTRAST));
  }
  return worst;
}

/** In the colour that has the most, since compression lets an edge in one bleed into the others. */
function contrastAround(sketch: Uint8Array, cell: number): number {
  const [column, row] = [cell % SKETCH_SIDE, Math.floor(cell / SKETCH_SIDE)];
  let contrast = 0;
  for (let colour = 0; colour < sketch.length; colour += CELLS) {
    let [low, high] = [255, 0];
    for (let y = Math.max(row - 1, 0); y <= Math.min(row + 1, SKETCH_SIDE - 1); y++) {
      for (let x = Math.max(column - 1, 0); x <= Math.min(column + 1, SKETCH_SIDE - 1); x++) {
        low = Math.min(low, sketch[colour + y * SKETCH_SIDE + x] as number);
        high = Math.max(high, sketch[colour + y * SKETCH_SIDE + x] as number);
      }
    }
    contrast = Math.max(contrast, high - low);
  }
  return contrast;
}
