import { fromBinary } from "../../core/bytes/bytes.js";
import type { S3SeamError } from "../../core/errors.js";
import { isPrintable } from "../../core/http/headers.js";
import { decodeMetadataValue } from "../../core/objects/metadata.js";
import { HttpError } from "../../serving/http-error.js";
import { badRequest } from "../http/errors.js";
import { decodeAs, decodeText, toBinary } from "./charsets.js";
import { type ParsedHeader, parseHeader } from "./header-parameters.js";
import type { PartSplitter } from "./part-splitter.js";

const MAX_HEADER_BYTES = 16_384;

export interface PartHeaders {
  disposition: string;
  name?: string;
  filename?: string;
  /** As it was sent. */
  contentType?: string;
  type: ParsedHeader;
}

/** Reads up to the current part's content. */
export async function readHeaders(parts: PartSplitter, formCharset: string | undefined): Promise<PartHeaders> {
  const headers = headersOf(await readLines(parts));
  const { value: disposition, parameters } = parseHeader(onlyValue(headers, "content-disposition") ?? "");
  if (!parameters) throw unreadablePart();
  refuseEncoded(headers);
  const stated = onlyValue(headers, "content-type")?.replaceAll("\t", " ");
  const type = parseHeader(stated ?? "");
  return {
    disposition,
    name: nameIn(parameters, "name", formCharset),
    filename: nameIn(parameters, "filename", formCharset),
    // Mail libraries repeat the file's name in a parameter, which no store could then send as a header.
    contentType: stated && !isPrintable(stated) ? type.value : stated,
    type,
  };
}

/** Unfolded, and with one character for each byte. A part that has no content may lack the blank line. */
async function readLines(parts: PartSplitter): Promise<string[]> {
  const lines: string[] = [];
  let line = "";
  let room = MAX_HEADER_BYTES + parts.newline.length;
  for (let bytes = await parts.read("line end"); bytes; bytes = await parts.read("line end")) {
    room -= bytes.length;
    if (room < 0) throw unreadablePart();
    const text = toBinary(bytes);
    line += text;
    if (!text.endsWith("\n")) continue;
    if (line === parts.newline) return lines;
    if (line.endsWith(parts.newline)) line = line.slice(0, -parts.newline.length);
    // Some parsers end a line at each of these, and some do not.
    if (/[\0\r\n]/.test(line)) throw unreadablePart();
    lines.push(/^[ \t]/.test(line) ? (lines.pop() ?? "") + line : line);
    line = "";
  }
  if (line) throw unreadablePart();
  return lines;
}

function headersOf(lines: string[]): [name: string, value: string][] {
  return lines.map((line) => {
    const [, name, value = ""] = /^([!-9;-~]+)[ \t]*:[ \t]*(.*[^ \t])?/.exec(line) ?? [];
    if (!name) throw unreadablePart();
    return [name.toLowerCase(), value];
  });
}

function onlyValue(headers: [string, string][], wanted: string): string | undefined {
  const [value, other] = new Set(headers.filter(([name]) => name === wanted).map(([, text]) => text));
  if (other !== undefined) throw unreadablePart();
  return value;
}

/** Some parsers decode such a part and some do not, so the sender may have meant either. */
function refuseEncoded(headers: [string, string][]): void {
  const codings = headers.filter(([name]) => /^content-(?:transfer-)?encoding$/.test(name));
  if (codings.every(([, coding]) => /^(?:binary|[78]bit|identity)?$/i.test(coding))) return;
  const message = "Send each part as it is, with no Content-Transfer-Encoding or Content-Encoding.";
  throw new HttpError(415, "STORAGE_INVALID_REQUEST", message);
}

/** The extended form of a parameter wins, since the plain one beside it is a fallback. */
function nameIn(parameters: Map<string, string>, key: string, formCharset: string | undefined): string | undefined {
  const extended = parameters.get(`${key}*`) ?? joinedSections(parameters, key);
  const decoded = extended && decodeExtended(extended);
  if (decoded) return decoded;
  const plain = parameters.get(key);
  if (plain === undefined) {
    if (extended && decoded === undefined) throw unreadablePart();
    return extended && decoded;
  }
  const text = isPrintable(plain) ? plain : decodeText(fromBinary(plain), formCharset);
  // HTML has three escapes for a name, and .NET sends one beyond ASCII as an RFC 2047 word.
  return decodeMetadataValue(text.replace(/%(?:22|0D|0A)/g, decodeURIComponent));
}

/** RFC 2231 cuts a long value into `filename*0`, `filename*1` and so on. A further star marks one that is encoded. */
function joinedSections(parameters: Map<string, string>, key: string): string | undefined {
  let joined = parameters.has(`${key}*0*`) ? "" : "''";
  for (let index = 0; ; index++) {
    const section = parameters.get(`${key}*${index}*`) ?? parameters.get(`${key}*${index}`)?.replaceAll("%", "%25");
    if (section === undefined) return index ? joined : undefined;
    joined += section;
  }
}

/** `charset'language'percent-encoded`, of RFC 8187. */
function decodeExtended(value: string): string | undefined {
  const [, charset, encoded] = /^([^']*)'[^']*'(.*)/.exec(value) ?? [];
  if (encoded === undefined) return undefined;
  const bytes = fromBinary(encoded.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number(`0x${hex}`))));
  return decodeAs(charset, bytes, true) ?? decodeAs("utf-8", bytes, true);
}

export function unreadablePart(): S3SeamError {
  return badRequest(
    "A part's headers cannot be read in just one way. Give it one form-data disposition, with one short name.",
  );
}
