import * as fc from "fast-check";
import { expect, test } from "vitest";
import { essenceOf, isActiveType, isAllowedType, matchesType } from "../../src/core/objects/content-types.ts";
import { allFormats, standardType } from "../../src/core/objects/file-formats.ts";
import { declaredType, typeToSign } from "../../src/core/uploads/declared-type.ts";
import { storedType } from "../../src/core/uploads/stored-type.ts";
import { codeOf } from "../tooling/failure.mjs";

const NONE = "application/octet-stream";
const EXCEL = "application/vnd.ms-excel";
const VISIO = "application/vnd.ms-visio.drawing";
const declare = (filename, contentType, ...allowed) => declaredType({ filename, contentType }, allowed);

test.each([
  // Windows
  ["a.csv", EXCEL, "text/csv"],
  ["a.zip", "application/x-zip-compressed", "application/zip"],
  ["a.rar", "application/x-compressed", "application/vnd.rar"],
  ["a.7z", "application/x-compressed", "application/x-7z-compressed"],
  ["a.aac", "audio/vnd.dlna.adts", "audio/aac"],
  ["a.avi", "video/avi", "video/x-msvideo"],
  ["a.rtf", "application/msword", "application/rtf"],
  // Android
  ["a.csv", "text/comma-separated-values", "text/csv"],
  ["a.m4a", "audio/mpeg", "audio/mp4"],
  ["a.bmp", "image/x-ms-bmp", "image/bmp"],
  // Linux and Firefox
  ["a.heic", "image/heif", "image/heic"],
  ["a.tar.gz", "application/x-compressed-tar", "application/gzip"],
  ["a.ogg", "video/ogg", "audio/ogg"],
  ["a.opus", "audio/ogg", "audio/opus"],
  ["a.ts", "text/vnd.trolltech.linguist", "video/mp2t"],
  ["a.xml", "text/xml", "application/xml"],
  ["a.zst", "application/x-zstd", "application/zstd"],
  // The list has the other name.
  ["a", "audio/wav", "audio/x-wav"],
  ["a", "audio/mp4", "audio/x-m4a"],
  ["a", "image/pjpeg", "image/jpg"],
])("%s labelled %s is stored as the list's %s", (filename, label, entry) => {
  expect(declare(filename, label, entry)).toBe(entry);
});

test.each(["", undefined, NONE, "binary/octet-stream", "application/x-download", "application/force-download"])(
  "the label %j leaves it to the extension",
  (label) => expect(declare(" A.FLAC ", label, "audio/flac")).toBe("audio/flac"),
);

test.each(["application/unknown", "*/*", "image/*", "png", "undefined"])(
  "so does %j, under a wildcard too",
  (label) => {
    expect([declare("a.png", label, "*/*"), declare("a.html", label, "*/*")]).toEqual(["image/png", NONE]);
  },
);

test.each([
  ["a.csv", `${EXCEL}; charset=latin1`, ["text/*"], "text/csv; charset=latin1"],
  ["a.vsdx", `${VISIO}.main+xml`, ["*/*"], VISIO],
  ["A.CSV", EXCEL, [" .Csv"], "text/csv"],
  ["a.csv", "application/x-spreadsheet", [".csv"], "text/csv"],
  ["a.tar.gz", "", [".tar.gz"], "application/gzip"],
  ["a.png", "image/jpeg", [".png", ".jpg"], "image/png"],
  ["a.pdf", "font/ttf", [".pdf", ".ttf"], "application/pdf"],
  ["a.csv", EXCEL, [".csv", ".xls"], "text/csv"],
  ["a.svg", "image/svg+xml", [".svg"], "image/svg+xml"],
  ["a.dwg", "image/vnd.dwg", [".dwg"], "image/vnd.dwg"],
  ["a.dwg", "application/x-msdownload", [".dwg"], NONE],
  ["a.gpx", "application/gpx+xml", [".gpx"], NONE],
  ["a.gpx", "text/html", [".gpx"], NONE],
])("%s labelled %j under %j is stored as %s", (filename, label, allowed, stored) => {
  expect(declare(filename, label, ...allowed)).toBe(stored);
});

