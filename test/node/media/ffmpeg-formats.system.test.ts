// Video and sound as common encoders write them, through a library with variants.
import { mediaLibrary } from "s3-seam/media";
import { ffmpegEngine } from "s3-seam/node";
import { memoryStore } from "s3-seam/stores";
import { describe, expect, test } from "vitest";
import { codeOf } from "../../tooling/failure.mjs";
import { look, quarters } from "../../tooling/pictures.mjs";
import { clip, decoded, ffmpeg, played } from "./clips.mjs";

const engines = [ffmpegEngine({ maxProcesses: 2 })];
const mp4 = await clip();
const cover = await quarters().jpeg().toBuffer();
const about = (seconds) => expect.toSatisfy((value) => Math.abs(value - seconds) < 0.15, `about ${seconds}`);

/** The entry, and each variant with its bytes. */
async function insert(bytes, variants) {
  const store = memoryStore();
  const entry = await mediaLibrary({ store, prefix: "m", engines, variants: () => variants }).insert(bytes);
  const made = { entry };
  for (const [name, file] of Object.entries(entry.variants))
    made[name] = { ...file, bytes: Buffer.from(await (await store.get(file.key)).bytes()) };
  return made;
}

describe.concurrent("video", () => {
  const TURNED = { size: "40x80", colours: ["gyrb", "brgy"] };
  test.for([
    ["a fragmented MP4", "mp4", "-bf 0 -movflags frag_keyframe+empty_moov"],
    ["an MP4 that starts late", "mp4", "-c copy -output_ts_offset 7"],
    ["a phone's turned MOV", "mov", "-c copy -metadata:s:v rotate=90", TURNED],
    [
      "10-bit HDR in HEVC",
      "mov",
      "-c:v libx265 -x265-params log-level=0 -tag:v hvc1 -pix_fmt yuv420p10le -color_trc arib-std-b67 -color_primaries bt2020 -colorspace bt2020nc",
    ],
    [
      "4:4:4 with odd sides and no sound",
      "mp4",
      "-vf scale=81:41,setsar=1 -pix_fmt yuv444p -an",
      { size: "81x41", clipSize: "80x40", layout: null },
    ],
    ["interlaced wide pixels", "mp4", "-vf setsar=2 -flags +ildct+ilme", { size: "160x40" }],
    ["ProRes with PCM", "mov", "-c:v prores -c:a pcm_s24le"],
    ["RGB in MOV", "mov", "-c:v png", { format: "webm" }],
    ["RGB in MKV", "mkv", "-c:v libx264rgb -c:a flac"],
    ["a WebM with no duration, as a browser records it", "webm", "-c:v libvpx -live 1 -g 5"],
    ["AV1 in WebM", "webm", "-c:v libaom-av1 -cpu-used 8 -usage realtime"],
    [
      "an MKV with 5.1 that starts late",
      "mkv",
      "-g 4 -c:a ac3 -af aformat=channel_layouts=5.1(side) -output_ts_offset 7",
      { layout: "5.1" },
    ],
    ["MPEG-4 with B-frames in AVI", "avi", "-c:v mpeg4 -bf 2 -q:v 2 -c:a mp3"],
    ["Motion JPEG in an AVI that was streamed", "avi", "-seekable 0 -c:v mjpeg -c:a pcm_u8 -ar 8000"],
    ["Theora in Ogg", "ogv", "-q:v 8"],
  ])("%s gives a poster and a clip", async ([, extension, options, wanted = {}], { expect }) => {
    const { size = "80x40", clipSize = size, colours = ["rgby", "gbyr"], layout = "mono", format } = wanted;
    const { entry, poster, part } = await insert(await ffmpeg(extension, "-i", mp4, options), {
      poster: { format: "jpeg", startSec: 1.55 },
      part: { format, startSec: 0.55, durationSec: 1 },
    });
    expect([entry.kind, `${entry.width}x${entry.height}`, entry.durationSec]).toEqual(["video", size, about(2)]);
    expect(await look(poster.bytes)).toBe(`${size} ${colours[1]}`);
    expect([`${part.width}x${part.height}`, part.durationSec]).toEqual([clipSize, about(1)]);
    expect(await played(part.bytes)).toEqual({
      scenes: [
        [colours[0], about(0)],
        [colours[1], about(0.5)],
      ],
      sound: layout ? { layout, durationSec: about(1), isAudible: true } : undefined,
    });
  });

  test("a clip that starts between two frames has no frame too many", async ({ expect }) => {
    const { part } = await insert(mp4, { part: { startSec: 0.59, durationSec: 1 } });
    expect((await decoded(part.bytes)).video.nb_read_frames).toBe("10");
  });

  test("an edit list hides what it cuts out", async ({ expect }) => {
    const { entry, poster, whole } = await insert(await ffmpeg("mp4", "-ss 1.2 -i", mp4, "-c copy"), {
      poster: { format: "png" },
      whole: {},
    });
    expect([entry.durationSec, whole.durationSec]).toEqual([about(0.8), about(0.8)]);
    expect([await look(poster.bytes), (await played(whole.bytes)).scenes]).toEqual([
      "80x40 gbyr",
      [["gbyr", about(0)]],
    ]);
  });
});

