import { defined } from "../../core/options/defined.js";
import type { MediaFacts } from "../../media/engine.js";
import { type Size, turned, undecodable } from "../../media/picture.js";
import { type ProbeInput, readPackets } from "./ffmpeg-packets.js";
import { run, SUPPORTED_FORMATS } from "./ffmpeg-process.js";

/**
 * Each of these reads its one file and no other. ffmpeg compares the list before a demuxer starts, so a playlist or a
 * concat list is never followed. MOV's references to other files stay off, as they are by default.
 */
const DEMUXERS = "mov,matroska,avi,ogg,mp3,wav,aac,flac";

const ENTRIES = [
  "format=format_name,start_time,duration",
  "stream=index,codec_type,width,height,sample_aspect_ratio,sample_rate,channels",
  "stream_disposition=attached_pic",
  "stream_side_data=rotation",
].join(":");

interface Report {
  format?: { format_name?: string; start_time?: string; duration?: string };
  streams?: (Partial<Size> & {
    index: number;
    codec_type?: string;
    sample_aspect_ratio?: string;
    sample_rate?: string;
    channels?: number;
    disposition?: { attached_pic?: number };
    side_data_list?: { rotation?: number }[];
  })[];
}

export interface Probed {
  demuxer: string;
  /** When the file starts, on its own clock. */
  originSec: number;
  durationSec: number | undefined;
  /** The size is in square pixels, before `rotation`. */
  picture: (Size & { index: number; rotation: number; isStretched: boolean }) | undefined;
  sound: { index: number; sampleRate: number; channels: number } | undefined;
}

export function inputArguments(path: string, maxInputPixels: number): string[] {
  // The header may understate the size, so the decoder has a limit too. It counts its padding, hence the margin.
  const maxPixels = Math.min(Math.ceil(maxInputPixels * 1.25) + 65_536, 2 ** 31 - 1);
  return [
    "-protocol_whitelist",
    "file",
    "-format_whitelist",
    DEMUXERS,
    "-max_streams",
    "100",
    "-max_pixels",
    `${maxPixels}`,
    "-i",
    `file:${path}`,
  ];
}

export async function probe(input: ProbeInput): Promise<Probed> {
  const { ffprobe, opening, signal } = input;
  const args = ["-of", "json=compact=1", "-show_entries", ENTRIES, ...opening];
  const { format, streams = [] } = JSON.parse(await run(ffprobe, args, signal)) as Report;
  // Cover art is listed as video.
  const video = streams.find((each) => each.codec_type === "video" && !each.disposition?.attached_pic);
  const audio = streams.find((each) => each.codec_type === "audio" && each.channels);
  if (video ? !video.width || !video.height : !audio) throw undecodable(SUPPORTED_FORMATS);

  const [across, down] = (video?.sample_aspect_ratio ?? "").split(":").map(Number);
  const stretch = across && down ? across / down : 1;
  const rotation = video?.side_data_list?.find((data) => data.rotation)?.rotation ?? 0;
  const demuxer = format?.format_name?.split(",")[0] ?? "";
  const [originSec, statedSec] = [Number(format?.start_time) || 0, Number(format?.duration)];
  // A browser's recording states no length, and that of AAC, MP3 or AVI may be a guess. For a file that starts late, some
  // containers state when it ends.
  const isStated = statedSec > 0 && !["aac", "mp3", "avi"].includes(demuxer) && originSec < 0.05;
  return {
    demuxer,
    originSec,
    durationSec: isStated ? statedSec : await measureLength(input, originSec),
    picture: video && {
      index: video.index,
      width: Math.max(1, Math.round(Number(video.width) * stretch)),
      height: Number(video.height),
      // ffmpeg keeps the size of the frame for any other angle.
      rotation: rotation % 90 ? 0 : rotation,
      isStretched: stretch !== 1,
    },
    sound: audio && { index: audio.index, sampleRate: Number(audio.sample_rate), channels: Number(audio.channels) },
  };
}

async function measureLength(input: ProbeInput, originSec: number): Promise<number | undefined> {
  let endSec = originSec;
  await readPackets(input, undefined, ({ shownSec, durationSec, isHidden }) => {
    if (!isHidden) endSec = Math.max(endSec, shownSec + durationSec);
  });
  return Number((endSec - originSec).toFixed(6)) || undefined;
}

export function factsFrom({ picture, durationSec }: Probed): MediaFacts {
  return defined({ ...(picture && turned(picture, picture.rotation)), durationSec });
}
