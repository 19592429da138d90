import type { Refusal } from "../../core/errors.js";
import type { Store } from "../../stores/store.js";
import type { AppData } from "./app-data.js";

/** What is known of a file before its bytes. */
export interface DeclaredFile {
  key: string;
  /** As the client gave it, so treat it as untrusted text. */
  filename: string;
  contentType: string;
  /** Absent while it is not known. */
  size?: number;
  /** With `keyNaming: "hash"`, until the last byte has come. `key` is then a stand-in, under which nothing is stored. */
  isKeyPending?: boolean;
}

/** What a validator is shown of a file. */
export type IncomingFile<Input = unknown, Context = unknown> = ShownFile & AppData<Input, Context>;

interface ShownFile extends DeclaredFile {
  scope: string;
  /** `<prefix>/<scope>/` */
  folder: string;
  /** The file's first bytes. Absent while the upload is only announced, and may be at the end of a tus upload. */
  head?: Uint8Array;
  request: Request;
  store: Store;
}

/**
 * Checks a file once its first bytes are there, and also when an upload is announced ahead of them. Return `false`, or
 * a message for the client, to refuse it. Return `{ maxBytes }` to lower the limit for this file.
 */
export type Validator<Input = unknown, Context = unknown> = ((
  file: IncomingFile<Input, Context>,
) => Verdict | Promise<Verdict>) & {
  /** How much of `head` it needs. Default 4,096. */
  headBytes?: number;
  /** Also run it once a form, a raw upload or tus has stored the file, with the stored `size`. A refusal removes the file. */
  runsAgain?: boolean;
};

/** What our own validators tell beside their verdicts. */
export type OwnValidator = Validator & {
  /** It is about room in the scope, which a file that replaces another, or is stored already, does not need. */
  isQuota?: boolean;
  /** The figures of the message that it gave for this file. */
  refusalOf?(file: IncomingFile): Refusal | undefined;
};

// biome-ignore lint/suspicious/noConfusingVoidType: a validator that only throws or refuses returns nothing.
export type Verdict = void | boolean | string | { maxBytes: number };
