import type { Plane } from "./plane.js";

/** Enough to place a photograph's edges in a phone's screenshot to about 1%. */
export const LOOK_SIDE = 256;

/** A picture as it is searched for parts. */
export interface Look {
  gray: Plane;
  /** Red, green and blue, if the engine gives them. */
  colours?: Plane[];
  /** Its width over its height before it was squeezed, if the engine tells. */
  shape?: number;
}

/** A picture is put on black if this share of what it shows is so light that it would be lost on white. */
const LIGHT_SHARE = 0.9;
const LIGHT_LEVEL = 225;

/** From red, green, blue and opacity, a byte each. */
export function lookOf(pixels: Uint8Array): Look {
  const backdrop = isLight(pixels) ? 0 : 255;
  const gray = new Float64Array(pixels.length / 4);
  const colours = [0.299, 0.587, 0.114].map((brightness, channel) => {
    const plane = new Float64Array(gray.length);
    for (let at = 0; at < plane.length; at++) {
      const opacity = (pixels[at * 4 + 3] as number) / 255;
      const level = (pixels[at * 4 + channel] as number) * opacity + backdrop * (1 - opacity);
      plane[at] = level;
      (gray[at] as number) += level * brightness;
    }
    return plane;
  });
  return { gray, colours };
}

function isLight(pixels: Uint8Array): boolean {
  let [shown, light] = [0, 0];
  for (let at = 0; at < pixels.length; at += 4) {
    const opacity = pixels[at + 3] as number;
    shown += opacity;
    if (Math.min(pixels[at] as number, pixels[at + 1] as number, pixels[at + 2] as number) > LIGHT_LEVEL)
      light += opacity;
  }
  return light > shown * LIGHT_SHARE;
}
