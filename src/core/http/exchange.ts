import { ignore } from "../async/callbacks.js";
import { MAX_TIMER_MS } from "../async/retry.js";
import { onAbort } from "../async/signals.js";
import { type ByteReader, readUpTo } from "../bodies/byte-reader.js";
import type { BodyWatcher } from "../bodies/piped-body.js";
import { readerOf, type StreamReader } from "../bodies/stream-reader.js";
import { type Bytes, MIB } from "../bytes/bytes.js";
import { amend, type CallContext, S3SeamError } from "../errors.js";
import { afterRefusals, isHostSignal } from "../host-errors.js";
import { fetchInit, type HttpRequest } from "./fetch-init.js";
import { hostOf, networkError } from "./network-errors.js";

/** The part of `fetch` that this package calls. */
export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

export interface ExchangeOptions {
  fetch?: Fetch;
  signal?: AbortSignal;
  timeoutMs: number;
}

/** What a socket may still hold of a streamed body after the last piece has left. */
const SOCKET_BUFFER_BYTES = 4 * MIB;

/** A wait gets its own timer only once it has outlived a tick. One for each chunk would slow a fast download. */
const TICK_MS = 10;

/** One request and its reply. Every wait ends on a stall or an abort, and every failure is typed. */
export class Exchange implements ByteReader {
  /** Set once `send` has resolved. */
  response!: Response;
  receivedBytes = 0;

  readonly #context: CallContext;
  readonly #options: ExchangeOptions;
  readonly #connection = new AbortController();
  #reader?: StreamReader<Bytes>;
  #failure?: unknown;
  #timer?: ReturnType<typeof setTimeout>;
  #tick?: ReturnType<typeof setTimeout>;
  #waitMs = 0;
  #mayStartTimers = false;
  #host = "";
  #interrupt?: (error: unknown) => void;
  #stopListening: () => void = ignore;

  constructor(context: CallContext, options: ExchangeOptions) {
    this.#context = context;
    this.#options = options;
  }

  /**
   * `fetch` does not say how much of a body has reached the server. So the wait for a reply is `timeoutMs`,
   * and `slowLinkFactor` times that again for each MiB that may be moving unseen.
   */
  async send(request: HttpRequest, slowLinkFactor: number, timeoutFactor = 1): Promise<void> {
    const { fetch: customFetch, signal, timeoutMs } = this.#options;
    const size = request.body?.length ?? 0;
    const allowanceMs = (unseenBytes: number): number =>
      timeoutMs * (timeoutFactor + (slowLinkFactor * unseenBytes) / MIB);
    const isSending = (): boolean => !!this.#interrupt && !this.response;
    const watcher: BodyWatcher = {
      onSent: () => isSending() && this.#watch(allowanceMs(Math.min(size, SOCKET_BUFFER_BYTES))),
      onSourceWait: () => isSending() && this.#watch(Infinity),
      onSourceFailure: (error) => isSending() && this.#fail(error),
    };
    this.#stopListening = onAbort(signal, (error) => this.#fail(error));
    this.#host = hostOf(request.url);
    afterRefusals(() => {
      this.#mayStartTimers = true;
      if (this.#interrupt) this.#watch(this.#waitMs);
    }).catch((cause) => this.#fail(networkError(cause, this.#host)));
    this.response = await this.#guard(async () => {
      const init = { ...fetchInit(request, watcher, !!customFetch), signal: this.#connection.signal };
      const response = await (customFetch ?? fetch)(request.url, init);
      // One that did not heed the signal still holds a connection.
      if (this.#failure) response.body?.cancel().catch(ignore);
      return response;
    }, allowanceMs(size));
  }

  async read(waitMs = this.#options.timeoutMs): Promise<Bytes | undefined> {
    this.#reader ??= this.response.body ? readerOf(this.response.body) : undefined;
    const reader = this.#reader;
    const chunk = reader && (await this.#guard(() => reader.read(), waitMs)).value;
    if (chunk) this.receivedBytes += chunk.length;
    else this.release();
    return chunk;
  }

  /** Reads at most `maxBytes` of the reply, which must take no more than `totalMs` however it trickles. */
  readUpTo(maxBytes: number, totalMs: number, timeoutFactor = 1): Promise<Bytes> {
    const deadline = Date.now() + totalMs;
    const read = (): Promise<Bytes | undefined> => {
      const leftMs = deadline - Date.now();
      if (leftMs <= 0) this.#timeOut(totalMs);
      return this.read(Math.min(this.#options.timeoutMs * timeoutFactor, leftMs));
    };
    return readUpTo({ read, cancel: () => this.cancel() }, maxBytes);
  }

  /** Closes the connection. */
  cancel(): void {
    this.#fail(new S3SeamError("STORAGE_ABORTED", "The reply was cancelled."));
  }

  /** Stops watching the caller's signal, and leaves the connection as it is. */
  release(): void {
    this.#stopListening();
    if (this.#tick) clearTimeout(this.#tick);
    this.#tick = undefined;
  }

  /** Races by hand, because a `fetch` that the caller wrote may not heed the signal. */
  #guard<T>(start: () => Promise<T>, waitMs: number): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      this.#interrupt = reject;
      this.#watch(waitMs);
      start().then(
        (value) => {
          this.#stopTimer();
          this.#interrupt = undefined;
          resolve(value);
        },
        (cause) => this.#fail(isHostSignal(cause) ? cause : networkError(cause, this.#host)),
      );
    });
  }

  #watch(waitMs: number): void {
    this.#stopTimer();
    this.#waitMs = waitMs;
    if (!this.#mayStartTimers) return;
    this.#tick ??= setTimeout(() => {
      this.#tick = undefined;
      if (!this.#interrupt) return;
      this.#timer = setTimeout(() => this.#timeOut(this.#waitMs), Math.min(this.#waitMs, MAX_TIMER_MS));
    }, TICK_MS);
  }

  #stopTimer(): void {
    // In a mutation, convex-test refuses even to clear a timer.
    if (this.#timer) clearTimeout(this.#timer);
  }

  #timeOut(waitMs: number): void {
    const message = `The request stalled for ${Math.round(waitMs)} ms. Try again, or raise timeoutMs.`;
    this.#fail(new S3SeamError("STORAGE_TIMEOUT", message, { retryable: true }));
  }

  #fail(error: unknown): void {
    if (this.#failure) return;
    this.#failure = error instanceof S3SeamError ? amend(error, this.#context) : error;
    this.#stopTimer();
    this.release();
    this.#interrupt?.(this.#failure);
    this.#interrupt = undefined;
    (this.#reader ?? this.response?.body)?.cancel().catch(ignore);
    this.#connection.abort();
  }
}
