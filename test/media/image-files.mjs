// Images as cameras, editors and other programs write them, and what a library makes of one.
import { crc32 } from "node:zlib";
import { mediaLibrary } from "s3-seam/media";
import { memoryStore } from "s3-seam/stores";
import sharp from "sharp";
import { sampleBytes } from "../tooling/bodies.mjs";
import { animation, look, quarters } from "../tooling/pictures.mjs";

const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part, "latin1")));
const inserted = (bytes, at, ...parts) => joined(bytes.subarray(0, at), ...parts, bytes.subarray(at));
const markerAt = (jpeg, code, from = 0) => jpeg.indexOf(Buffer.from([0xff, code]), from);
export const END_OF_JPEG = Buffer.from([0xff, 0xd9]);

/** With the last three bytes of the scan's header as Samsung's phones write them. */
export function withZeroedScanHeader(jpeg) {
  const start = markerAt(jpeg, 0xda);
  const end = start + 2 + jpeg.readUInt16BE(start + 2);
  return Buffer.from(jpeg).fill(0, end - 3, end);
}

function pngChunk(name, data, checkDamage = 0) {
  const chunk = joined([0, 0, 0, data.length], name, data, [0, 0, 0, 0]);
  chunk.writeUInt32BE((crc32(chunk.subarray(4, -4)) ^ checkDamage) >>> 0, chunk.length - 4);
  return chunk;
}

const opaque = () => quarters().removeAlpha();
const holed = () => quarters("r--y");
const jpeg = await opaque().jpeg().toBuffer();
const progressive = await opaque().jpeg({ progressive: true }).toBuffer();
const png = await quarters().png().toBuffer();
const turned = () => opaque().withMetadata({ orientation: 6 });
const [TURNED, HOLED, GREY] = ["40x80 bryg", "80x40 r--y", "80x40 kwwk"];
const grey = () => quarters("kwwk").removeAlpha().toColourspace("b-w");

/** Each is a name, the file, and what it shows where that is not "80x40 rgby". */
export const IMAGES = [
  ["a progressive JPEG", progressive],
  ["a JPEG from mozjpeg, in 4:4:4", opaque().jpeg({ mozjpeg: true, chromaSubsampling: "4:4:4" })],
  ["a grey JPEG", grey().jpeg(), GREY],
  ["a CMYK JPEG", quarters("rwwy").removeAlpha().withIccProfile("cmyk").toColourspace("cmyk").jpeg(), "80x40 rwwy"],
  ["a turned JPEG in Display P3", turned().withIccProfile("p3").jpeg(), TURNED],
  ["a JPEG with a second picture after it, as in MPO", joined(jpeg, await grey().resize(8).jpeg().toBuffer())],
  ["a phone's JPEG with a gain map", sharp(png).removeAlpha().withGainMap().jpeg()],
  ["a JPEG with zeros in its scan header", withZeroedScanHeader(jpeg)],
  ["a turned JPEG with zeros in its scan header", withZeroedScanHeader(await turned().jpeg().toBuffer()), TURNED],
  ["a JPEG with stray bytes between its tables", inserted(jpeg, markerAt(jpeg, 0xc0), [0, 7, 0xff, 0, 9])],
  ["a JPEG with padded markers", inserted(inserted(jpeg, markerAt(jpeg, 0xda), [0xff, 0xff]), 2, [0xff])],
  ["a progressive JPEG with a padded end", inserted(progressive, progressive.length - 2, [0xff, 0xff])],
  ["a JPEG with stray bytes after its scan", inserted(jpeg, jpeg.length - 2, Buffer.alloc(40, 1))],
  ["a JPEG of an unknown JFIF version", inserted(jpeg, 2, "\xff\xe0\0\x10JFIF\0\x02\x01\0\0\x01\0\x01\0\0")],
  ["a JPEG with an unknown Adobe transform", inserted(jpeg, 2, "\xff\xee\0\x0eAdobe\0\x64\0\0\0\0\x02")],
  ["a JPEG with a broken profile", inserted(jpeg, 2, "\xff\xe2\0\x14ICC_PROFILE\0\x01\x01junk")],
  ["a JPEG with broken EXIF", inserted(jpeg, 2, "\xff\xe1\0\x0cExif\0\0junk")],
  ["a PNG of 16 bits", holed().toColourspace("rgb16").png(), HOLED],
  ["a grey PNG of 16 bits", grey().toColourspace("grey16").png(), GREY],
  ["an interlaced PNG with a palette of 2 bits", holed().png({ colours: 4, progressive: true }), HOLED],
  ["a PNG with a wrong checksum on its text", inserted(png, 33, pngChunk("tEXt", "a\0b", 1))],
  ["a PNG with a broken profile", inserted(png, 33, pngChunk("iCCP", "a\0\0junk"))],
  ["a PNG with bytes after its end", joined(png, "more")],
  ["an interlaced GIF with transparency", holed().gif({ progressive: true }), HOLED],
  ["an animated GIF with no trailer", (await animation("gif")).subarray(0, -1)],
  ["a lossy WebP with transparency", holed().webp(), HOLED],
  ["a turned lossless WebP", turned().webp({ lossless: true }), TURNED],
  ["an animated WebP", animation("webp")],
  ["an AVIF with transparency", holed().avif({ effort: 0 }), HOLED],
];

