import { invalidArgument, unsupported } from "../../core/errors.js";
import type { MediaInput } from "../../media/engine.js";
import { checkSupportedFields, type Size } from "../../media/picture.js";
import { FORMATS, type MediaFormat, type MediaTransform } from "../../media/transform.js";
import { pictureFilters } from "./ffmpeg-filters.js";
import type { Probed } from "./ffmpeg-probe.js";
import type { Timing } from "./ffmpeg-timing.js";

interface Encoding {
  muxer: string;
  picture?: string;
  sound?: string;
  /** The fields of a poster frame that it honours. */
  supportedFields?: (keyof MediaTransform)[];
}

const H264 = "libx264 -preset veryfast -pix_fmt yuv420p";

const ENCODINGS: Record<MediaFormat, Encoding> = {
  mp4: { muxer: "mp4 -movflags +faststart", picture: H264, sound: "aac" },
  mkv: { muxer: "matroska", picture: H264, sound: "aac" },
  webm: { muxer: "webm", picture: "libvpx-vp9 -cpu-used 5 -row-mt 1 -pix_fmt yuv420p", sound: "libopus" },
  mp3: { muxer: "mp3", sound: "libmp3lame" },
  wav: { muxer: "wav", sound: "pcm_s16le" },
  ogg: { muxer: "ogg", sound: "libopus" },
  aac: { muxer: "adts", sound: "aac" },
  flac: { muxer: "flac", sound: "flac" },
  jpeg: { muxer: "image2pipe", picture: "mjpeg -pix_fmt yuvj420p", supportedFields: ["quality"] },
  png: { muxer: "image2pipe", picture: "png -pix_fmt rgb24", supportedFields: ["lossless"] },
  tiff: {
    muxer: "image2pipe",
    picture: "tiff -pix_fmt rgb24 -compression_algo deflate",
    supportedFields: ["lossless"],
  },
  webp: { muxer: "webp", picture: "libwebp -pix_fmt bgra", supportedFields: ["quality", "lossless"] },
  avif: {
    muxer: "avif",
    picture: "libaom-av1 -still-picture 1 -cpu-used 6 -pix_fmt yuv420p -colorspace smpte170m",
    supportedFields: ["quality"],
  },
  gif: { muxer: "gif", picture: "gif" },
};

/** Opus refuses other layouts, such as 5.1 with side speakers. AAC writes them so that they are read back as unknown. */
const LAYOUTS: Record<string, string> = {
  libopus: "7.1|5.1|stereo|mono",
  aac: "7.1|5.1|5.0|4.0|3.0|stereo|mono",
};

const MP3_KILOBITS = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
const PICTURE_FIELDS = ["width", "height", "fit", "position", "crop", "rotate", "videoBitsPerSec"] as const;

/** The input's own where that is written, and otherwise the nearest. */
export function defaultFormat({ kind, contentType }: MediaInput, { demuxer, picture }: Probed): MediaFormat {
  if (picture && kind === "video") return demuxer !== "matroska" ? "mp4" : /webm/i.test(contentType) ? "webm" : "mkv";
  if (demuxer === "mov") return "aac";
  return demuxer in FORMATS ? (demuxer as MediaFormat) : "ogg";
}

/** What goes between the input and the output on ffmpeg's command line. */
export function encodingArguments(
  { picture, sound }: Probed,
  format: MediaFormat,
  transform: MediaTransform,
  timing: Timing,
): { args: string[]; size?: Size } {
  const encoding = ENCODINGS[format];
  const [kind] = FORMATS[format];
  checkSupportedFields(format, transform, encoding.supportedFields ?? []);
  if (transform.animated) throw unsupported("An image from a video is one frame. Leave animated out.");
  if (!picture && (kind === "image" || PICTURE_FIELDS.some((name) => transform[name] !== undefined)))
    throw invalidArgument("The file has sound alone. Ask for an audio format, with no size.");
  if (!sound && (kind === "audio" || transform.audioBitsPerSec))
    throw invalidArgument("The file has no sound. Leave out the audio format and audioBitsPerSec.");

  // Location is kept in tags, in chapters, in cover art and in tracks of data. None of them is copied.
  const words = ["-map_metadata -1 -map_metadata:s -1 -map_chapters -1"];
  let size: Size | undefined;
  if (picture && encoding.picture) {
    const { filters, output } = pictureFilters(picture, transform, encoding.picture === H264);
    // Left in YUV, HD video's colours would be read by JPEG's formula, which is another.
    if (kind === "image") filters.push("format=rgb24");
    if (format === "gif") filters.push("trim=end_frame=1", "split[a][b];[a]palettegen[p];[b][p]paletteuse");
    size = output;
    // At a constant rate, ffmpeg would fill a gap of hours between two frames with copies.
    words.push(
      `-map 0:${picture.index} -vf ${[...timing.pictureFilters, ...filters].join(",")} -c:v ${encoding.picture}`,
      ...timing.pacing,
    );
    words.push(kind === "image" ? "-frames:v 1" : "-fps_mode vfr", ...pictureQuality(format, transform));
  }
  if (sound && encoding.sound) {
    const layouts = LAYOUTS[encoding.sound];
    const filters = [...timing.soundFilters, ...(layouts ? [`aformat=channel_layouts=${layouts}`] : [])];
    if (filters.length) words.push(`-af ${filters.join(",")}`);
    words.push(`-map 0:${sound.index} -c:a ${encoding.sound}`, ...soundQuality(encoding.sound, sound, transform));
  }
  return { args: [...words, `-f ${encoding.muxer}`].join(" ").split(" "), size };
}

function pictureQuality(
  format: MediaFormat,
  { quality = 80, lossless, videoBitsPerSec: rate }: MediaTransform,
): string[] {
  const loss = (100 - quality) / 99;
  if (rate) return [`-b:v ${rate} -maxrate ${Math.round(rate * 1.5)} -bufsize ${rate * 2}`];
  if (format === "webm") return ["-crf 32 -b:v 0"];
  if (format === "jpeg") return [`-q:v ${Math.round(2 + 29 * loss ** 1.5)}`];
  if (format === "avif") return [`-crf ${Math.round(10 + 53 * loss)} -b:v 0`];
  return format === "webp" ? [lossless ? "-lossless 1" : `-quality ${quality}`] : [];
}

/** An encoder that is given a rate outside its range takes another without a word, so the range is checked here. */
function soundQuality(
  codec: string,
  { sampleRate, channels }: NonNullable<Probed["sound"]>,
  { audioBitsPerSec: rate }: MediaTransform,
): string[] {
  if (!rate) return [];
  const words: string[] = [];
  if (codec === "libmp3lame") {
    if (!MP3_KILOBITS.includes(rate / 1000))
      throw unsupported(`For mp3, audioBitsPerSec must be 1000 times one of: ${MP3_KILOBITS.join(", ")}.`);
    // Each rate exists only at some sample rates.
    if (rate < 32_000 && sampleRate > 24_000) words.push("-ar 24000");
    if (rate > 64_000 && sampleRate < 32_000) words.push("-ar 44100");
  } else if (codec === "aac" || codec === "libopus") {
    const most = channels * (codec === "aac" ? 6 * sampleRate : 256_000);
    if (rate > most) throw unsupported(`For this sound and format, audioBitsPerSec can be at most ${most}.`);
  } else throw unsupported("wav and flac have no audioBitsPerSec. Leave it out, or choose another format.");
  return [...words, `-b:a ${rate}`];
}
