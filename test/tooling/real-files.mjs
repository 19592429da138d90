// Files as real encoders write them.
import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { gzipSync } from "node:zlib";
import sharp from "sharp";

const SOUND = "-map 1:a";
const SILENT = "-map 0:v";
const H264 = "-map 0:v -map 1:a -c:v libx264 -preset ultrafast -pix_fmt yuv420p";
const STILL = "-map 0:v -frames:v 1";

/** A file's name, its real type, and ffmpeg's options. */
const BY_FFMPEG = [
  ["tagged.mp3", "audio/mpeg", SOUND],
  ["bare.mp3", "audio/mpeg", `${SOUND} -id3v2_version 0 -write_xing 0 -b:a 320k`],
  ["vbr.mp3", "audio/mpeg", `${SOUND} -id3v2_version 0 -q:a 5`],
  ["mpeg2.mp3", "audio/mpeg", `${SOUND} -id3v2_version 0 -ar 22050`],
  ["mpeg25.mp3", "audio/mpeg", `${SOUND} -id3v2_version 0 -ar 8000`],
  ["layer2.mp3", "audio/mpeg", `${SOUND} -f mp2 -b:a 128k`],
  ["layer2-low.mp3", "audio/mpeg", `${SOUND} -f mp2 -ar 24000 -b:a 64k`],
  ["adts.aac", "audio/aac", SOUND],
  ["tagged.aac", "audio/aac", `${SOUND} -write_id3v2 1`],
  ["latm.aac", "audio/aac", `${SOUND} -c:a aac -f latm`],
  ["memo.m4a", "audio/mp4", SOUND],
  ["android.m4a", "audio/mp4", `${SOUND} -f mp4 -brand mp42`],
  ["dash.m4a", "audio/mp4", `${SOUND} -f mp4 -movflags frag_keyframe+empty_moov+dash`],
  ["memo.3ga", "audio/3gpp", `${SOUND} -c:a aac -f 3gp`],
  ["pcm.wav", "audio/wav", SOUND],
  ["rf64.wav", "audio/wav", `${SOUND} -rf64 always`],
  ["w64.wav", "audio/wav", `${SOUND} -f w64`],
  ["song.flac", "audio/flac", SOUND],
  ["vorbis.ogg", "audio/ogg", `${SOUND} -c:a libvorbis`],
  ["flac.oga", "audio/ogg", `${SOUND} -c:a flac`],
  ["note.opus", "audio/ogg", SOUND],
  ["note.weba", "audio/webm", `${SOUND} -f webm`],
  ["song.mka", "audio/x-matroska", `${SOUND} -c:a aac`],
  ["song.aiff", "audio/aiff", SOUND],
  ["song.caf", "audio/x-caf", SOUND],
  ["song.wma", "audio/x-ms-wma", SOUND],
  ["clip.mp4", "video/mp4", H264],
  ["fast.mp4", "video/mp4", `${H264} -movflags faststart`],
  ["fragments.mp4", "video/mp4", `${H264} -movflags frag_keyframe+empty_moov`],
  ["clip.m4v", "video/mp4", H264],
  ["clip.mov", "video/quicktime", H264],
  ["clip.3gp", "video/3gpp", `${H264} -c:a aac`],
  ["clip.webm", "video/webm", `${SILENT} ${SOUND} -c:v libvpx -deadline realtime`],
  ["clip.mkv", "video/x-matroska", H264],
  ["clip.ogv", "video/ogg", `${SILENT} ${SOUND} -c:v libtheora`],
  ["clip.avi", "video/x-msvideo", SILENT],
  ["clip.wmv", "video/x-ms-wmv", `${SILENT} ${SOUND}`],
  ["clip.flv", "video/x-flv", SILENT],
  ["clip.mpg", "video/mpeg", SILENT],
  ["dvd.mpg", "video/mpeg", `${SILENT} -f vob`],
  ["raw.mpg", "video/mpeg", `${SILENT} -f mpeg2video`],
  ["clip.ts", "video/mp2t", H264],
  ["camera.mts", "video/mp2t", `${H264} -mpegts_m2ts_mode 1`],
  ["still.bmp", "image/bmp", STILL],
  ["still.ico", "image/vnd.microsoft.icon", STILL],
  ["still.jpeg", "image/jpeg", STILL],
];

const BY_SHARP = [
  ["photo.jpg", "image/jpeg", "jpeg", { progressive: true }],
  ["photo.jfif", "image/jpeg", "jpeg"],
  ["shot.png", "image/png", "png"],
  ["shot.gif", "image/gif", "gif"],
  ["photo.webp", "image/webp", "webp"],
  ["photo.avif", "image/avif", "avif", { effort: 0 }],
  ["scan.tif", "image/tiff", "tiff"],
  ["big.tiff", "image/tiff", "tiff", { bigtiff: true }],
];

