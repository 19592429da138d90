// DEFLATE, as in RFC 1951. `DecompressionStream` does not say where a stream ended, so it cannot read a gzip file of
// several members. Some runtimes have none, and Deno's takes a stream that is cut off for the whole.
import type { Bytes } from "../bytes/bytes.js";
import { BitReader, FormatError } from "./bit-reader.js";

const WINDOW_BYTES = 32_768;
const FULL_BYTES = 3 * WINDOW_BYTES;
const MAX_MATCH_BYTES = 258;
/** More than the longest header of a block. */
const HEADER_BYTES = 1024;
/** More than a length and a distance take. */
const MATCH_BYTES = 8;
const END_OF_BLOCK = 256;
const CODE_LENGTH_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

/** For each pattern of the next bits, a symbol times 16 plus the length of its code. 0 is no code. */
type Table = Uint16Array;

/** The decoded bytes that a match may still point to, and those that have not been handed on. */
interface Output {
  bytes: Bytes;
  end: number;
}

/** A function that decodes the next stream of `input`, and leaves `input` at its end. */
export function inflater(input: BitReader): () => AsyncGenerator<Bytes, void> {
  const output = { bytes: new Uint8Array(FULL_BYTES + MAX_MATCH_BYTES), end: 0 };
  return async function* () {
    let sent = 0;
    output.end = 0;
    for (let isLast = 0; !isLast; ) {
      await input.fill(HEADER_BYTES);
      isLast = input.take(1);
      const type = input.take(2);
      const tables = type ? readTables(input, type) : undefined;
      let storedLeft = tables ? 0 : await input.takeNumber(2);
      if (!tables && storedLeft + (await input.takeNumber(2)) !== 0xffff) throw new FormatError();

      for (let isDone = !tables && !storedLeft; !isDone; ) {
        if (tables) {
          await input.fill(HEADER_BYTES);
          isDone = decodeSome(input, output, ...tables);
        } else {
          const piece = await input.takeBytes(Math.min(storedLeft, FULL_BYTES - output.end));
          output.bytes.set(piece, output.end);
          output.end += piece.length;
          storedLeft -= piece.length;
          isDone = !storedLeft;
        }
        if (output.end > sent) yield output.bytes.slice(sent, output.end);
        if (output.end >= FULL_BYTES) {
          output.bytes.copyWithin(0, output.end - WINDOW_BYTES, output.end);
          output.end = WINDOW_BYTES;
        }
        sent = output.end;
      }
    }
  };
}

/** Decodes the first block of a stream, as far as `start` reaches. Bytes that are not DEFLATE give little or nothing. */
export function inflateStart(start: Uint8Array): Uint8Array {
  const input = new BitReader({ read: async () => undefined, cancel() {} });
  Object.assign(input, { bytes: start, position: 1, isEnded: true });
  const output = { bytes: new Uint8Array(FULL_BYTES + MAX_MATCH_BYTES), end: 0 };
  try {
    const type = input.take(2);
    if (!type) return start.subarray(5);
    decodeSome(input, output, ...readTables(input, type));
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
  }
  // A block that is cut off has not set `output.end`.
  return output.bytes.subarray(0, output.bytes.indexOf(0));
}

/** Decodes until the output is full or the input runs low. Returns whether the block has ended. */
function decodeSome(input: BitReader, output: Output, literals: Table, distances: Table): boolean {
  const { bytes } = output;
  const lastPosition = input.isEnded ? Infinity : (input.bytes.length - MATCH_BYTES) * 8;
  let { end } = output;
  let symbol = 0;
  while (end < FULL_BYTES && input.position < lastPosition) {
    symbol = readSymbol(input, literals);
    if (symbol === END_OF_BLOCK) break;
    if (symbol < END_OF_BLOCK) {
      bytes[end++] = symbol;
      continue;
    }
    const length = symbol === 285 ? MAX_MATCH_BYTES : 3 + readValue(input, symbol - 257, 2);
    const distance = 1 + readValue(input, readSymbol(input, distances), 1);
    if (symbol > 285 || distance > end || distance > WINDOW_BYTES) throw new FormatError();
    for (const stop = end + length; end < stop; end++) bytes[end] = bytes[end - distance] as number;
  }
  output.end = end;
  return symbol === END_OF_BLOCK;
}

/** The tables of section 3.2.5 as a rule: after each `2 ** stepBits` codes, one more extra bit follows. */
function readValue(input: BitReader, code: number, stepBits: number): number {
  const step = 1 << stepBits;
  const extraBits = (code >> stepBits) - 1;
  return extraBits < 1 ? code : ((step + (code & (step - 1))) << extraBits) + input.take(extraBits);
}

function readSymbol(input: BitReader, table: Table): number {
  const entry = table[input.peek() & (table.length - 1)] as number;
  input.position += entry & 15;
  if (!entry || input.position > input.bytes.length * 8) throw new FormatError();
  return entry >> 4;
}

function readTables(input: BitReader, type: number): [literals: Table, distances: Table] {
  if (type === 3) throw new FormatError();
  if (type === 1) {
    return [tableOf(new Array(288).fill(8).fill(9, 144, 256).fill(7, 256, 280)), tableOf(new Array(32).fill(5))];
  }
  const literalCount = input.take(5) + 257;
  const count = literalCount + input.take(5) + 1;
  const codeLengths: number[] = new Array(19).fill(0);
  for (const symbol of CODE_LENGTH_ORDER.slice(0, input.take(4) + 4)) codeLengths[symbol] = input.take(3);
  const table = tableOf(codeLengths);
  const lengths: number[] = [];
  while (lengths.length < count) {
    const symbol = readSymbol(input, table);
    const length = symbol < 16 ? symbol : symbol === 16 ? lengths.at(-1) : 0;
    const times = symbol < 16 ? 1 : symbol < 18 ? 3 + input.take(symbol - 14) : 11 + input.take(7);
    if (length === undefined || lengths.length + times > count) throw new FormatError();
    for (let index = 0; index < times; index++) lengths.push(length);
  }
  return [tableOf(lengths.slice(0, literalCount)), tableOf(lengths.slice(literalCount))];
}

/** The Huffman code that has these lengths, as section 3.2.2 builds it. */
function tableOf(lengths: number[]): Table {
  const table = new Uint16Array(1 << Math.max(...lengths));
  for (let length = 1, code = 0; 1 << length <= table.length; length++, code *= 2) {
    for (let symbol = lengths.indexOf(length); symbol >= 0; symbol = lengths.indexOf(length, symbol + 1), code++) {
      if (code >> length) throw new FormatError();
      // A code is sent highest bit first.
      let index = 0;
      for (let bit = 0; bit < length; bit++) index = (index << 1) | ((code >> bit) & 1);
      for (; index < table.length; index += 1 << length) table[index] = (symbol << 4) | length;
    }
  }
  return table;
}
