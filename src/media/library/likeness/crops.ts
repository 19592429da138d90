import type { Box } from "./plane.js";

/** The share that was cut from each side. */
export type Crop = [left: number, top: number, right: number, bottom: number];

/** Even ones, from each side, and from each corner. */
export const USUAL_CROPS: Crop[] = [
  [0.05, 0.05, 0.05, 0.05],
  [0.1, 0.1, 0.1, 0.1],
  [0.1, 0, 0, 0],
  [0, 0.1, 0, 0],
  [0, 0, 0.1, 0],
  [0, 0, 0, 0.1],
  [0.1, 0.1, 0, 0],
  [0, 0.1, 0.1, 0],
  [0, 0, 0.1, 0.1],
  [0.1, 0, 0, 0.1],
];

/** Every way to cut nothing, 5% or 10% from each side. */
export function everyCrop(): Crop[] {
  return Array.from(
    { length: 81 },
    (_, index) => [1, 3, 9, 27].map((unit) => (Math.floor(index / unit) % 3) * 0.05) as Crop,
  );
}

/** What the crop leaves of a picture. */
export function afterCrop([left, top, right, bottom]: Crop): Box {
  return [left, top, 1 - right, 1 - bottom];
}

/** Where the edges of a picture were before the crop. */
export function beforeCrop([left, top, right, bottom]: Crop): Box {
  const [width, height] = [1 - left - right, 1 - top - bottom];
  return [-left / width, -top / height, 1 + right / width, 1 + bottom / height];
}