/** The Images binding reads no TIFF and needs a JPEG's end. Its emulator ignores the profile of a deep image. */
export const IMAGES_FOR_SHARP = [
  ["a PNG of 16 bits in Display P3", opaque().toColourspace("rgb16").withIccProfile("p3").png()],
  ["a turned AVIF of 10 bits", turned().avif({ effort: 0, bitdepth: 10, chromaSubsampling: "4:2:0" }), TURNED],
  ["a JPEG with no end marker", jpeg.subarray(0, -2)],
  ["a progressive JPEG with no end marker", progressive.subarray(0, -2)],
  [
    "a progressive JPEG with stray bytes at its end",
    inserted(progressive, progressive.length - 2, Buffer.alloc(40, 1)),
  ],
  ["a turned TIFF in LZW", turned().tiff({ compression: "lzw" }), TURNED],
  ["a TIFF with transparency in PackBits", holed().tiff({ compression: "packbits" }), HOLED],
  [
    "a tiled pyramid of JPEG in BigTIFF",
    opaque().tiff({ tile: true, tileWidth: 32, tileHeight: 32, pyramid: true, bigtiff: true }),
  ],
  ["a TIFF of 16 bits", opaque().toColourspace("rgb16").tiff({ compression: "deflate" })],
  ["a CMYK TIFF", quarters("rwwy").removeAlpha().toColourspace("cmyk").tiff({ compression: "none" }), "80x40 rwwy"],
  ["a fax in TIFF", grey().tiff({ compression: "ccittfax4", bitdepth: 1, miniswhite: true }), GREY],
];

/** Its data is long enough to be cut or damaged midway. */
export const busy = (seed = 1) =>
  sharp(sampleBytes(48 * 48 * 3, seed), { raw: { width: 48, height: 48, channels: 3 } }).resize(192);

/** The entry's size, and what its variants show: one at full size, and one at half. */
export async function insertImage(engine, file) {
  const variants = ({ width = 2 }) => ({
    full: { format: "png" },
    half: { format: "webp", animated: false, width: width >> 1 },
  });
  const library = mediaLibrary({ store: memoryStore(), prefix: "m", engines: [engine], variants });
  const entry = await library.insert(await (file.toBuffer?.() ?? file));
  const seen = async (variant) => look(Buffer.from(await new Response(await variant.stream()).arrayBuffer()));
  return [`${entry.width}x${entry.height}`, await seen(entry.variants.full), await seen(entry.variants.half)];
}

/** What `insertImage` gives for a file that shows this. */
export const showing = (shown = "80x40 rgby") => [
  shown.split(" ")[0],
  shown,
  shown.replace(/\d+/g, (side) => side / 2),
];
