// Sound and video that have no header, only a run of frames. A recording may be padded, or cut in the middle of one.

/** The length of the frame that starts at a place, or 0 if none does. */
type FrameLength = (head: Uint8Array, at: number) => number;

/** The longest frame of MPEG audio, and so the most that a cut leaves in front of a whole one. */
const MAX_FRAME_BYTES = 2881;

/** In units of 8 kbit/s: layers II and III of MPEG-1, and then either of MPEG-2. */
const BIT_RATES = [
  [0, 4, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40, 48],
  [0, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32, 40],
  [0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20],
];

const mpegAudio: FrameLength = (head, at) => {
  const [first, second = 0, third = 0] = head.subarray(at, at + 3);
  const [version, layer] = [(second >> 3) & 3, (second >> 1) & 3];
  if (first !== 0xff || second < 0xe0 || version === 1 || layer % 3 === 0) return 0;
  const bitRate = BIT_RATES[version === 3 ? 2 - layer : 2]?.[third >> 4];
  const sampleRate = [44_100, 48_000, 32_000][(third >> 2) & 3];
  if (!bitRate || !sampleRate) return 0;
  // MPEG-2 halves the sample rate and MPEG-2.5 quarters it. Their layer III has half as many samples in a frame.
  const scale = version === 3 ? 1 : (version ? 1 : 2) * layer;
  return Math.floor((144 * 8000 * bitRate * scale) / sampleRate) + ((third >> 1) & 1);
};

const adts: FrameLength = (head, at) => {
  const [first, second = 0, , fourth = 0, fifth = 0, sixth = 0] = head.subarray(at, at + 6);
  const length = ((fourth & 3) << 11) | (fifth << 3) | (sixth >> 5);
  return first === 0xff && (second & 0xf6) === 0xf0 && length > 7 ? length : 0;
};

const loas: FrameLength = (head, at) => {
  const [first, second = 0, third = 0] = head.subarray(at, at + 3);
  return first === 0x56 && second >= 0xe0 ? 3 + (((second & 0x1f) << 8) | third) : 0;
};

/** Cameras and Blu-ray put four bytes before each packet of a transport stream, and some tuners 16 after it. */
const packetsOf =
  (length: number): FrameLength =>
  (head, at) =>
    head[at] === 0x47 && (head[at + 3] ?? 0) & 0x30 ? length : 0;

/** How many frames follow one another from `start`, or 0 if anything but the end of the head or a tag stops them. */
function countFrames(head: Uint8Array, start: number, lengthAt: FrameLength): number {
  let count = 0;
  for (let at = start; at + 6 <= head.length; count++) {
    const length = lengthAt(head, at);
    if (!length) return count > 8 || (count && /^(?:TAG|APE|ID3)/.test(textOf(head.subarray(at, at + 3)))) ? count : 0;
    at += length;
  }
  return count;
}

/** Raw pixels of one colour can spell a header, and then do so again wherever a frame would end. */
function isFlat(head: Uint8Array, start: number): boolean {
  return head.subarray(start, start + 12).every((byte, index) => byte === head[start + 12 + index]);
}

/** Each byte as one character. */
export function textOf(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes);
}

/** The type of the stream that starts in these bytes, and where its first whole frame is. */
export function findStream(head: Uint8Array): { type: string; start: number } | undefined {
  // The type, its frames, how far in the first may be, and how many rule out chance.
  const streams: [string, FrameLength, number, number][] = [
    ["video/mp2t", packetsOf(188), 188, 4],
    ["video/mp2t", packetsOf(192), 192, 4],
    ["video/mp2t", packetsOf(204), 204, 4],
    ["audio/mpeg", mpegAudio, MAX_FRAME_BYTES, 3],
    ["audio/aac", adts, MAX_FRAME_BYTES, 3],
    ["audio/aac", loas, 0, 3],
  ];
  const padding = head.findIndex((byte) => byte !== 0);
  for (const [type, lengthAt, furthest, least] of streams) {
    for (let start = Math.max(padding, 0); start <= padding + furthest && start < head.length; start++) {
      // The first test spares nearly every place the work of reading a header.
      const maySync = head[start] === 0xff || head[start] === 0x47 || head[start] === 0x56;
      // Long padding leaves room for few frames, and for no doubt about where the first is.
      const needed = start === padding && padding > MAX_FRAME_BYTES / 2 ? 1 : least;
      if (maySync && countFrames(head, start, lengthAt) >= needed && !isFlat(head, start)) return { type, start };
    }
  }
  return undefined;
}
