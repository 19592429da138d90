// What people do to a picture before they post it again. Each edit draws its sizes, colours and words from `random`.
import sharp from "sharp";
import { sampleBytes } from "../tooling/bodies.mjs";

const WORDS = "when you finally see the weekend coming and nobody told me it would look like this again today".split(
  " ",
);

export function randomFrom(seed) {
  const bytes = sampleBytes(8192, seed);
  let used = 0;
  const between = (low, high) => low + ((high - low) * bytes[used++ % bytes.length]) / 255;
  const whole = (low, high) => Math.min(Math.floor(between(low, high + 1)), Math.floor(high));
  const pick = (...choices) => choices[whole(0, choices.length - 1)];
  const words = (count) => Array.from({ length: count }, () => pick(...WORDS)).join(" ");
  return { between, whole, pick, words };
}

export const svg = (width, height, body) =>
  Buffer.from(`<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">${body}</svg>`);
export const rect = (x, y, width, height, fill, more = "") =>
  `<rect x="${x}" y="${y}" width="${width}" height="${height}" fill="${fill}" ${more}/>`;
export const text = (x, y, size, fill, words, more = "") =>
  `<text x="${x}" y="${y}" font-family="sans-serif" font-size="${size}" fill="${fill}" ${more}>${words}</text>`;

const CENTRED = 'text-anchor="middle" font-weight="bold"';

/** As a site would keep it: scaled down and compressed. */
export async function posted(image, { between, whole, pick }) {
  const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
  const scaled = sharp(data, { raw: info }).resize(Math.round(info.width * between(0.6, 1)));
  return scaled.toFormat(pick("jpeg", "jpeg", "webp"), { quality: whole(55, 90), effort: 0 }).toBuffer();
}

function cropped({ open, size: { width, height } }, shares) {
  const [left, top, right, bottom] = shares.map((share, side) => Math.round(share * (side % 2 ? height : width)));
  return open().extract({ left, top, width: width - left - right, height: height - top - bottom });
}

const overlaid = ({ open, size }, body) => open().composite([{ input: svg(size.width, size.height, body) }]);

/** A feed or a chat, light or dark, with a status bar, an avatar, text and icons. */
export async function screenshot({ open, size }, { between, whole, pick, words }) {
  const [width, height] = [640, pick(1138, 1386, 1422)];
  const [page, ink, bar] = pick(
    ["#fff", "#111", "#fff"],
    ["#f0f2f5", "#222", "#075e54"],
    ["#000", "#eee", "#000"],
    ["#15202b", "#eee", "#253341"],
  );
  const inner = Math.round(Math.min(width * pick(1, 1, 0.92, 0.75), (height * 0.55 * size.width) / size.height));
  const tall = Math.round((inner * size.height) / size.width);
  const [left, top] = [Math.round((width - inner) * pick(0.5, 0.5, 0.85)), whole(250, height - tall - 240)];
  const icons = (y) =>
    [50, 130, 210, 590].map((x) => `<circle cx="${x}" cy="${y}" r="16" fill="none" stroke="${ink}" stroke-width="4"/>`);
  const screen = [
    rect(0, 0, width, height, page) + rect(0, 0, width, 120, bar) + rect(0, 120, width, 1, "#888"),
    text(30, 36, 22, ink, "9:41") + rect(570, 18, 44, 20, ink) + text(30, 98, 32, ink, words(2)),
    `<circle cx="50" cy="${top - 85}" r="28" fill="#d6598a"/>${text(92, top - 78, 22, ink, words(2))}`,
    text(20, top - 22, 23, ink, words(7)),
    ...icons(top + tall + 38),
    ...[0, 1, 2].map((line) => text(20, top + tall + 95 + line * 30, 23, ink, words(whole(4, 9)))),
    rect(0, height - 75, width, 75, bar),
    ...icons(height - 40),
  ];
  const radius = inner < width ? between(0, 24) : 0;
  const corners = svg(inner, tall, rect(0, 0, inner, tall, "#000", `rx="${radius}"`));
  const photograph = open().resize(inner, tall, { fit: "fill" }).ensureAlpha();
  const input = await photograph
    .composite([{ input: corners, blend: "dest-in" }])
    .raw()
    .toBuffer();
  const raw = { width: inner, height: tall, channels: 4 };
  return sharp(svg(width, height, screen.join(""))).composite([{ input, raw, left, top }]);
}

