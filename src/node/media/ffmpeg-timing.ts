// A frame is shown until the next, which in a screen recording may be minutes away. ffmpeg's own `-ss` and `-t` go by when
// a frame starts, so they lose the one that is on show at the start of a clip, and cut short the one at its end.
import { FORMATS, type MediaFormat, type MediaTransform } from "../../media/transform.js";
import { type ProbeInput, readPackets } from "./ffmpeg-packets.js";
import type { Probed } from "./ffmpeg-probe.js";

/** How to cut out the time that a transform asks for. */
export interface Timing {
  /** Arguments that go before the input. */
  seeking: string[];
  pictureFilters: string[];
  soundFilters: string[];
  /** Arguments for the picture's encoder. */
  pacing: string[];
}

/** ffprobe rounds times to a microsecond, and MP4 and Matroska keep some to a millisecond. */
const ROUNDING_SEC = 0.0005;
/** A frame that is shown for longer is held. */
const LONGEST_STEADY_SEC = 0.25;

const fixed = (seconds: number): string => seconds.toFixed(6);

export async function planTiming(
  input: ProbeInput,
  { picture, originSec, durationSec: lengthSec = Infinity }: Probed,
  format: MediaFormat,
  { startSec = 0, durationSec = Infinity }: MediaTransform,
): Promise<Timing> {
  const [output] = FORMATS[format];
  const seeking = startSec ? ["-ss", fixed(startSec)] : [];
  // Filters end a clip, because ffmpeg 9 may hang on `-t`.
  const ending = (filter: string, sec = durationSec): string[] =>
    sec < Infinity ? [`${filter}=end=${fixed(sec)}`] : [];
  const plain = { seeking, pictureFilters: ending("trim"), soundFilters: ending("atrim"), pacing: [] };
  if (!picture || output === "audio" || (output === "image" && !startSec)) return plain;

  const from = originSec + startSec;
  const to = originSec + Math.min(startSec + durationSec, lengthSec);
  const frames = await findFrames(input, picture.index, from, to);
  if (!frames) return plain;
  const { keyframeSec, firstSec, lastSec, isSteady } = frames;
  const lastInClipSec = lastSec > firstSec ? lastSec - from : 0;
  const isHeld = !isSteady || to - lastSec > LONGEST_STEADY_SEC || firstSec - from > LONGEST_STEADY_SEC;
  // At a steady rate, the first frame cannot be shown for only a part of its time.
  const zeroSec = isHeld ? from : Math.min(from, firstSec);
  return {
    // With `-copyts`, the filters see the times that ffprobe gave.
    seeking: [
      "-copyts",
      ...(keyframeSec > originSec ? ["-noaccurate_seek", "-seek_timestamp", "1", "-ss", fixed(keyframeSec)] : []),
    ],
    pictureFilters: [
      "settb=AVTB",
      `trim=start=${fixed(firstSec - ROUNDING_SEC)}`,
      `setpts='if(lt(T,${fixed(firstSec + ROUNDING_SEC)}),0,max(0,T-(${fixed(zeroSec)}))/TB)'`,
      ...ending("trim", durationSec - ROUNDING_SEC),
    ],
    soundFilters: [`atrim=start=${fixed(from)}`, `asetpts=PTS-(${fixed(from)})/TB`, ...plain.soundFilters],
    pacing: output === "video" && isHeld && to < Infinity ? holding(format, lastInClipSec, to - from) : [],
  };
}

/** Keeps each frame's own time, where ffmpeg would round it to a rate that it guessed, and shows the last until the end. */
function holding(format: MediaFormat, lastSec: number, endSec: number): string[] {
  const duration = `if(gte(PTS*TB,${fixed(lastSec - 2 * ROUNDING_SEC)}),max(1,${fixed(endSec)}/TB-PTS),1)`;
  // In ffmpeg 5, `setts` miscounts unless the encoder and the container have one unit. Matroska's is a millisecond.
  const units = ["-enc_time_base:v 1/1000", ...(format === "mp4" ? ["-video_track_timescale 1000"] : [])];
  // With B-frames, the last to be written would not be the last to be shown.
  return [...units, "-bf 0", `-bsf:v setts=duration='${duration}'`];
}

interface Frames {
  /** Where decoding must begin. */
  keyframeSec: number;
  /** When the frame begins that is on show at `from`. Before the picture starts, that is its first. */
  firstSec: number;
  /** Likewise, for the frame that is on show just before `to`. */
  lastSec: number;
  /** Frames come often and evenly, throughout the file. */
  isSteady: boolean;
}

async function findFrames(input: ProbeInput, index: number, from: number, to: number): Promise<Frames | undefined> {
  let [keyframeSec, earliestSec, atStartSec, atEndSec] = [-Infinity, Infinity, -Infinity, -Infinity];
  let [previousSec, shortestGap, longestGap] = [Infinity, Infinity, 0];
  await readPackets(input, index, ({ shownSec, decodedSec, isKeyframe, isHidden }) => {
    const hasBegun = shownSec < from + ROUNDING_SEC;
    // Some containers seek by one time and some by the other, so this is the earlier.
    if (isKeyframe && hasBegun) keyframeSec = decodedSec;
    if (isHidden) return;
    earliestSec = Math.min(earliestSec, shownSec);
    if (hasBegun) atStartSec = Math.max(atStartSec, shownSec);
    if (shownSec < to - ROUNDING_SEC) atEndSec = Math.max(atEndSec, shownSec);
    const gap = decodedSec - previousSec;
    if (gap > 0) [shortestGap, longestGap] = [Math.min(shortestGap, gap), Math.max(longestGap, gap)];
    previousSec = decodedSec;
  });
  if (earliestSec === Infinity) return undefined;
  const firstSec = Math.max(atStartSec, earliestSec);
  const isSteady = longestGap > 0 && longestGap <= Math.min(LONGEST_STEADY_SEC, 5 * shortestGap);
  return { keyframeSec, firstSec, lastSec: Math.max(atEndSec, firstSec), isSteady };
}
