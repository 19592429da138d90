import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { realType } from "../../src/core/uploads/real-type.ts";
import { codeOf } from "../tooling/failure.mjs";

const checkSignature = (contentType, head) => realType({ contentType, filename: "" }, head, []);
const binary = (start) => new Uint8Array(Buffer.concat([Buffer.from(start, "latin1")], 64));
const isoMedia = (brand) => binary(`\0\0\0\x18ftyp${brand}\0\0\0\0`);
const FILES = {
  png: binary("\x89PNG\r\n\x1a\n"),
  jpeg: binary("\xff\xd8\xff\xe1"),
  gif: binary("GIF89a"),
  webp: binary("RIFF\x10\0\0\0WEBPVP8 "),
  wav: binary("RIFF\x10\0\0\0WAVEfmt "),
  tiff: binary("II*\0"),
  pdf: Buffer.from("%PDF-1.7\n"),
  zip: binary("PK\x03\x04"),
  compound: binary("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"),
  heic: isoMedia("heic"),
  mif1: isoMedia("mif1"),
  avif: isoMedia("avif"),
  mp4: isoMedia("isom"),
  mov: isoMedia("qt  "),
  m4a: isoMedia("M4A "),
  webm: binary("\x1a\x45\xdf\xa3"),
  ogg: binary("OggS"),
  id3: binary("ID3\x04"),
  frame: binary("\xff\xe3\x18"),
  gzip: gzipSync("a"),
  exe: binary("MZ\x90"),
  html: Buffer.from("<!doctype html><script></script>"),
  csv: Buffer.from("BMI,age\n22,40\n"),
  utf16: Buffer.from("\ufeffa,b", "utf16le"),
  json: Buffer.from('\ufeff{"a":1}'),
  svg: Buffer.from('<?xml version="1.0"?><svg/>'),
};
const OFFICE = "application/vnd.openxmlformats-officedocument";

test.each([
  ["image/png", "png"],
  ["IMAGE/JPEG; q=1", "jpeg"],
  ["image/gif", "gif"],
  ["image/webp", "webp"],
  ["image/tiff", "tiff"],
  ["application/pdf", "pdf"],
  ["application/x-zip-compressed", "zip"],
  ["application/epub+zip", "zip"],
  [`${OFFICE}.wordprocessingml.document`, "zip"],
  [`${OFFICE}.spreadsheetml.sheet`, "compound"],
  ["application/msword", "compound"],
  ["application/vnd.ms-excel", "csv"],
  ["image/heic", "heic"],
  ["image/heif", "mif1"],
  ["image/avif", "avif"],
  ["video/mp4", "mov"],
  ["video/quicktime", "mp4"],
  ["audio/x-m4a", "m4a"],
  ["audio/webm;codecs=opus", "webm"],
  ["audio/ogg", "ogg"],
  ["audio/wav", "wav"],
  ["audio/mpeg", "id3"],
  ["audio/mpeg", "frame"],
  ["application/x-gzip", "gzip"],
  ["text/csv", "csv"],
  ["text/csv", "utf16"],
  ["application/json", "json"],
  ["image/svg+xml", "svg"],
  ["application/octet-stream", "exe"],
])("%s accepts a %s file", (type, file) => {
  expect(() => checkSignature(type, FILES[file])).not.toThrow();
});

test.each([
  ["image/png", "jpeg"],
  ["image/png", "html"],
  ["image/jpeg", "exe"],
  ["image/webp", "wav"],
  ["application/pdf", "html"],
  ["video/mp4", "zip"],
  [`${OFFICE}.wordprocessingml.document`, "exe"],
  ["text/plain", "exe"],
  ["text/csv", "png"],
  ["application/json", "pdf"],
])("%s refuses a %s file", async (type, file) => {
  expect(await codeOf(() => checkSignature(type, FILES[file]))).toBe("STORAGE_CONTENT_MISMATCH");
});

test("a PDF's header may follow other bytes, but not markup", async () => {
  const check = (start) => checkSignature("application/pdf", Buffer.concat([Buffer.from(start), FILES.pdf]));
  expect(() => check("\r\nsome bytes\r\n")).not.toThrow();
  for (const markup of [FILES.html, "\r\n<svg>"]) {
    expect(await codeOf(() => check(markup))).toBe("STORAGE_CONTENT_MISMATCH");
  }
});
