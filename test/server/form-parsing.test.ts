import * as fc from "fast-check";
import { expect, test } from "vitest";
import { MIB, streamOf } from "../tooling/bodies.mjs";
import {
  binary,
  bytesOf,
  FILE,
  FILENAMES,
  FRAMINGS,
  form,
  LOOKALIKES,
  outcomeOf,
  part,
  UNREADABLE,
} from "./form-samples.mjs";

const REFUSED = { status: 400, error: { code: "STORAGE_INVALID_REQUEST" }, files: [], kept: 0 };
const typed = (type, rest) => `Content-Type: ${type}\r\n${rest}`;
const withBoundary = (parameters) => ({ headers: { "content-type": `Multipart/Form-Data${parameters}` } });

test.each(FILENAMES)("a file's name is read: %s", async (_, parameters, filename) => {
  expect((await outcomeOf(form(part(parameters)))).files).toMatchObject([{ field: "f", filename, content: "hi" }]);
});

test.each(FRAMINGS)("a form may have %s", async (_, body) => {
  expect((await outcomeOf(body)).files).toMatchObject([{ filename: "a", content: "hi" }]);
});

test.each([
  [";boundary=ab/cd", "ab/cd"],
  ["; boundary===a:(b),?==", "==a:(b),?=="],
  ['; charset=UTF-8; BOUNDARY="a b;c" ;', "a b;c"],
  ["; boundary=--", "--"],
  [`; boundary=${"b".repeat(252)}`, "b".repeat(252)],
])("a boundary is read (%#)", async (parameters, boundary) => {
  const { files } = await outcomeOf(form(FILE).replaceAll("--B", `--${boundary}`), withBoundary(parameters));
  expect(files).toMatchObject([{ content: "hi" }]);
});

test.each(["; boundary=B; boundary=C", "; boundary=C; boundary=B", "; boundary=", '; boundary="B'])(
  "the parameters %j give no one boundary",
  async (parameters) => expect(await outcomeOf(form(FILE), withBoundary(parameters))).toMatchObject(REFUSED),
);

test("content that only looks like a boundary is kept", async () => {
  for (const content of LOOKALIKES) {
    const { entries, files } = await outcomeOf(form(part("name=t", content), part("name=f; filename=a", content)));
    expect([entries[0][1], files[0].content]).toEqual([content, content]);
  }
});

test.each(UNREADABLE)("a form is refused whole for %s", async (_, bad) => {
  expect(await outcomeOf(form(FILE, bad))).toMatchObject(REFUSED);
});

test("a form of LF alone is refused where a CR may be a file's or a boundary's", async () => {
  expect(await outcomeOf(form(FILE).replaceAll("\r", "").replace("hi", "hi\r"))).toMatchObject(REFUSED);
});

test("a text is in its part's charset, or the form's, or UTF-8, or Latin-1", async () => {
  const { entries } = await outcomeOf(
    form(
      part('name=""', ""),
      typed("application/json", part(binary('name="é"'), binary('"é"'))),
      part('name="\xe9"', "\xe9"),
      typed('text/plain; Charset="ISO-8859-1"', part("name=own", "\xc3\xa9")),
      typed("text/plain; charset=utf-16le", part("name=wide", "a\0")),
      typed("text/plain; charset=unknown", part("name=unknown", binary("é"))),
      part("name=_charset_", "UTF-16"),
      part("name=narrow", "ab"),
      part("name=_charset_", "Shift_JIS"),
      part('name="\x95\x5c"', "\x83\x5c"),
      typed("text/plain; charset=utf-8", part("name=own", binary("é"))),
      part('name=f; filename="\x95\x5c"'),
    ),
  );
  expect(entries.filter(([name]) => name !== "_charset_")).toEqual([
    ["", ""],
    ["é", '"é"'],
    ["é", "é"],
    ["own", "Ã©"],
    ["wide", "a"],
    ["unknown", "é"],
    ["narrow", "ab"],
    ["表", "ソ"],
    ["own", "é"],
    ["f", { filename: "表" }],
  ]);
});

test("a file's type is read through folds and names, and bytes with no name are a file", async () => {
  const { files } = await outcomeOf(
    form(
      typed("text/plain;\r\n\tcharset=utf-8 ", FILE),
      typed(binary('text/plain; name="é"'), FILE),
      typed("", part("name=f; filename=a.txt")),
      typed("Application/Octet-Stream", part("name=f")),
    ),
  );
  const types = ["text/plain; charset=utf-8", "text/plain", "text/plain", "application/octet-stream"];
  expect(files.map(({ contentType }) => contentType.toLowerCase())).toEqual(types);
});

test("the files of a multipart/mixed part are its input's, and count towards the limits", async () => {
  const inner = (name) => `Content-Disposition: attachment; filename="${name}"\r\n\r\n${name}`;
  const mixed = form(inner("x"), inner("y")).replaceAll("--B", "--BC");
  const body = form(typed("multipart/mixed; boundary=BC", part("name=m", mixed)), FILE);
  expect((await outcomeOf(body)).files).toMatchObject([
    { field: "m", filename: "x", content: "x" },
    { field: "m", filename: "y", content: "y" },
    { field: "f" },
  ]);
  expect(await outcomeOf(body, { maxFiles: 1 })).toMatchObject({ status: 413, kept: 0 });
});

