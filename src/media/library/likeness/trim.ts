// Takes the plain margins off a drawing, so that a logo is the same however it is padded.
import { areaOf, type Box, type Plane } from "./plane.js";

/** Well above the ripples that compression puts around an edge. */
const CONTENT_STEP = 40;
const MAX_TRIMS = 4;

/** The whole, then what is left as each plain margin is taken off. None of them is blank. */
export function trimsOf(colours: Plane[]): Box[] {
  const side = Math.sqrt((colours[0] as Plane).length);
  const boxes: Box[] = [];
  let box: Box = [0, 0, side, side];
  while (boxes.length < MAX_TRIMS) {
    const inner = contentOf(colours, box);
    if (!inner) break;
    boxes.push(box.map((pixel) => pixel / side) as Box);
    if (areaOf(inner) === areaOf(box)) break;
    box = inner;
  }
  return boxes;
}

/** In pixels, what differs from the corner. A margin counts only if both sides have it: on one, it is a flag's stripe. */
function contentOf(colours: Plane[], box: Box): Box | undefined {
  const side = Math.sqrt((colours[0] as Plane).length);
  // Past the last trim, two pixels may be blended with the margin.
  const inset = areaOf(box) < side * side ? 2 : 0;
  const [left, top, right, bottom] = [box[0] + inset, box[1] + inset, box[2] - inset, box[3] - inset];
  let [x1, y1, x2, y2] = [side, side, 0, 0];
  for (const plane of colours) {
    const corner = plane[top * side + left] as number;
    for (let y = top; y < bottom; y++) {
      for (let x = left; x < right; x++) {
        if (Math.abs((plane[y * side + x] as number) - corner) < CONTENT_STEP) continue;
        x1 = Math.min(x1, x);
        y1 = Math.min(y1, y);
        x2 = Math.max(x2, x + 1);
        y2 = Math.max(y2, y + 1);
      }
    }
  }
  if (x1 >= x2) return undefined;
  if (x1 === left || x2 === right) [x1, x2] = [box[0], box[2]];
  if (y1 === top || y2 === bottom) [y1, y2] = [box[1], box[3]];
  return [x1, y1, x2, y2];
}
