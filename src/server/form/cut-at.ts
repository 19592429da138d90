import type { ByteReader } from "../../core/bodies/byte-reader.js";
import type { Bytes } from "../../core/bytes/bytes.js";

/**
 * Ends a chunk at `offset`. A limit refuses a whole chunk, so without this it could hide a fault in that chunk's first
 * bytes, and the same form would get one refusal or another.
 */
export function cutAt(reader: ByteReader, offset: number): ByteReader {
  let room = offset;
  let rest: Bytes | undefined;
  async function readAhead(): Promise<Bytes | undefined> {
    const chunk = await reader.read();
    if (chunk && chunk.length > room) rest = chunk.subarray(room);
    const ahead = chunk?.subarray(0, room);
    room -= ahead?.length ?? 0;
    return ahead;
  }
  function read(): Promise<Bytes | undefined> {
    if (room) return readAhead();
    const held = rest;
    rest = undefined;
    return held ? Promise.resolve(held) : reader.read();
  }
  return { read, cancel: reader.cancel };
}
