import type { ByteReader } from "../../core/bodies/byte-reader.js";
import type { Bytes } from "../../core/bytes/bytes.js";
import { headerText } from "../../core/http/headers.js";
import { DEFAULT_CONTENT_TYPE } from "../../core/objects/content-types.js";
import { peek } from "../http/readers.js";
import { asFormCharset, decodeAs, decodeText } from "./charsets.js";
import { parseHeader } from "./header-parameters.js";
import { type FormLimits, overLimit } from "./limits.js";
import { type PartHeaders, readHeaders, unreadablePart } from "./part-headers.js";
import { PartSplitter } from "./part-splitter.js";

export interface FormField {
  name: string;
  value: string;
}

export interface FormFile {
  field: string;
  filename: string;
  contentType: string | undefined;
  /** Valid until the next entry is asked for. */
  reader: ByteReader;
}

/** A form's text fields and files, in order. It ends only once the whole form has been read. */
export async function* readForm(
  source: ByteReader,
  contentType: string,
  limits: FormLimits,
): AsyncGenerator<FormField | FormFile> {
  let formCharset: string | undefined;
  let fieldCount = 0;
  let partCount = 0;

  async function* entriesOf(parts: PartSplitter, outerName?: string): AsyncGenerator<FormField | FormFile> {
    while (await parts.nextPart()) {
      if (++partCount > limits.maxFiles + limits.maxFields) throw overLimit("maxParts", limits);
      const headers = await readHeaders(parts, formCharset);
      const { disposition, filename, type } = headers;
      const name = outerName ?? (disposition === "form-data" ? headers.name : undefined);
      if (name === undefined) throw unreadablePart();

      if (filename !== undefined || type.value === DEFAULT_CONTENT_TYPE) yield* fileOf(parts, name, headers);
      else if (type.value === "multipart/mixed" && outerName === undefined) {
        // RFC 2388 sent the files of one input so, as `curl -F name=@a,b` still does.
        yield* entriesOf(new PartSplitter(parts, type.parameters?.get("boundary")), name);
      } else {
        if (++fieldCount > limits.maxFields) throw overLimit("maxFields", limits);
        const { head: bytes, size } = await peek(readerOf(parts), limits.maxFieldBytes + 1);
        if (size === undefined) throw overLimit("maxFieldBytes", limits);
        const value = decodeAs(type.parameters?.get("charset"), bytes) ?? decodeText(bytes, formCharset);
        if (name === "_charset_") formCharset = asFormCharset(value);
        yield { name, value };
      }
    }
  }
  yield* entriesOf(new PartSplitter(source, parseHeader(headerText(contentType)).parameters?.get("boundary")));
}

async function* fileOf(parts: PartSplitter, field: string, headers: PartHeaders): AsyncGenerator<FormFile> {
  const { filename = "", contentType } = headers;
  const content = readerOf(parts);
  const { size, whole } = await peek(content, filename ? 0 : 1);
  // A browser sends a file input that was left empty as a file with no name and no bytes.
  if (size === 0) return;
  yield { field, filename, contentType, reader: whole };
  await content.close();
}

/** The current part's content. The request's body is not one part's to cancel. */
function readerOf(parts: PartSplitter): ByteReader & { close(): Promise<unknown> } {
  let isOpen = true;
  let reading: Promise<Bytes | undefined> | undefined;
  return {
    read(): Promise<Bytes | undefined> {
      if (!isOpen) return Promise.resolve(undefined);
      reading = parts.read();
      return reading;
    },
    cancel(): void {
      isOpen = false;
    },
    // One read at a time: a transform that ended early may still have one open when the next part is asked for.
    async close(): Promise<unknown> {
      isOpen = false;
      return reading;
    },
  };
}