// Quadratic time on any of these would take minutes.
test("hostile bodies and headers are read to their end", async () => {
  const boundary = "a".repeat(1000);
  for (const unit of ["a", "\r", `\r\n--${boundary.slice(1)}`, `\r\n--${boundary}--x`]) {
    const content = `${unit.repeat((4 * MIB) / unit.length)}.`;
    const body = `--${boundary}\r\n${part("name=f; filename=a", content)}\r\n--${boundary}--`;
    const { files } = await outcomeOf(body, withBoundary(`; boundary=${boundary}`));
    expect(files[0].content === content).toBe(true);
  }
  const runs = [" ", "\\", '"', ";", "a ", '" ', ",a", "=?utf-8?b??= "].map((unit) =>
    unit.repeat(16_000 / unit.length),
  );
  for (const run of runs) {
    for (const parameters of [`name=${run}"`, `name="${run}x"`, `name=a${run}"`, `${run}"`]) {
      const { status } = await outcomeOf(form(...Array(5).fill(part(parameters)), FILE));
      expect([201, 400]).toContain(status);
    }
  }
});

/** Each chunk is in the same buffer, which a source is free to reuse. */
function chunked(bytes, sizes) {
  const buffer = new Uint8Array(Math.max(...sizes));
  let [at, turn] = [0, 0];
  function pull(controller) {
    if (at >= bytes.length) return controller.close();
    const chunk = bytes.subarray(at, at + sizes[turn++ % sizes.length]);
    at += chunk.length;
    buffer.fill(0).set(chunk);
    controller.enqueue(buffer.subarray(0, chunk.length));
  }
  return new ReadableStream({ pull }, { highWaterMark: 0 });
}

test("of two faults, the earlier is named, however much arrives at once", async () => {
  const body = bytesOf(form(part("name=f; filename=a.png", "x".repeat(9000))));
  for (const limit of [{ maxBytes: 5000 }, { maxTotalBytes: 5000 }]) {
    for (const size of [100, 10_000]) expect((await outcomeOf(streamOf(body, size), limit)).status).toBe(415);
  }
  const { error } = await outcomeOf(form(part("name=f; filename=a", "x".repeat(9000))), { maxTotalBytes: 5000 });
  expect(error.refusal).toEqual({ reason: "totalSize", maxBytes: 5000 });
});

test("no result, and no refusal, depends on how the bytes were chunked", async () => {
  const often = (weight, arbitrary) => ({ weight, arbitrary });
  const seldom = (arbitrary) => fc.oneof(often(4, fc.constant(undefined)), arbitrary);
  const content = fc
    .array(fc.constantFrom(...LOOKALIKES, "", "-", "\xc3\xa9", "x".repeat(4090)), { maxLength: 3 })
    .map((pieces) => pieces.join(""));
  const names = fc.constantFrom("name=t", "name=_charset_", 'name=e; filename=""', "name=p; filename=a.png");
  const good = fc.tuple(fc.oneof(names, fc.constantFrom(...FILENAMES.map(([, text]) => text))), content);
  const parts = fc.oneof(
    often(
      15,
      good.map((pair) => part(...pair)),
    ),
    fc.constantFrom(...UNREADABLE.map(([, text]) => text)),
  );
  const cases = fc.record({
    frame: fc.constantFrom(...FRAMINGS.map(([, text]) => text)),
    parts: fc.array(parts, { maxLength: 4 }),
    edit: seldom(fc.tuple(fc.nat(), fc.constantFrom(0, 9, 10, 13, 32, 34, 45, 92, 255))),
    cut: seldom(fc.nat()),
    stated: seldom(fc.constantFrom(0, 0, -20, 1)),
    limits: fc.record({
      maxBytes: fc.constantFrom(MIB, MIB, 2, 4096, 5000),
      maxTotalBytes: seldom(fc.integer({ min: 1, max: 6000 })),
      maxFieldBytes: seldom(fc.nat(20)),
      maxFiles: seldom(fc.constant(2)),
      maxFields: seldom(fc.nat(1)),
    }),
    sizes: fc.array(fc.oneof(fc.integer({ min: 1, max: 8 }), fc.integer({ min: 1, max: 5000 })), { minLength: 1 }),
  });
  const tally = {};
  const property = fc.asyncProperty(cases, async ({ frame, parts, edit, cut, stated, limits, sizes }) => {
    const text = frame.replace("hi", () => ["hi", ...parts].join("\r\n--B\r\n"));
    let bytes = bytesOf(text).subarray(0, cut && cut % text.length);
    if (edit && bytes.length) bytes = bytes.with(edit[0] % bytes.length, edit[1]);
    const headers = stated === undefined ? {} : { "content-length": Math.max(bytes.length + stated, 0) };
    const whole = await outcomeOf(bytes, { ...limits, headers });
    for (const each of bytes.length < 600 ? [sizes, [1]] : [sizes]) {
      expect(await outcomeOf(chunked(bytes, each), { ...limits, headers })).toEqual(whole);
    }
    expect([whole.status < 500, whole.kept]).toEqual([true, whole.files.length]);
    tally[whole.status] = (tally[whole.status] ?? 0) + 1;
  });
  const { FAULT_SCHEDULES, FAULT_SEED = 1 } = process.env;
  await fc.assert(property, { seed: Number(FAULT_SEED), numRuns: Number(FAULT_SCHEDULES ?? 400) });
  if (FAULT_SCHEDULES) console.log(tally);
  expect(Object.keys(tally)).toEqual(["201", "400", "413", "415"]);
}, 600_000);