/** Each takes what `scaledDown` gives and a `randomFrom`, and gives a sharp pipeline. */
export const EDITS = {
  border({ open }, { pick, whole }) {
    const side = pick(10, whole(4, 30), whole(30, 100));
    const background = pick("#fff", "#000", "#888", "#d22", "#fd4");
    return open().extend({ left: side, top: side, right: side, bottom: side, background });
  },
  letterbox({ open, size: { width, height } }, { pick }) {
    const shapes = [1, 9 / 16, 4 / 5, 16 / 9, 21 / 9].filter((shape) => Math.abs(shape - width / height) > 0.1);
    const shape = pick(...shapes);
    const [across, down] = [height * shape - width, width / shape - height].map((n) => Math.max(n >> 1, 0));
    const background = pick("#000", "#000", "#fff");
    return open().extend({ left: across, right: across, top: down, bottom: down, background });
  },
  "caption in a bar"({ open, size: { width, height } }, { between, pick, words }) {
    const bar = Math.round(height * between(0.1, 0.3));
    const [[background, ink], side] = [pick(["#fff", "#000"], ["#000", "#fff"]), pick("top", "bottom")];
    const size = Math.min(bar / 3, width / 18);
    const lines = [0.42, 0.82].map((y) => text(width / 2, bar * y, size, ink, words(5), CENTRED));
    const input = svg(width, bar, lines.join(""));
    return open()
      .extend({ [side]: bar, background })
      .composite([{ input, left: 0, top: side === "top" ? 0 : height }]);
  },
  "caption in outlined letters"(picture, { between, pick, words }) {
    const { width, height } = picture.size;
    const size = Math.min(width, height) * between(0.07, 0.12);
    const outline = `${CENTRED} stroke="#000" stroke-width="${size / 8}" paint-order="stroke"`;
    const [top, bottom] = [size * 1.2, height - size * 0.5];
    const line = (y) => text(width / 2, y, size, "#fff", words(3).toUpperCase(), outline);
    return overlaid(picture, pick([top], [bottom], [top, bottom]).map(line).join(""));
  },
  "caption on a shaded strip"(picture, { between, pick, words }) {
    const { width, height } = picture.size;
    const strip = height * between(0.07, 0.16);
    const top = (height - strip) * pick(1, 1, 0, between(0.2, 0.9));
    const caption = text(width / 2, top + strip * 0.65, strip * 0.45, "#fff", words(4), CENTRED);
    return overlaid(picture, rect(0, top, width, strip, "#000", `opacity="${between(0.4, 0.7)}"`) + caption);
  },
  "crop of 5% from every side": (picture) => cropped(picture, [0.05, 0.05, 0.05, 0.05]),
  "crop of 10% from every side": (picture) => cropped(picture, [0.1, 0.1, 0.1, 0.1]),
  "crop of 10% from one side": (picture, { pick }) =>
    cropped(picture, pick([0.1, 0, 0, 0], [0, 0.1, 0, 0], [0, 0, 0.1, 0], [0, 0, 0, 0.1])),
  "crop of 10% from a corner": (picture, { pick }) =>
    cropped(picture, pick([0.1, 0.1, 0, 0], [0, 0.1, 0.1, 0], [0, 0, 0.1, 0.1], [0.1, 0, 0, 0.1])),
  "crop of up to 10% from each side": (picture, { between }) =>
    cropped(picture, [between(0, 0.1), between(0, 0.1), between(0, 0.1), between(0, 0.1)]),
  "phone screenshot": screenshot,
};