describe.concurrent("held frames", async () => {
  const frames = await Promise.all(["rgby", "gbyr", "byrg", "yrgb"].map((each) => quarters(each).png().toBuffer()));
  /** Slides that change at 5, 10 and 15 seconds. */
  const slides = (extension, options) =>
    ffmpeg(
      extension,
      "-f image2pipe -framerate 1 -i",
      Buffer.concat(frames),
      options,
      "-vf setpts=N*5/TB -fps_mode vfr -pix_fmt yuv420p",
    );

  test.for([
    ["mp4", "-f lavfi -i sine=d=20:r=8000"],
    ["mp4", "-an"],
    ["mkv", "-g 2"],
    ["webm", "-c:v libvpx -live 1"],
  ])("slides in %s (%s) are cut by what is on show", async ([extension, options], { expect }) => {
    const { poster, within, across } = await insert(await slides(extension, options), {
      poster: { format: "png", startSec: 9.9 },
      within: { startSec: 1, durationSec: 2 },
      across: { startSec: 8.7, durationSec: 4 },
    });
    expect(await look(poster.bytes)).toBe("80x40 gbyr");
    expect([within.width, within.durationSec, across.durationSec]).toEqual([80, about(2), about(4)]);
    expect((await played(within.bytes)).scenes).toEqual([["rgby", about(0)]]);
    expect((await played(across.bytes)).scenes).toEqual([
      ["gbyr", about(0)],
      ["byrg", about(1.3)],
    ]);
  });

  test("a gap of hours is kept, and not filled with copies", async ({ expect }) => {
    const input = await ffmpeg("mkv", "-i", mp4, "-an -vf setpts=PTS+gte(N\\,10)*7200/TB -fps_mode vfr");
    const { whole } = await insert(input, { whole: {} });
    expect([whole.durationSec, whole.size < 5000]).toEqual([about(7202), true]);
  });

  test("the last frame stays while the sound goes on, and no longer", async ({ expect }) => {
    const input = await ffmpeg("mp4", "-i", mp4, "-f lavfi -i sine=d=5 -map 0:v -map 1 -c:v copy");
    const { poster, rest } = await insert(input, { poster: { format: "png", startSec: 4.99 }, rest: { startSec: 3 } });
    expect([await look(poster.bytes), rest.width, rest.durationSec]).toEqual(["80x40 gbyr", 80, about(2)]);
    expect(await played(rest.bytes)).toMatchObject({ scenes: [["gbyr", about(0)]], sound: { durationSec: about(2) } });
    expect(await codeOf(insert(input, { poster: { format: "png", startSec: 5 } }))).toBe("STORAGE_INVALID_ARGUMENT");
  });

  test("a clip has a picture before that starts, and after the sound ends", async ({ expect }) => {
    const input = await ffmpeg("mkv", "-itsoffset 3 -i", mp4, "-i", mp4, "-map 0:v -map 1:a -c copy");
    const { early, late } = await insert(input, { early: { durationSec: 1 }, late: { format: "mp4", startSec: 4.2 } });
    expect([early.durationSec, late.durationSec]).toEqual([about(1), about(0.8)]);
    expect((await played(early.bytes)).scenes).toEqual([["rgby", about(0)]]);
    expect((await played(late.bytes)).scenes).toEqual([["gbyr", about(0)]]);
  });
});

