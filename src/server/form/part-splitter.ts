// Cuts a multipart body at its boundaries (RFC 2046, 5.1.1). It reads only when asked to, which is the back-pressure, and
// gives out every byte ahead of a fault before it throws. So no result depends on where the chunks end.

import type { ByteReader } from "../../core/bodies/byte-reader.js";
import { type Bytes, concat, utf8 } from "../../core/bytes/bytes.js";
import type { S3SeamError } from "../../core/errors.js";
import { badRequest } from "../http/errors.js";
import { delimiterOf } from "./delimiter.js";

/** Of a boundary, and of what follows one on its line. RFC 2046 allows a boundary 70, which not every client knows. */
const MAX_LINE_BYTES = 1024;
const [TAB, LF, CR, SPACE, DASH] = [9, 10, 13, 32, 45];

/** What the start of a delimiter turns out to be. A part that it opens has its headers at `end`. */
type Finding = "data" | "undecided" | "close" | { end: number; newline: string };

export class PartSplitter {
  /** The first boundary's line sets it, since a form that was written by hand may have LF alone. */
  newline = "";

  readonly #source: Pick<ByteReader, "read">;
  readonly #boundary: string;
  #delimiter;
  /** Known to be of the current part. */
  #ready: Bytes = new Uint8Array();
  /** What follows that. The first boundary needs no line break of its own. */
  #unsplit = utf8("\n");
  #place: "inside" | "between" | "closed" = "inside";
  #endsInCr = false;
  #isEnded = false;

  constructor(source: Pick<ByteReader, "read">, boundary: string | undefined) {
    if (!boundary || boundary.length > MAX_LINE_BYTES || /[\r\n]/.test(boundary)) throw malformed();
    this.#source = source;
    this.#boundary = boundary;
    this.#delimiter = delimiterOf("\n", boundary);
  }

  /** Passes over the preamble, or the rest of the current part. False once the body has ended. */
  async nextPart(): Promise<boolean> {
    if (!this.newline) await this.#dropByteOrderMark();
    while (await this.read());
    if (this.#place === "closed") {
      // The epilogue means nothing, but the request may still break off in it.
      while (!this.#isEnded) this.#isEnded = !(await this.#source.read());
      return false;
    }
    this.#place = "inside";
    return true;
  }

  /** More of the current part, or undefined at its end. */
  async read(until?: "line end"): Promise<Bytes | undefined> {
    while (!this.#ready.length) {
      if (this.#place !== "inside") return undefined;
      if (!this.#split()) await this.#readMore();
    }
    const ready = this.#ready;
    const length = (until && ready.indexOf(LF) + 1) || ready.length;
    this.#ready = ready.subarray(length);
    return ready.subarray(0, length);
  }

  /** Left in, it would hide the first boundary, and the first part would be lost as preamble. */
  async #dropByteOrderMark(): Promise<void> {
    while (this.#unsplit.length < 4 && !this.#isEnded) await this.#readMore();
    if (this.#unsplit.subarray(1, 4).join() === "239,187,191") this.#unsplit = this.#unsplit.slice(3).fill(LF, 0, 1);
  }

  async #readMore(): Promise<void> {
    if (this.#isEnded) throw malformed();
    // A chunk is valid only until the next read.
    const held = this.#unsplit.slice();
    const chunk = await this.#source.read();
    this.#isEnded = !chunk;
    this.#unsplit = chunk && held.length ? concat([held, chunk]) : (chunk ?? held);
  }

  /** Takes the data ahead of the next delimiter, or else the delimiter. False if that needs more bytes. */
  #split(): boolean {
    const bytes = this.#unsplit;
    let at = -1;
    let found: Finding;
    do {
      at = this.#delimiter.find(bytes, at + 1);
      found = this.#findingAfter(at + this.#delimiter.length);
    } while (found === "data");

    if (at) {
      this.#ready = bytes.subarray(0, at);
      this.#unsplit = bytes.subarray(at);
      this.#endsInCr = bytes[at - 1] === CR;
    } else if (found !== "undecided") this.#passDelimiter(found);
    else if (bytes.length > this.#delimiter.length + MAX_LINE_BYTES) throw malformed();
    else return false;
    return true;
  }

  #findingAfter(start: number): Finding {
    const bytes = this.#unsplit;
    const end = Math.min(bytes.length, start + MAX_LINE_BYTES);
    if (start + 1 >= end) return bytes[start] === LF ? { end, newline: "\n" } : "undecided";
    const isClose = bytes[start] === DASH && bytes[start + 1] === DASH;
    let at = isClose ? start + 2 : start;
    while (at < end && (bytes[at] === SPACE || bytes[at] === TAB)) at++;
    const newline = at < end && bytes[at] === CR ? "\r\n" : "\n";
    at += newline.length;
    if (at <= end && bytes[at - 1] === LF) return isClose ? "close" : { end: at, newline };
    if (!isClose) return at > end ? "undecided" : "data";
    // With no line break, it closes the form only if the body ends here, give or take a few stray bytes.
    if (bytes.length > end) return at > end ? "undecided" : "data";
    if (!this.#isEnded) return "undecided";
    return this.#delimiter.find(bytes, start) + this.#delimiter.length > end ? "close" : "data";
  }

  #passDelimiter(found: Exclude<Finding, "data" | "undecided">): void {
    // Where line breaks are mixed, a CR may be the file's last byte or the boundary's first.
    if (this.newline === "\n" && this.#endsInCr) throw malformed();
    if (found === "close") {
      this.#place = "closed";
      return;
    }
    if (!this.newline) this.#delimiter = delimiterOf(found.newline, this.#boundary);
    this.newline ||= found.newline;
    if (found.newline !== this.newline) throw malformed();
    this.#unsplit = this.#unsplit.subarray(found.end);
    this.#place = "between";
  }
}

function malformed(): S3SeamError {
  return badRequest("The body is not a whole multipart/form-data form with the boundary in its Content-Type.");
}
