import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { allFormats } from "../../src/core/objects/file-formats.ts";
import { realType } from "../../src/core/uploads/real-type.ts";
import { sniff } from "../../src/media/sniff.ts";
import { sampleBytes } from "../tooling/bodies.mjs";

const bytes = (start, length = 512) => Buffer.from(start.padEnd(length, "\0"), "latin1");
const brand = (name) => bytes(`\0\0\0\x18ftyp${name}`);
const FRAMES = Buffer.concat(Array(12).fill(bytes("\xff\xfb\x90\0", 417)));
const FILES = {
  jpeg: bytes("\xff\xd8\xff\xe0\0\x10JFIF"),
  heic: brand("heic"),
  mp4: brand("mp42"),
  mov: brand("qt  "),
  m4a: brand("M4A "),
  "3gp": brand("3gp4"),
  theora: bytes(`${"OggS\0".padEnd(28, "\0")}\x80theora`),
  padded: Buffer.concat([Buffer.alloc(3600), FRAMES]),
  zip: bytes("PK\x03\x04"),
  pdf: Buffer.from("%PDF-1.7\n"),
};

/** The type, or the refusal's figures. */
function judge(contentType, filename, head, allowed) {
  try {
    return realType({ contentType, filename }, head, allowed);
  } catch (error) {
    if (error.code !== "STORAGE_CONTENT_MISMATCH") throw error;
    return error.refusal;
  }
}

test.each([
  ["jpeg", "a.png", "image/png", ["image/*"], "image/jpeg"],
  ["jpeg", "a.png", "image/png", [".png", ".jpg"], "image/jpeg"],
  ["jpeg", "a.png", "image/png", ["image/png", "image/jpg"], "image/jpg"],
  ["jpeg", "a.pdf", "application/pdf", ["application/pdf", "image/jpeg"], "image/jpeg"],
  ["jpeg", "a.bin", "application/octet-stream", ["*/*"], "application/octet-stream"],
  ["heic", "a.jpg", "image/jpeg", ["image/*"], "image/heic"],
  ["heic", "a.heif", "image/heif", ["image/*"], "image/heif"],
  ["mov", "a.mp4", "video/mp4", ["video/*"], "video/quicktime"],
  ["mov", "a.mp4", "video/mp4", ["video/mp4"], "video/mp4"],
  ["m4a", "a.mp3", "audio/mpeg", ["audio/*"], "audio/mp4"],
  ["mp4", "a.m4a", "audio/mpeg", ["audio/*"], "audio/mp4"],
  ["3gp", "a.amr", "audio/amr", ["audio/*"], "audio/amr"],
  ["theora", "a.ogg", "audio/ogg", ["*/*"], "video/ogg"],
  ["padded", "a.mp3", "audio/x-mpeg", ["audio/*"], "audio/x-mpeg"],
  ["zip", "a.vstx", "application/vnd.ms-visio.template.main+xml", [], "application/vnd.ms-visio.template.main+xml"],
])("a %s file named %s and declared %s under %j is %s", (file, name, declared, allowed, real) => {
  expect(judge(declared, name, FILES[file], allowed)).toBe(real);
  expect(judge(real, name, FILES[file], allowed)).toBe(real);
});

test.each([
  ["jpeg", "a.png", "image/png", [".png"], "image/jpeg"],
  ["mp4", "a.heic", "image/heic", ["image/*"], "video/mp4"],
  ["mp4", "a.mp3", "audio/mpeg", ["audio/*"], "video/mp4"],
  ["theora", "a.ogg", "audio/ogg", ["audio/*"], "video/ogg"],
  ["jpeg", "a.wmv", "video/x-ms-wmv", ["video/*"], "image/jpeg"],
  ["pdf", "a.png", "image/png", ["*/*"], "application/pdf"],
  ["zip", "a.yaml", "application/yaml", ["*/*"], "application/zip"],
])("a %s file named %s and declared %s under %j is refused as %s", (file, name, contentType, allowed, realType) => {
  expect(judge(contentType, name, FILES[file], allowed)).toEqual({ reason: "content", contentType, realType });
});