test("a guess from the extension is never active by accident", () => {
  const guessed = (allowed) => declaredType({ filename: "a.gpx" }, allowed, () => "application/gpx+xml");
  expect([[".gpx"], ["*/*"], ["application/gpx+xml"]].map(guessed)).toEqual([NONE, NONE, "application/gpx+xml"]);
});

test.each([
  ["a.xls", EXCEL, ["text/csv"]],
  ["a.csv", "text/csv", [EXCEL]],
  ["a.csv", "text/csv", ["application/*"]],
  ["a.txt", "text/plain", ["text/csv"]],
  ["a.mp3", "audio/mpeg", ["audio/mp4"]],
  ["a.ogv", "video/ogg", ["audio/*"]],
  ["a.webm", "video/webm", ["audio/webm"]],
  ["a.rar", "application/x-compressed", ["application/zip"]],
  ["a.png", "text/html", [".png"]],
  ["a.png", "text/html", [".png", ".html"]],
  ["a.png", "image/png;a=1,text/html", [".png"]],
  ["a.dwg", "a\r\nx-amz-acl: public-read", [".dwg"]],
  ["a.png", 7, ["*/*"]],
  ["a.exe", "image/png", [".png"]],
  ["a.gz", "application/gzip", [".tar.gz"]],
  ["a.svg", "", ["image/*"]],
  ["a.svgz", "image/svg+xml", ["image/*", ".gz"]],
])("%s labelled %j is refused under %j", async (filename, label, allowed) => {
  expect(await codeOf(() => declare(filename, label, ...allowed))).toBe("STORAGE_CONTENT_TYPE_NOT_ALLOWED");
});

test("a list that picks types knows their other names", () => {
  expect([matchesType("audio/x-wav", "audio/wav"), matchesType("application/csv", "text/*")]).toEqual([true, true]);
  expect(matchesType(EXCEL, "text/csv")).toBe(false);
});

test("whatever is signed is active only if that was named, and is not refused for its label afterwards", async () => {
  const names = allFormats().flatMap(({ names }) => names.map((name) => name.replace("?", "")));
  const related = fc.constantFrom(...allFormats()).chain((format) => {
    const extension = fc.constantFrom(...format.extensions, ".gpx", ".html", ".png");
    const type = fc.oneof(
      fc.constantFrom(...format.names.map((name) => name.replace("?", ""))),
      fc.constantFrom(...names),
      fc.constantFrom(NONE, "text/html", "application/gpx+xml", "application/unknown"),
    );
    const entry = fc.oneof(extension, type, fc.constantFrom("*/*", "image/*", "text/*", "application/*"));
    return fc.tuple(extension, fc.oneof(type, fc.constant("")), fc.array(entry, { minLength: 1, maxLength: 3 }));
  });
  let accepted = 0;
  const property = fc.asyncProperty(related, async ([extension, label, allowed]) => {
    const key = `a${extension}`;
    const contentType = await (async () => typeToSign(label, key, allowed))().catch(() => undefined);
    if (!contentType) return;
    accepted++;
    const essence = essenceOf(contentType);
    if (isActiveType(essence) && !isAllowedType(essence, allowed)) {
      const { type } = allFormats().find(({ type }) => type === standardType(essence));
      const { extensions } = allFormats().find((format) => format.type === type);
      expect(allowed.some((entry) => standardType(entry) === type || extensions.includes(entry))).toBe(true);
    }
    const fault = await storedType({ key, contentType }, allowed, async () => Buffer.from("a")).catch((error) => error);
    expect(fault.code).not.toBe("STORAGE_CONTENT_TYPE_NOT_ALLOWED");
  });
  await fc.assert(property, { seed: 1, numRuns: 3000 });
  expect(accepted).toBeGreaterThan(1000);
});

test.each(["application/unknown+xml", "multipart/x-download"])("an object stored as %s is refused", async (label) => {
  const head = async () => Buffer.from("\ufeff<html/>");
  const refused = storedType({ key: "a.txt", contentType: label }, ["text/plain"], head);
  expect(await codeOf(refused)).toBe("STORAGE_CONTENT_TYPE_NOT_ALLOWED");
});
