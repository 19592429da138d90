// A perceptual hash of 128 bits: whether each of an image's slowest cosine waves is above their median. Resizing and
// compression change the quick waves and leave these. Fingerprints are stored, so this is part of format 1.

export const SIDE = 64;
export const BANDS = 8;
export const BITS = 128;

/** For each bit, how far its measure is above the threshold. A bit with a small margin is the first to flip. */
export type Margins = number[];

/** The waves have fewer half periods than this, each way. */
const SPEEDS = 13;
/** Below this strength the waves are noise, and all blank pictures would look alike. In steps of brightness. */
const MIN_STRENGTH = 0.02;

interface Wave {
  across: number;
  down: number;
}

let waves: Wave[] | undefined;
const cosines: Record<number, Float64Array[]> = {};

/** Slowest first, without the average brightness. */
function listWaves(): Wave[] {
  const all = Array.from({ length: SPEEDS ** 2 }, (_, at) => ({ across: at % SPEEDS, down: Math.floor(at / SPEEDS) }));
  const speedOf = ({ across, down }: Wave): number => across * across + down * down;
  return all.sort((one, other) => speedOf(one) - speedOf(other) || one.across - other.across).slice(1, BITS + 1);
}

/** The strength of a wave in one line of values. */
function along(wave: Float64Array, values: Float64Array, start: number): number {
  let sum = 0;
  for (let at = 0; at < wave.length; at++) sum += (wave[at] as number) * (values[start + at] as number);
  return sum / wave.length;
}

/** Of a square of brightness, slowest wave first. Undefined for a picture with nothing in it. */
export function marginsOf(gray: Float64Array): Margins | undefined {
  const side = Math.sqrt(gray.length);
  waves ??= listWaves();
  cosines[side] ??= Array.from({ length: SPEEDS }, (_, speed) =>
    new Float64Array(side).map((_, at) => Math.cos(((at + 0.5) * speed * Math.PI) / side)),
  );
  const bySpeed = cosines[side];
  const rows = new Float64Array(SPEEDS * side);
  bySpeed.forEach((wave, speed) => {
    for (let y = 0; y < side; y++) rows[speed * side + y] = along(wave, gray, y * side);
  });
  const strengths = waves.map(({ across, down }) => along(bySpeed[down] as Float64Array, rows, across * side));
  if (strengths.filter((strength) => Math.abs(strength) < MIN_STRENGTH).length > BITS / 2) return undefined;
  const median = new Float64Array(strengths).sort()[BITS / 2] as number;
  return strengths.map((strength) => strength - median);
}

/** Each band of 16 bits takes every eighth wave, so that all have their share of the steady ones. */
export function bandsOf(margins: Margins): number[] {
  const bands = Array<number>(BANDS).fill(0);
  for (let bit = 0; bit < BITS; bit++)
    bands[bit % BANDS] = (bands[bit % BANDS] as number) * 2 + Number((margins[bit] as number) >= 0);
  return bands;
}

export function formatBands(bands: number[]): string {
  return bands.map((bits) => bits.toString(16).padStart(4, "0")).join("");
}

export function parseBands(fingerprint: string): number[] {
  return (fingerprint.match(/.{4}/g) ?? []).map((digits) => Number.parseInt(digits, 16));
}

/** What the name of a band's folder in the index has before the band's bits. */
export function bandPrefix(band: number): string {
  return `similar/${band}`;
}

/** Near-duplicates very likely have one band in common. */
export function bandFolders(fingerprint: string): string[] {
  return parseBands(fingerprint).map((bits, band) => bandPrefix(band) + formatBands([bits]));
}

/** 32 hex digits, or undefined for a picture with nothing in it. */
export function fingerprintOf(gray: ArrayLike<number>): string | undefined {
  const margins = marginsOf(new Float64Array(gray));
  return margins && formatBands(bandsOf(margins));
}

/** How many of the 128 bits differ. Unrelated pictures differ in about 64. */
export function bitsApart(one: number[], other: number[]): number {
  let count = 0;
  for (let band = 0; band < BANDS; band++) {
    for (let bits = (one[band] as number) ^ (other[band] as number); bits; bits &= bits - 1) count++;
  }
  return count;
}

export function distanceBetween(one: string, other: string): number {
  return bitsApart(parseBands(one), parseBands(other));
}
