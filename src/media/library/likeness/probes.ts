// A folder of the index is named for 16 bits. A query can list only a few, so it ranks them by how likely each is to hold
// the stored picture, given its guesses at that picture and how sure each guess is of each bit.
import { formatBands } from "../fingerprint.js";

/** The least sure bits of a guess are tried both ways. */
const DOUBTED_BITS = 3;

export interface Guess {
  /** Those of the 16 bits, highest first, in units of the noise that they are expected to have. */
  margins: number[];
  /** How likely the guess is to be right, relative to the others. */
  weight: number;
  /** What the folder's name has before the bits. */
  prefix: string;
}

export function likeliestFolders(guesses: Guess[], count: number): string[] {
  const chances = new Map<string, number>();
  for (const guess of guesses) {
    for (const { bits, chance } of readingsOf(guess)) {
      const name = guess.prefix + formatBands([bits]);
      chances.set(name, (chances.get(name) ?? 0) + chance);
    }
  }
  const ranked = [...chances].sort(([, one], [, other]) => other - one);
  return ranked.slice(0, count).map(([name]) => name);
}

/** The chance that none of the bits has flipped. */
export function certaintyOf(margins: number[]): number {
  return margins.reduce((chance, margin) => chance / (1 + Math.exp(-Math.abs(margin))), 1);
}

function readingsOf({ margins, weight }: Guess): { bits: number; chance: number }[] {
  const flips = margins.map((margin, at) => ({ mask: 0x8000 >> at, odds: Math.exp(-Math.abs(margin)) }));
  const likeliest = margins.reduce((bits, margin) => bits * 2 + Number(margin >= 0), 0);
  const readings = [{ bits: likeliest, chance: weight * certaintyOf(margins) }];
  for (const { mask, odds } of flips.sort((one, other) => other.odds - one.odds).slice(0, DOUBTED_BITS))
    readings.push(...readings.map(({ bits, chance }) => ({ bits: bits ^ mask, chance: chance * odds })));
  return readings;
}
