// Bodies that are sent as they are read. workerd takes a message's length from its stream, and ignores the header.

import { ignore } from "../async/callbacks.js";
import { sleep } from "../async/signals.js";
import type { Bytes } from "../bytes/bytes.js";
import { runtime } from "../runtime.js";
import { sourceFailure } from "./body.js";
import type { MessageBody } from "./message-body.js";

declare const FixedLengthStream: new (length: number) => TransformStream<Bytes, Bytes>;

/** Hears how a body's stream fares, which `fetch` does not tell. */
export interface BodyWatcher {
  /** Bytes have left, and storage has its time again. */
  onSent(): void;
  /** The next bytes are the sender's to give, so a wait is no stall of storage. */
  onSourceWait(): void;
  onSourceFailure(error: unknown): void;
}

/** A broken pipe does not say which end broke. If it was storage's, `fetch` settles by itself within this time. */
const BLAME_DELAY_MS = 250;

/** The same bytes, as a stream whose length workerd knows. Other runtimes heed the header. */
export function fixedLength(body: ReadableStream<Bytes>, length: number): ReadableStream<Bytes> {
  if (typeof FixedLengthStream !== "function") return body;
  const { readable, writable } = new FixedLengthStream(length);
  body.pipeTo(writable).catch(ignore);
  return readable;
}

/** A message's body on its way to storage. It can be sent once, and storage gets its last byte only if it is right. */
export class PipedBody {
  readonly length: number;
  /** Every byte has left, so storage may have made the object. */
  isWhole = false;

  readonly #body: MessageBody;
  readonly #isWatched: boolean;
  readonly #stop = new AbortController();

  /** One that `isWatched` passes through JavaScript a chunk at a time, which costs CPU and shows its progress. */
  constructor(body: MessageBody, isWatched: boolean) {
    this.length = body.size as number;
    this.#body = body;
    // A pipe would deliver `length` bytes before it found that there are more.
    this.#isWatched = isWatched || !body.isFramed;
  }

  open(watcher: BodyWatcher): ReadableStream<Bytes> {
    const { readable, writable } = runtime() === "workerd" ? new FixedLengthStream(this.length) : copyingStream();
    this.#body.isSpent = true;
    const sending = this.#isWatched ? this.#copy(writable, watcher) : this.#pipe(writable, watcher);
    sending.catch((error: unknown) => writable.abort(error)).catch(ignore);
    return readable;
  }

  /** Ends it short, and cancels its source. */
  cancel(reason: unknown): void {
    this.#stop.abort(reason);
    this.#body.cancel(reason);
  }

  async #pipe(writable: WritableStream<Bytes>, watcher: BodyWatcher): Promise<void> {
    const { start, rest } = this.#body.detach();
    if (start) await write(writable, start);
    try {
      await rest.pipeTo(writable, { preventAbort: true, preventClose: true, signal: this.#stop.signal });
      this.isWhole = true;
      watcher.onSent();
      await writable.close();
    } catch (cause) {
      await sleep(BLAME_DELAY_MS);
      watcher.onSourceFailure(sourceFailure(cause));
      throw cause;
    }
  }

  async #copy(writable: WritableStream<Bytes>, watcher: BodyWatcher): Promise<void> {
    const read = (): Promise<Bytes | undefined> => {
      watcher.onSourceWait();
      return this.#body.read().catch((error: unknown) => {
        watcher.onSourceFailure(error);
        throw error;
      });
    };
    this.#body.lend();
    for (let count = 0; count < this.length; ) {
      let chunk = (await read()) as Bytes;
      count += chunk.length;
      if (count === this.length) {
        // The last chunk waits for the body's end. It is copied, since the source may fill its buffer again.
        chunk = chunk.slice();
        await read();
        this.isWhole = true;
      }
      watcher.onSent();
      await write(writable, chunk);
    }
    await writable.close();
  }
}

/** `fetch` may still hold a chunk when the source fills its buffer again. */
function copyingStream(): TransformStream<Bytes, Bytes> {
  return new TransformStream({ transform: (chunk, controller) => controller.enqueue(new Uint8Array(chunk)) });
}

export function isPiped(body: unknown): body is PipedBody {
  return body instanceof PipedBody;
}

/** It leaves the stream unlocked, to be piped to or aborted. */
function write(writable: WritableStream<Bytes>, bytes: Bytes): Promise<void> {
  const writer = writable.getWriter();
  return writer.write(bytes).finally(() => writer.releaseLock());
}
