import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { abortedError, onAbort, throwIfAborted } from "../../core/async/signals.js";
import { S3SeamError, unsupported } from "../../core/errors.js";
import { undecodable } from "../../media/picture.js";

export const SUPPORTED_FORMATS = "MP4, MOV, WebM, MKV, AVI, Ogg, MP3, WAV, AAC or FLAC";

/** What a program needs to start. The rest of the environment holds secrets, which a decoder has no use for. */
const INHERITED_ENV = ["PATH", "HOME", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "SystemRoot"];
const MAX_LOG_CHARS = 65_536;

export interface Program {
  path: string;
  /** The option that sets `path`. */
  setting: string;
}

interface Listening {
  /** Gets each line of a report that may be too long to keep. */
  onLine?: (line: string) => void;
  /** Errors in the log that fail the run, although the program went on. */
  failOn?: RegExp;
}

/** Returns what it printed. It settles only once the process is gone, so that its files can then be removed. */
export function run(program: Program, args: string[], signal: AbortSignal, listening: Listening = {}): Promise<string> {
  const { onLine, failOn } = listening;
  throwIfAborted(signal);
  const env = Object.fromEntries(INHERITED_ENV.map((name) => [name, process.env[name]]));
  return new Promise((resolve, reject) => {
    const child = spawn(program.path, ["-v", "error", ...args], {
      env,
      stdio: ["ignore", "pipe", "pipe"],
      windowsHide: true,
    });
    const stopListening = onAbort(signal, () => child.kill("SIGKILL"));
    const printed = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"] as const) {
      child[name]?.setEncoding("utf8").on("data", (text: string) => {
        printed[name] = (printed[name] + text).slice(-MAX_LOG_CHARS);
      });
    }
    if (onLine && child.stdout) createInterface({ input: child.stdout }).on("line", onLine);
    child.on("error", (cause: NodeJS.ErrnoException) => {
      const message = `ffmpegEngine cannot run its program. Install ffmpeg 5.1 or later, or set ${program.setting}.`;
      const isMissing = cause.code === "ENOENT" || cause.code === "EACCES";
      stopListening();
      reject(isMissing ? new S3SeamError("STORAGE_CONFIG_MISSING", message, { cause }) : cause);
    });
    child.on("close", (status, killedBy) => {
      stopListening();
      if (signal.aborted) reject(abortedError(signal));
      else if (killedBy) reject(new Error(`ffmpeg was ended by ${killedBy}.`));
      // It skips a frame that is too large, and may then report success.
      else if (status || TOO_LARGE.test(printed.stderr) || failOn?.test(printed.stderr))
        reject(failureFrom(printed.stderr));
      else resolve(printed.stdout);
    });
  });
}

const TOO_LARGE = /exceeds specified max pixel count/;

function failureFrom(log: string): Error {
  const cause = new Error(log.slice(-2000).trim());
  if (TOO_LARGE.test(log)) {
    const message = "A frame has too many pixels. Raise limits.maxInputPixels.";
    return new S3SeamError("STORAGE_OBJECT_TOO_LARGE", message, { cause });
  }
  const lacking = /^(?:Unknown encoder|Unrecognized option|Requested output format) '(\w+)'/m.exec(log)?.[1];
  if (lacking) return unsupported(`This ffmpeg has no ${lacking}. Install a full build of 5.1 or later.`);
  return /No space left on device/.test(log) ? cause : undecodable(SUPPORTED_FORMATS, cause);
}

/** Runs up to `count` jobs at once, and the rest in the order that they came. One whose signal aborts leaves the queue. */
export function semaphore(count: number): <T>(signal: AbortSignal, job: () => Promise<T>) => Promise<T> {
  const waiting = new Set<() => void>();
  let free = count;
  return async (signal, job) => {
    throwIfAborted(signal);
    if (free) free--;
    else {
      await new Promise<void>((resolve, reject) => {
        const start = (): void => {
          waiting.delete(start);
          stopListening();
          resolve();
        };
        waiting.add(start);
        const stopListening = onAbort(signal, (error) => {
          waiting.delete(start);
          reject(error);
        });
      });
    }
    try {
      return await job();
    } finally {
      const [next] = waiting;
      if (next) next();
      else free++;
    }
  };
}
