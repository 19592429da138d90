// Makes and decodes clips with ffmpeg itself, apart from the engine.
import { execFile } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import sharp from "sharp";
import { afterAll } from "vitest";
import { look, quarters } from "../../tooling/pictures.mjs";

const folder = mkdtempSync(join(tmpdir(), "s3-seam-clips-"));
afterAll(() => rmSync(folder, { recursive: true, force: true }));
let count = 0;

export function fileOf(bytes, extension = "bin") {
  const path = join(folder, `${count++}.${extension}`);
  writeFileSync(path, bytes);
  return path;
}

/** Each string in `line` is split at spaces. Bytes become a file's path. */
export async function ffmpeg(extension, ...line) {
  const args = line.flatMap((part) => (typeof part === "string" ? part.split(" ") : fileOf(part)));
  const path = fileOf("", extension);
  await promisify(execFile)("ffmpeg", ["-v", "error", "-y", ...args, path]);
  return readFileSync(path);
}

/** Two seconds at 10 frames a second, with a tone. The first second shows "rgby", and the second "gbyr". */
export async function clip() {
  const [first, second] = await Promise.all(["rgby", "gbyr"].map((colours) => quarters(colours).png().toBuffer()));
  const frames = Buffer.concat(Array.from({ length: 20 }, (_, index) => (index < 10 ? first : second)));
  return ffmpeg("mp4", "-f image2pipe -framerate 10 -i", frames, "-f lavfi -i sine=d=2 -pix_fmt yuv420p");
}

/** ffprobe's report, having decoded every frame. */
export async function decoded(bytes) {
  const args = ["-v", "error", "-of", "json", "-count_frames", "-show_streams", "-show_format", fileOf(bytes)];
  const { format, streams } = JSON.parse((await promisify(execFile)("ffprobe", args)).stdout);
  const [video, audio] = ["video", "audio"].map((type) => streams.find((stream) => stream.codec_type === type));
  return { format, video, audio, durationSec: Number(format.duration) };
}

/** As it is stored, so a rotation that is only a tag does not count. */
export async function firstFrame(bytes) {
  return look(await ffmpeg("png", "-noautorotate -i", bytes, "-frames:v 1"));
}

/** What a player would give: the colours of each scene with the time that it begins, and the sound. */
export async function played(bytes) {
  const [frames, samples] = [fileOf(""), fileOf("")];
  const has = (...codecs) => codecs.some((codec) => bytes.includes(codec));
  const hasPicture = has("avcC", "V_MPEG4", "V_VP9");
  const hasSound = !hasPicture || has("mp4a", "A_AAC", "A_OPUS");
  const line = [
    `-y -i ${fileOf(bytes)}`,
    ...(hasPicture ? [`-vf showinfo,scale=16:16 -pix_fmt rgb24 -fps_mode passthrough -f rawvideo ${frames}`] : []),
    ...(hasSound ? [`-ac 1 -ar 8000 -f s8 ${samples}`] : []),
  ];
  const { stderr: log } = await promisify(execFile)("ffmpeg", line.join(" ").split(" "));

  const scenes = [];
  for (const [index, [, seconds]] of [...log.matchAll(/pts_time:(\S+)/g)].entries()) {
    const pixels = readFileSync(frames).subarray(index * 768, (index + 1) * 768);
    const frame = sharp(pixels, { raw: { width: 16, height: 16, channels: 3 } });
    const colours = (await look(await frame.png().toBuffer())).slice(-4);
    if (colours !== scenes.at(-1)?.[0]) scenes.push([colours, Number(seconds)]);
  }
  const levels = new Int8Array(readFileSync(samples));
  const layout = / Hz, ([^,]+),/.exec(log)?.[1];
  const sound = { layout, durationSec: levels.length / 8000, isAudible: levels.some((level) => level > 3) };
  return { scenes, sound: hasSound ? sound : undefined };
}
