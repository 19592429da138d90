// A browser uploads text with no charset, and reads such text in a legacy one. So it is served as UTF-8, unless its first
// bytes show that it is not. The browser's guess is then the best that there is.

import { ignore } from "../core/async/callbacks.js";
import type { Bytes } from "../core/bytes/bytes.js";
import { essenceOf, isActiveType } from "../core/objects/content-types.js";

const SAMPLE_BYTES = 65_536;
/** Japanese mail is written in ASCII alone, with this before each run of other letters. */
const ISO_2022_ESCAPE = "\x1b$";

/** HTML and XML state their own, which a header would overrule. */
export function lacksCharset(contentType: string): boolean {
  const essence = essenceOf(contentType) ?? "";
  return essence.startsWith("text/") && !isActiveType(essence) && !/;\s*charset=/i.test(contentType);
}

/** Reads a body's start, and cancels the rest. One that breaks off has shown nothing against UTF-8. */
export async function mayBeUtf8(body: ReadableStream<Bytes>): Promise<boolean> {
  const reader = body.getReader();
  const decoder = new TextDecoder("utf-8", { fatal: true });
  try {
    for (let count = 0; count < SAMPLE_BYTES; ) {
      const next = await reader.read().catch(ignore);
      if (!next) break;
      const text = decoder.decode(next.value?.subarray(0, SAMPLE_BYTES - count), { stream: !next.done });
      if (text.includes(ISO_2022_ESCAPE)) return false;
      count += next.value?.length ?? SAMPLE_BYTES;
    }
    return true;
  } catch {
    return false;
  } finally {
    reader.cancel().catch(ignore);
  }
}
