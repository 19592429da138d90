import type { ByteReader } from "../../core/bodies/byte-reader.js";
import type { Bytes } from "../../core/bytes/bytes.js";
import { isInputField } from "../policy/input.js";
import type { CheckedPolicy } from "../policy/policy.js";
import { cutAt } from "./cut-at.js";
import { readForm } from "./form-reader.js";
import { checkLimits } from "./limits.js";

/** Beside the input itself, so much of a form is read for someone whom `authorize` has not seen yet. */
const MAX_LEADING_BYTES = 65_536;

export const WHERE_INPUT_GOES = "Put the input's fields at the top of the form, ahead of its files and long texts.";

/** Reads the input's fields that come ahead of the first file. `whole` gives the form again, from its first byte. */
export async function readLeadingInput(
  body: ByteReader,
  type: string,
  policy: CheckedPolicy,
): Promise<{ fields: [string, string][]; whole: ByteReader }> {
  let room = MAX_LEADING_BYTES + policy.maxInputBytes;
  const source = cutAt(body, room);
  const chunks: Bytes[] = [];
  const noRoom = new Error();
  async function read(): Promise<Bytes | undefined> {
    if (!room) throw noRoom;
    const chunk = await source.read();
    room -= chunk?.length ?? 0;
    // A chunk is valid only until the next read.
    if (chunk) chunks.push(chunk.slice());
    return chunk;
  }

  const fields: [string, string][] = [];
  try {
    for await (const entry of readForm({ read, cancel: body.cancel }, type, checkLimits(policy))) {
      if (!("value" in entry)) break;
      if (isInputField(entry.name)) fields.push([entry.name, entry.value]);
    }
  } catch (error) {
    if (error !== noRoom) throw error;
  }
  chunks.reverse();
  const whole = { read: () => (chunks.length ? Promise.resolve(chunks.pop()) : source.read()), cancel: body.cancel };
  return { fields, whole };
}
