// Flat pictures, in families whose members are as alike as different pictures get: one layout in other colours, one
// badge with another letter, one page with other words.
import sharp from "sharp";
import { randomFrom, rect, svg, text } from "./reposts.mjs";

const [RED, WHITE, BLUE, GREEN, YELLOW, BLACK] = ["#ce1126", "#fff", "#003893", "#007a3d", "#fcd116", "#000"];
const disc = (x, y, radius, fill) => `<circle cx="${x}" cy="${y}" r="${radius}" fill="${fill}"/>`;
const path = (steps, fill) => `<path d="${steps}" fill="${fill}" fill-rule="evenodd"/>`;
const png = (width, height, body) =>
  sharp(svg(width, height, body))
    .png()
    .toBuffer();

/** On a field of 600 by 400, which has the first colour. */
const LAYOUTS = {
  "three stripes across": (two, three) => rect(0, 133, 600, 134, two) + rect(0, 267, 600, 133, three),
  "three stripes down": (two, three) => rect(200, 0, 200, 400, two) + rect(400, 0, 200, 400, three),
  "two stripes": (two) => rect(0, 200, 600, 200, two),
  cross: (two) => rect(180, 0, 80, 400, two) + rect(0, 160, 600, 80, two),
  disc: (two) => disc(300, 200, 120, two),
  triangle: (two, three) => rect(0, 200, 600, 200, two) + path("M0 0 300 200 0 400z", three),
};
const PALETTES = [
  [BLUE, WHITE, RED],
  [GREEN, WHITE, RED],
  [RED, WHITE, BLUE],
  [BLACK, RED, YELLOW],
  [WHITE, BLUE, RED],
  [BLUE, YELLOW, RED],
];

/** On a field of 400 by 400. */
const MARKS = {
  ring: (fill) => path("M200 40a160 160 0 1 0 1 0zM200 110a90 90 0 1 0 1 0z", fill),
  triangle: (fill) => path("M200 50 360 340H40z", fill),
  star: (fill) => path("M200 30 240 155H370L265 232 305 357 200 280 95 357 135 232 30 155H160z", fill),
  plus: (fill) => path("M160 50h80v110h110v80H240v110h-80V240H50v-80h110z", fill),
  bars: (fill) => [0, 1, 2].map((bar) => rect(70 + bar * 95, 250 - bar * 90, 70, 90 + bar * 90, fill)).join(""),
  dots: (fill) => disc(120, 200, 70, fill) + disc(280, 200, 70, fill),
  ...Object.fromEntries(
    [..."EFPR"].map((letter) => [
      `badge ${letter}`,
      (fill) =>
        rect(50, 50, 300, 300, "none", `rx="50" stroke="${fill}" stroke-width="24"`) +
        text(200, 275, 210, fill, letter, 'text-anchor="middle" font-weight="bold"'),
    ]),
  ),
  ...Object.fromEntries(
    ["Acme", "Acne", "Nova"].map((word) => [word, (fill) => text(30, 235, 110, fill, word, 'font-weight="bold"')]),
  ),
};

const marksIn = (fill, backdrop = "") =>
  Object.entries(MARKS).map(([name, mark]) => [`${name} in ${fill}`, png(400, 400, backdrop + mark(fill))]);

function page(number) {
  const { words } = randomFrom(`page ${number}`);
  const lines = Array.from({ length: number % 2 ? 30 : 6 }, (_, line) =>
    text(40, 60 + line * 24, 15, BLACK, words(10)),
  );
  return [`page ${number}`, png(600, 850, rect(0, 0, 600, 850, WHITE) + lines.join(""))];
}

/** For each kind, pairs of a name and a promised PNG. */
export const drawings = () => ({
  flag: Object.entries(LAYOUTS).flatMap(([name, layout]) =>
    PALETTES.map(([one, ...others]) => [
      `${name} in ${one} ${others}`,
      png(600, 400, rect(0, 0, 600, 400, one) + layout(...others)),
    ]),
  ),
  logo: [...marksIn("#e8590c"), ...marksIn("#7048e8", rect(0, 0, 400, 400, WHITE))],
  "white on transparent": marksIn(WHITE),
  "page of text": Array.from({ length: 10 }, (_, number) => page(number)),
});
