import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { ffmpegEngine } from "s3-seam/node";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { codeOf, failureOf } from "../../tooling/failure.mjs";
import { listen } from "../../tooling/listen.mjs";
import { driving } from "../../tooling/pictures.mjs";
import { scratchPaths } from "../../tooling/scratch.mjs";
import { clip, decoded, ffmpeg, fileOf } from "./clips.mjs";

const withEngine = (options) => driving(ffmpegEngine(options), "video", "video/mp4");
const { transform, inspect } = withEngine();
const mp4 = await clip();
const patiently = (check) => vi.waitFor(check, { timeout: 30_000 });

let path;
beforeEach(() => {
  path = scratchPaths();
  // A name that a shell, a filter or a file pattern would misread.
  mkdirSync(path("a b;'%d$x"));
  vi.stubEnv("TMPDIR", path("a b;'%d$x"));
});
afterEach(() => {
  const left = readdirSync(process.env.TMPDIR);
  vi.unstubAllEnvs();
  expect(left, "temporary files").toEqual([]);
});

const playlist = (target) => `#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n${target}\n#EXT-X-ENDLIST\n`;

test("a playlist, a manifest or a concat list reads no file and no URL", async () => {
  const segment = await ffmpeg("ts", "-i", mp4, "-c copy");
  const canary = fileOf(segment, "ts");
  const requests = [];
  const origin = await listen((request, response) => response.end(requests.push(request.url) && segment));
  // Left to itself, ffmpeg does follow such a list.
  expect((await decoded(await ffmpeg("mp4", "-i", fileOf(playlist(canary), "m3u8")))).video.width).toBe(80);

  for (const target of [canary, `${origin}/canary.ts`, "input"]) {
    const manifest = `<MPD profiles="urn:mpeg:dash:profile:isoff-on-demand:2011" type="static"><Period><AdaptationSet mimeType="video/mp4"><Representation id="1"><BaseURL>${target}</BaseURL></Representation></AdaptationSet></Period></MPD>`;
    for (const text of [playlist(target), `ffconcat version 1.0\nfile '${target}'\n`, manifest]) {
      const { code, cause } = await failureOf(transform(Buffer.from(text), { format: "mp4" }));
      expect([code, cause.message]).toEqual([
        "STORAGE_CONTENT_MISMATCH",
        expect.stringMatching(/not on whitelist|Not detecting/),
      ]);
    }
  }
  expect(requests).toEqual([]);
});

/** The same MOV, whose one track says that its samples are in the file at `target`. Its index must come last. */
function referringTo(mov, target) {
  const name = Buffer.from(target.length % 2 ? `${target}\0` : target);
  const alias = Buffer.concat([
    Buffer.alloc(162),
    Buffer.from([0, 2, 0, name.length]),
    name,
    Buffer.from([255, 255, 0, 0]),
  ]);
  alias.writeUInt32BE(alias.length);
  alias.write("alis", 4);
  const entry = mov.lastIndexOf("dref") + 12;
  const made = Buffer.concat([mov.subarray(0, entry), alias, mov.subarray(entry + 12)]);
  for (const box of ["moov", "trak", "mdia", "minf", "dinf", "dref"]) {
    const at = mov.lastIndexOf(box) - 4;
    made.writeUInt32BE(mov.readUInt32BE(at) + alias.length - 12, at);
  }
  return made;
}

test("a MOV's reference to another file is not followed", async () => {
  const mov = await ffmpeg("mov", "-i", mp4, "-an -c copy");
  const referring = referringTo(mov, fileOf(mov, "mov"));
  const followed = await ffmpeg("mp4", "-enable_drefs 1 -use_absolute_path 1 -i", referring);
  expect((await decoded(followed)).video.nb_read_frames).toBe("20");
  expect(await codeOf(transform(referring, { format: "png" }))).toBe("STORAGE_CONTENT_MISMATCH");
});

test.each([
  [{ width: 41 }, "STORAGE_UNSUPPORTED"],
  [{ format: "wav", audioBitsPerSec: 64_000 }, "STORAGE_UNSUPPORTED"],
  [{ format: "mp3", audioBitsPerSec: 100_000 }, "STORAGE_UNSUPPORTED"],
  [{ format: "ogg", audioBitsPerSec: 512_000 }, "STORAGE_UNSUPPORTED"],
  [{ format: "jpeg", effort: 1 }, "STORAGE_UNSUPPORTED"],
  [{ format: "webp", alphaQuality: 50 }, "STORAGE_UNSUPPORTED"],
  [{ format: "gif", animated: true }, "STORAGE_UNSUPPORTED"],
  [{ height: 5002 }, "STORAGE_OBJECT_TOO_LARGE"],
  [{ startSec: 3 }, "STORAGE_INVALID_ARGUMENT"],
  [{ format: "png", startSec: 2 }, "STORAGE_INVALID_ARGUMENT"],
])("%j is %s", async (wanted, code) => {
  expect(await codeOf(transform(mp4, wanted))).toBe(code);
});