const PAGE = "<!doctype html><script>alert(1)</script>";
const STARTS = [
  PAGE,
  "#!/bin/sh\nrm a\n",
  "alert(1);",
  "MZ\x90\0\x03",
  "\x7fELF\x02\x01",
  "PK\x03\x04",
  "PK00PK\x03\x04",
];
const MARKS = ["GIF89a", "BM", "RIFF", "OggS", "fLaC", "FLV", "RF64", "II+", "#!AMR\n", "....skip", "\0\0\0\x14skip"];
const FALSE_FILES = [
  ...STARTS.flatMap((start) => [bytes(start, 0), bytes(start), Buffer.concat([bytes(start, 0), FRAMES])]),
  ...MARKS.map((mark) => bytes(mark + PAGE, 0)),
  ...[0, 64, 4096].map((length) => Buffer.alloc(length)),
  ...Array.from({ length: 16 }, (_, index) => sampleBytes(70_000).subarray(1 + index * 4096)),
];

test("no page, script, program, archive or noise passes for a picture, sound or video", () => {
  const types = ["image/png", "image/tiff", "audio/mpeg", "audio/aac", "audio/wav", "video/quicktime", "video/webm"];
  const passed = FALSE_FILES.flatMap((head, index) =>
    types.filter((type) => typeof judge(type, "a", head, ["*/*"]) === "string").map((type) => [index, type]),
  );
  expect(passed).toEqual([]);
  expect(FALSE_FILES.map((head) => sniff(head).kind).filter((kind) => kind !== "file")).toEqual([]);
});

test("no picture, sound or video of the table takes a page or a program", () => {
  const types = allFormats()
    .map(({ type }) => type)
    .filter((type) => /^(?:image(?!\/svg)|audio|video)\//.test(type));
  for (const head of [bytes(PAGE, 0), bytes("MZ\x90\0\x03")]) {
    expect(types.filter((type) => typeof judge(type, "a", head, ["*/*"]) === "string")).toEqual([]);
  }
});

test.each([
  ["UTF-16 with no mark", Buffer.from('[{"a": "ü"}]', "utf16le"), true],
  ["UTF-32 with no mark", Buffer.from([..."Gross,net\n"].join("\0").concat("\0"), "utf16le"), true],
  ["a log with a few zeros", Buffer.from("[12:00] started\n\0\0[12:01] stopped\n"), true],
  ["noise that starts with a brace", Buffer.concat([Buffer.from("{a\0"), sampleBytes(999)]), false],
  ["a program that starts with words", Buffer.from("MZ\0\0This program cannot be run in DOS mode"), false],
])("whether %s is text", (_, head, isText) => {
  expect(judge("text/plain", "a.txt", head, ["*/*"]) === "text/plain").toBe(isText);
});

test("gzip passes for SVG only with an SVG inside", () => {
  const svg = `<?xml version="1.0"?><svg><path d="${Buffer.from(sampleBytes(20_000)).toString("hex")}"/></svg>`;
  const files = [gzipSync("<svg/>"), gzipSync(svg), gzipSync(svg, { level: 0 }), gzipSync(PAGE), gzipSync(FILES.zip)];
  const passes = files.map((head) => judge("image/svg+xml", "a.svgz", head, []) === "image/svg+xml");
  expect(passes).toEqual([true, true, true, false, false]);
});

test("raw pixels of one colour are no sound, though they spell the header of a frame", () => {
  const flat = Buffer.concat([Buffer.alloc(18, 2), Buffer.alloc(6000, "fffb90", "hex")]);
  expect(judge("audio/mpeg", "a.mp3", flat, ["audio/*"])).not.toBe("audio/mpeg");
});