const ARCHIVES = `
import tarfile, zipfile
for name in ["pack.zip", "letter.docx", "sheet.xlsx", "letter.odt", "plan.vsdx", "book.epub"]:
    with zipfile.ZipFile(name, "w") as archive: archive.write("tagged.mp3")
zipfile.ZipFile("empty.zip", "w").close()
for name, how in [("pack.tar", ""), ("pack.tar.gz", "gz"), ("pack.tgz", "gz"), ("pack.tar.bz2", "bz2"), ("pack.tar.xz", "xz")]:
    with tarfile.open(name, "w:" + how) as archive: archive.add("tagged.mp3")
`;
const OFFICE = "application/vnd.openxmlformats-officedocument";
const BY_PYTHON = [
  ["pack.zip", "application/zip"],
  ["empty.zip", "application/zip"],
  ["letter.docx", `${OFFICE}.wordprocessingml.document`],
  ["sheet.xlsx", `${OFFICE}.spreadsheetml.sheet`],
  ["letter.odt", "application/vnd.oasis.opendocument.text"],
  ["plan.vsdx", "application/vnd.ms-visio.drawing"],
  ["book.epub", "application/epub+zip"],
  ["pack.tar", "application/x-tar"],
  ["pack.tar.gz", "application/gzip"],
  ["pack.tgz", "application/gzip"],
  ["pack.tar.bz2", "application/x-bzip2"],
  ["pack.tar.xz", "application/x-xz"],
];

const SVG = '<svg xmlns="http://www.w3.org/2000/svg"/>';

/** Text, and what cutting tools and older writers make of the files above. */
function derivedFiles(read) {
  const atom = (name, length) => Buffer.concat([Buffer.of(0, 0, length >> 8, length), Buffer.from(name)], length);
  const movie = read("clip.mov").subarray(read("clip.mov").readUInt32BE());
  const fragments = read("fragments.mp4");
  return [
    ["padded.mp3", "audio/mpeg", Buffer.concat([Buffer.alloc(1500), read("vbr.mp3")])],
    ["cut.mp3", "audio/mpeg", read("bare.mp3").subarray(1100)],
    ["cut.aac", "audio/aac", read("adts.aac").subarray(100)],
    ["cut.ts", "video/mp2t", read("clip.ts").subarray(100)],
    ["skip.mov", "video/quicktime", Buffer.concat([atom("skip", 6000), movie])],
    ["preview.mov", "video/quicktime", Buffer.concat([atom("pnot", 20), atom("PICT", 300), movie])],
    ["segment.mp4", "video/mp4", fragments.subarray(fragments.indexOf("moof") - 4)],
    ["memo.amr", "audio/amr", Buffer.from(`#!AMR\n${"<".padEnd(32, "\x91").repeat(20)}`, "latin1")],
    ["spanned.zip", "application/zip", Buffer.concat([Buffer.from("PK00"), read("pack.zip")])],
    ["logo.svg", "image/svg+xml", Buffer.from(SVG)],
    ["logo.svgz", "image/svg+xml", gzipSync(SVG)],
    ["table.csv", "text/csv", Buffer.from("BMI,age\r\n22,40\r\n")],
    ["wide.csv", "text/csv", Buffer.from("Größe;Alter\r\n1;2\r\n", "utf16le")],
    ["wide.json", "application/json", Buffer.from('{"a": 1}', "utf16le")],
    ["crash.log", "text/plain", Buffer.from("[12:00] started\n\0\0\0[12:01] started again\n")],
    ["empty.txt", "text/plain", Buffer.alloc(0)],
    ["notes.md", "text/markdown", Buffer.from("# Notes\n")],
    ["letter.rtf", "application/rtf", Buffer.from("{\\rtf1\\ansi {\\pict\\bin3 \0\xff\x01}}", "latin1")],
    ["card.vcf", "text/vcard", Buffer.from("BEGIN:VCARD\r\nEND:VCARD\r\n")],
    ["config.yaml", "application/yaml", Buffer.from("a: 1\n")],
  ];
}

/** Writes them to a folder, and returns `{ name, type, path, bytes }` for each. `type` is the standard one. */
export async function makeRealFiles(folder) {
  const run = (program, words) => promisify(execFile)(program, words, { cwd: folder });
  const read = (name) => readFileSync(join(folder, name));
  const inputs = "-v error -f lavfi -i testsrc=size=64x48:duration=0.6 -f lavfi -i anoisesrc=duration=1:seed=1";
  await run("ffmpeg", [inputs, ...BY_FFMPEG.map(([name, , options]) => `${options} ${name}`)].join(" ").split(" "));
  await run("python3", ["-c", ARCHIVES]);
  for (const [name, , format, options] of BY_SHARP) {
    await sharp(read("still.jpeg")).toFormat(format, options).toFile(join(folder, name));
  }
  const derived = derivedFiles(read);
  for (const [name, , bytes] of derived) writeFileSync(join(folder, name), bytes);
  return [...BY_FFMPEG, ...BY_SHARP, ...BY_PYTHON, ...derived].map(([name, type]) => ({
    name,
    type,
    path: join(folder, name),
    bytes: read(name),
  }));
}
