import { type Program, run } from "./ffmpeg-process.js";

/** A file, and the program that reads it. */
export interface ProbeInput {
  ffprobe: Program;
  /** ffmpeg's arguments that open it. */
  opening: string[];
  signal: AbortSignal;
}

/** A frame of the picture or a piece of the sound. Times are on the file's own clock, which need not start at 0. */
export interface Packet {
  shownSec: number;
  decodedSec: number;
  durationSec: number;
  isKeyframe: boolean;
  /** An edit list cuts it out. */
  isHidden: boolean;
}

/** Goes through the packets of one stream or of all, in the order of decoding. It decodes none, and holds none. */
export async function readPackets(
  { ffprobe, opening, signal }: ProbeInput,
  streamIndex: number | undefined,
  onPacket: (packet: Packet) => void,
): Promise<void> {
  const selection = streamIndex === undefined ? [] : ["-select_streams", `${streamIndex}`];
  const report = ["-of", "csv=p=0", "-show_entries", "packet=pts_time,dts_time,duration_time,flags"];
  await run(ffprobe, [...selection, ...report, ...opening], signal, {
    onLine(line) {
      const fields = line.split(",");
      const [shown, decoded, duration] = fields
        .map(Number.parseFloat)
        .map((sec) => (Number.isNaN(sec) ? undefined : sec));
      // AVI has only the second of these times, and Matroska may have only the first.
      const shownSec = shown ?? decoded;
      const flags = fields[3];
      if (shownSec === undefined || !flags) return;
      onPacket({
        shownSec,
        decodedSec: decoded ?? shownSec,
        durationSec: duration ?? 0,
        isKeyframe: flags.includes("K"),
        isHidden: flags.includes("D"),
      });
    },
  });
}
