/** One channel of a picture that has been squeezed to a square, row by row. */
export type Plane = Float64Array;

/** A rectangle, in shares of a picture's width and height. It may reach outside the picture. */
export type Box = [left: number, top: number, right: number, bottom: number];

export const WHOLE: Box = [0, 0, 1, 1];

/** Where `inner`, which is in shares of `outer`, lies in the picture. */
export function within([left, top, right, bottom]: Box, inner: Box): Box {
  return inner.map((share, side) => (side % 2 ? top + share * (bottom - top) : left + share * (right - left))) as Box;
}

export function areaOf([left, top, right, bottom]: Box): number {
  return (right - left) * (bottom - top);
}

/** A part of the plane, scaled to `side` by `side`. Past the plane's edge, its last pixels are repeated. */
export function cut(plane: Plane, [left, top, right, bottom]: Box, side: number): Plane {
  const turned = scaleAndTurn(plane, Math.sqrt(plane.length), [top, bottom], side);
  return scaleAndTurn(turned, side, [left, right], side);
}

/** Averages a span of rows into `count` of them. Those become columns, so a second call does the other direction. */
function scaleAndTurn(values: Float64Array, width: number, [from, to]: [number, number], count: number): Float64Array {
  const height = values.length / width;
  const step = ((to - from) * height) / count;
  const scaled = new Float64Array(count * width);
  for (let cell = 0; cell < count; cell++) {
    const start = from * height + cell * step;
    for (let y = Math.floor(start); y < start + step; y++) {
      const weight = (Math.min(y + 1, start + step) - Math.max(y, start)) / step;
      const row = Math.min(Math.max(y, 0), height - 1) * width;
      for (let x = 0; x < width; x++) (scaled[x * count + cell] as number) += weight * (values[row + x] as number);
    }
  }
  return scaled;
}

/** Moves one side of the box at a time, by ever smaller shares of its size, while that lowers the cost. */
export function settle(start: Box, steps: number[], costOf: (box: Box) => number): { box: Box; cost: number } {
  let best = { box: start, cost: costOf(start) };
  for (const step of steps) {
    for (let side = 0; side < 4; side++) {
      for (const move of [step, -step]) {
        const box = within(best.box, WHOLE.map((share, index) => (index === side ? share + move : share)) as Box);
        const cost = costOf(box);
        if (cost >= best.cost) continue;
        best = { box, cost };
        break;
      }
    }
  }
  return best;
}
