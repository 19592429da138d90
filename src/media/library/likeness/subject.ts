// Finds a picture inside a border, a letterbox, a caption's bar or a screenshot. All of these surround it with blank
// lines of a colour that meets it at a sharp edge. So the rows are split at such lines and the fullest part is kept, then
// the columns, and so on until nothing splits.
import { areaOf, type Box, type Plane, WHOLE } from "./plane.js";

/** Levels this close are one colour. Compression makes that much noise. */
const NOISE = 5;
/** The share of a blank line that has its colour. The rest allows for a scroll bar or a rounded corner. */
const BLANK_SHARE = 0.94;
/** At a sharp edge, this share of a line differs by this much from the blank one. */
const EDGE_SHARE = 0.3;
const EDGE_STEP = 14;
/** Anything smaller is an icon or an avatar, which says nothing of what the picture shows. */
const MIN_AREA = 0.05;
const MAX_DEPTH = 3;
const SAMPLES = 9;

interface Line {
  levels: Uint8Array;
  /** The median of a few of them. */
  level: number;
  /** The share that have another level. */
  fullness: number;
  isBlank: boolean;
}

/** The whole, then each part that was found inside the last. The picture that matters is most likely the final one. */
export function subjectsOf(gray: Plane): Box[] {
  const side = Math.sqrt(gray.length);
  const boxes = [WHOLE];
  let box: Box = [0, 0, side, side];
  while (boxes.length <= MAX_DEPTH) {
    const [left, , right] = box;
    const [top, bottom] = fullestRun(linesOf(gray, box, "rows"), box[1]);
    const [newLeft, newRight] = fullestRun(linesOf(gray, [left, top, right, bottom], "columns"), left);
    const inner: Box = [newLeft, top, newRight, bottom];
    if (areaOf(inner) === areaOf(box) || areaOf(inner) < MIN_AREA * gray.length) break;
    box = inner;
    boxes.push(box.map((pixel) => pixel / side) as Box);
  }
  return boxes;
}

/** The box is in pixels. */
function linesOf(gray: Plane, [left, top, right, bottom]: Box, direction: "rows" | "columns"): Line[] {
  const side = Math.sqrt(gray.length);
  const [count, length, between, along] =
    direction === "rows" ? [bottom - top, right - left, side, 1] : [right - left, bottom - top, 1, side];
  return Array.from({ length: count }, (_, index) => {
    const levels = new Uint8Array(length);
    for (let at = 0; at < length; at++) levels[at] = gray[top * side + left + index * between + at * along] as number;
    const samples = new Uint8Array(SAMPLES).map(
      (_, at) => levels[Math.floor(((at + 0.5) * length) / SAMPLES)] as number,
    );
    const level = samples.sort()[SAMPLES >> 1] as number;
    const fullness = shareApart(levels, level, NOISE);
    return { levels, level, fullness, isBlank: fullness <= 1 - BLANK_SHARE };
  });
}

function shareApart(levels: Uint8Array, level: number, step: number): number {
  let count = 0;
  for (let at = 0; at < levels.length; at++) if (Math.abs((levels[at] as number) - level) > step) count++;
  return count / levels.length;
}

/** Where it starts and ends, if the first line is at `offset`. */
function fullestRun(lines: Line[], offset: number): [number, number] {
  const frames = frameLevels(lines);
  const isFrame = ({ isBlank, level }: Line): boolean =>
    isBlank && frames.some((frame) => Math.abs(frame - level) <= NOISE);
  let best = { start: 0, end: lines.length, weight: 0 };
  let [start, weight] = [0, 0];
  lines.forEach((line, index) => {
    if (isFrame(line)) [start, weight] = [index + 1, 0];
    else weight += line.fullness;
    if (start <= index && weight >= best.weight && weight > 0) best = { start, end: index + 1, weight };
  });
  // The line beside the frame is a blend of the two.
  const first = best.start + Number(best.start > 0);
  return [offset + first, offset + Math.max(best.end - Number(best.end < lines.length), first)];
}

/** A clear sky has blank lines too, but it fades into what is next to it. */
function frameLevels(lines: Line[]): number[] {
  const meetsEdge = ({ level }: Line, index: number): boolean =>
    [-2, 2].some((step) => {
      const [behind, ahead] = [lines[index - step / 2], lines[index + step]];
      const isSteady = !behind || (behind.isBlank && Math.abs(behind.level - level) <= NOISE);
      return isSteady && ahead && shareApart(ahead.levels, level, EDGE_STEP) >= EDGE_SHARE;
    });
  return lines.filter((line, index) => line.isBlank && meetsEdge(line, index)).map(({ level }) => level);
}