test("empty, cut and soundless files are refused", async () => {
  expect(await codeOf(inspect(Buffer.alloc(0)))).toBe("STORAGE_CONTENT_MISMATCH");
  expect(await codeOf(transform(mp4.subarray(0, 2000), {}))).toBe("STORAGE_CONTENT_MISMATCH");
  const silent = await ffmpeg("mp4", "-i", mp4, "-an -c copy");
  expect(await codeOf(transform(silent, { format: "mp3" }))).toBe("STORAGE_INVALID_ARGUMENT");
});

test("the pixel limit holds to the pixel, and for a stream that grows midway", async () => {
  expect((await transform(mp4, { format: "jpeg" }, { maxInputPixels: 3200 })).width).toBe(80);
  expect(await codeOf(transform(mp4, {}, { maxInputPixels: 3199 }))).toBe("STORAGE_OBJECT_TOO_LARGE");
  const [small, large] = await Promise.all(
    ["80x40", "640x480"].map((size) => ffmpeg("mjpeg", `-f lavfi -i color=s=${size}:d=0.4`)),
  );
  const growing = await ffmpeg("mkv", "-f mjpeg -i", Buffer.concat([small, large]), "-c copy");
  expect(await codeOf(transform(growing, {}, { maxInputPixels: 3200 }))).toBe("STORAGE_OBJECT_TOO_LARGE");
});

/** Notes its process id and environment, and then is ffmpeg, reading so slowly that it would take half an hour. */
function slowFfmpeg() {
  const script = `#!/bin/sh\nenv > ${path("env")}\necho $$ >> ${path("pids")}\nexec ffmpeg -readrate 0.001 "$@"\n`;
  writeFileSync(path("ffmpeg"), script);
  chmodSync(path("ffmpeg"), 0o755);
  const pids = () => (existsSync(path("pids")) ? readFileSync(path("pids"), "utf8").match(/\d+/g) : null) ?? [];
  return { ffmpegPath: path("ffmpeg"), pids };
}

test("an abort ends the process, which saw no secret, and calls past maxProcesses wait or leave", async () => {
  vi.stubEnv("STORAGE_SECRET_ACCESS_KEY", "canary");
  const { ffmpegPath, pids } = slowFfmpeg();
  const slow = withEngine({ ffmpegPath, maxProcesses: 1 });
  const stops = [0, 1, 2].map(() => new AbortController());
  const outcomes = stops.map(({ signal }) => codeOf(slow.transform(mp4, {}, { signal })));
  await patiently(() => expect(pids()).toHaveLength(1));
  expect(readdirSync(process.env.TMPDIR)).toHaveLength(1);
  expect(readFileSync(path("env"), "utf8")).not.toContain("canary");

  for (const index of [1, 0]) {
    stops[index].abort();
    expect(await outcomes[index]).toBe("STORAGE_ABORTED");
  }
  expect(() => process.kill(Number(pids()[0]), 0)).toThrow("ESRCH");
  await patiently(() => expect(pids()).toHaveLength(2));
  stops[2].abort();
  expect(await outcomes[2]).toBe("STORAGE_ABORTED");
  expect((await slow.inspect(mp4)).width).toBe(80);
});

test("an input that fails midway leaves nothing", async () => {
  const stream = async () => new ReadableStream({ pull: (controller) => controller.error(new Error("broken")) });
  const limits = { maxInputPixels: 1e8, signal: new AbortController().signal };
  await expect(ffmpegEngine().inspect({ stream }, limits)).rejects.toThrow("broken");
});

test.each(["ffmpegPath", "ffprobePath"])("a missing program says what to install, and names %s", async (setting) => {
  const { code, message } = await failureOf(withEngine({ [setting]: path("absent") }).transform(mp4, {}));
  expect([code, message]).toEqual(["STORAGE_CONFIG_MISSING", expect.stringMatching(`Install ffmpeg.*${setting}`)]);
});

test.each([{ ffmpegPath: "" }, { ffprobePath: 1 }, { maxProcesses: 0 }])("%j is refused at once", async (options) => {
  expect(await codeOf(() => ffmpegEngine(options))).toBe("STORAGE_CONFIG_INVALID");
});
