// The types of a policy, and what a handler's factory infers from one. Nothing here exists at run time.
//
// Each factory has three signatures. The first infers. The second takes a `Policy`, and is the same in all four, without
// which a union of factories cannot be called. The last is the one that `Parameters` and `ReturnType` see.

import type { UploadHandler } from "../../core/uploads/handler-types.js";
import type { Store } from "../../stores/store.js";
import type { HttpOptions } from "../http/handler.js";
import type { CompletedUpload } from "./completed-upload.js";
import type { Decision, Grant } from "./grant.js";
import type { CheckedInput, InputCheck, SentInput } from "./input.js";
import type { KeyNaming } from "./key-names.js";
import type { SentResult } from "./result.js";
import type { Validator } from "./validator.js";
import type { Webhook } from "./webhook.js";

/** What a request wants to do. */
export type Action = "upload" | "read" | "list" | "delete";

/** What every handler takes. One object can serve them all, each with its own `basePath`. See also `TypedPolicy`. */
export interface Policy extends HttpOptions {
  store: Store;
  /** At least 32 random characters, to sign tokens with. In a list the first signs and all are accepted. */
  secret: string | readonly string[];
  /** The kind of upload, such as `"avatars"` or `"posts/photos"`. */
  prefix: string;
  /** Such as `"image/png"`, `"image/*"` or `".csv"`. SVG, HTML, XML and scripts must be named by their type. */
  allowedContentTypes: readonly string[];
  /** Of one file. */
  maxBytes: number;
  /** A policy with an `input` is a `TypedPolicy`. */
  input?: undefined;
  /** Says whose request this is, or `null` to refuse it. It then reaches only keys in `<prefix>/<scope>/`. */
  authorize(request: Request, action: Action, details?: { input?: unknown }): Grant | null | Promise<Grant | null>;
  /** Called once a file has passed every check. After a crash it may be called again for the same `key`. */
  onComplete?(upload: CompletedUpload, request: Request): unknown;
  /** Sends what `onComplete` returns to the client, as `result`: up to 64 KiB of JSON. */
  sendResult?: boolean | undefined;
  /** Further checks of each file. */
  validators?: readonly Validator[];
  /** How a key is named inside its scope. Default `"uuid"`. */
  keyNaming?: KeyNaming;
  /** Told of each file after `onComplete`. */
  webhook?: Webhook;
  /** How long an upload may stay unfinished. Default 86,400. */
  uploadExpiresInSec?: number;
}

/**
 * A `Policy` that may have an `input`, a typed `context`, a `{ refuse }` or a secret that is not set yet. A handler infers
 * the type's parameters. For an object of its own, write `TypedPolicy<typeof schema, MyContext, MyResult>`.
 */
export interface TypedPolicy<Check extends InputCheck | undefined = undefined, Context = unknown, Result = unknown>
  extends Omit<Policy, "secret" | "input" | "authorize" | "onComplete" | "validators" | "keyNaming" | "webhook"> {
  /**
   * At least 32 random characters, to sign tokens with. In a list the first signs and all are accepted. It may be unset
   * while the app is built. Each request then fails.
   */
  secret: string | undefined | readonly (string | undefined)[];
  /** Checks the `input` that a client sends with a file. It runs ahead of `authorize`, for each request of an upload. */
  input?: Check | UninferredCheck | undefined;
  /** Of the input as JSON. Default 4,096. */
  maxInputBytes?: number | undefined;
  /** Says whose request this is, or refuses it. It then reaches only keys in `<prefix>/<scope>/`. */
  authorize(
    request: Request,
    action: Action,
    ...details: Details<Check>
  ): Decided<Decision<Context, CheckedInput<Check>>>;
  /** Called once a file has passed every check. After a crash it may be called again for the same `key`. */
  onComplete?(upload: CompletedUpload<CheckedInput<Check>, Context>, request: Request): Result;
  /** Further checks of each file. */
  validators?: readonly Validator<CheckedInput<Check>, Context>[];
  /** How a key is named inside its scope. Default `"uuid"`. */
  keyNaming?: KeyNaming<CheckedInput<Check>, Context>;
  /** Told of each file after `onComplete`. Its `url` and `secret` may be unset while the app is built. */
  webhook?: Omit<Webhook, "url" | "secret"> & { url: string | undefined; secret: string | undefined };
}

/** Lets a function with no annotation pass the first round of inference, in which `Check` is still undefined. */
type UninferredCheck = (value: unknown) => never;

/** Optional without an `input`, so that an app can call such a policy's `authorize` with two arguments. */
export type Details<Check, Otherwise = never> = [Check] extends [undefined]
  ? [details?: { input?: undefined }]
  : [details: { input: CheckedInput<Check> | Otherwise }];

export type Decided<Value> = Value | Promise<Value>;

/** Added to a factory's options, to infer whether a result is sent, and all that `authorize` returns. */
export interface Inferring<IsSent extends boolean, Returned> {
  sendResult?: IsSent | undefined;
  authorize(...given: never[]): Decided<Returned>;
}

/** `undefined` if a grant may lack its context. Inference from an optional field drops that. */
export type Lacking<Returned> = Returned extends { scope: string }
  ? Returned extends { context: NonNullable<unknown> | null }
    ? never
    : undefined
  : never;

/** The handler that a policy makes. */
export type HandlerOf<Check, Result, IsSent> = UploadHandler<SentInput<Check>, SentResult<Result, IsSent>>;