describe.concurrent("sound", () => {
  const ART = ["-f image2pipe -i", cover, "-map 0 -map 1 -c:v copy -disposition:v attached_pic"];
  test.for([
    ["MP3 with cover art", "mp3", ART, "ogg", "mono"],
    ["MP3 of a varying rate with no header", "mp3", ["-q:a 0 -write_xing 0"], "wav", "mono"],
    ["M4A with cover art", "m4a", ART, undefined, "mono"],
    ["Apple Lossless", "m4a", ["-c:a alac -ac 2"], "flac", "stereo"],
    ["a fragmented MP4, as Safari records it", "mp4", ["-movflags frag_keyframe+empty_moov"], "mp3", "mono"],
    ["Opus in a WebM with no duration", "webm", ["-live 1"], undefined, "mono"],
    ["Opus in Ogg", "opus", ["-ac 2"], "aac", "stereo"],
    ["Vorbis in 5.1", "ogg", ["-ac 6"], "mp3", "stereo"],
    ["bare AAC", "aac", ["-q:a 2"], undefined, "mono"],
    ["FLAC at 96 kHz with cover art", "flac", [...ART, "-ar 96000 -sample_fmt s32"], "mp3", "mono"],
    ["a telephone's WAV at 8 kHz", "wav", ["-ar 8000 -c:a pcm_mulaw"], "aac", "mono"],
    ["RF64 in floats at 192 kHz", "wav", ["-ar 192000 -c:a pcm_f32le -rf64 always"], "ogg", "mono"],
    ["WAV of 16 channels", "wav", ["-af aformat=channel_layouts=hexadecagonal -ar 8000"], "aac", "7.1"],
  ])("%s gives a clip", async ([, extension, options, format, layout], { expect }) => {
    // Silence and then noise, so that a length which is guessed from the start is far out.
    const source = "-f lavfi -i anoisesrc=d=1:seed=1:r=44100,adelay=2000";
    const { entry, part } = await insert(await ffmpeg(extension, source, ...options), {
      part: { format, startSec: 2.2, durationSec: 0.5 },
    });
    expect([entry.kind, entry.width, entry.durationSec]).toEqual(["audio", undefined, about(3)]);
    expect([part.width, part.durationSec]).toEqual([undefined, about(0.5)]);
    expect(await played(part.bytes)).toEqual({
      scenes: [],
      sound: { layout, durationSec: about(0.5), isAudible: true },
    });
  });
});

describe.concurrent("damage", () => {
  const busy = (extension, options) =>
    ffmpeg(extension, "-f lavfi -i testsrc2=s=160x120:d=2:r=10 -pix_fmt yuv420p", options);

  test.for([
    ["mp4", "-movflags faststart"],
    ["webm", "-c:v libvpx"],
  ])(
    "a %s that is cut off gives neither a shorter video nor an earlier poster",
    async ([extension, options], { expect }) => {
      const whole = await busy(extension, options);
      const cut = whole.subarray(0, whole.length * 0.7);
      for (const wanted of [{}, { format: "png", startSec: 1.9 }])
        expect(await codeOf(insert(cut, { wanted }))).toBe("STORAGE_CONTENT_MISMATCH");
    },
  );

  test("a frame that is half missing gives no poster", async ({ expect }) => {
    const input = await busy("mp4", "-frames:v 1 -movflags faststart");
    input.fill(0, input.length - 1200);
    expect(await codeOf(insert(input, { poster: { format: "png" } }))).toBe("STORAGE_CONTENT_MISMATCH");
  });
});
