// What a handler's type asks of the browser's code, and gives to it. Nothing here exists at run time.
import type { UploadedFile } from "../core/uploads/direct-protocol.js";
import type { AnyUploadHandler, InputOf, ResultOf } from "../core/uploads/handler-types.js";

/** `input`, which may be left out only if the handler takes `undefined`. */
export type InputOption<Handler extends AnyUploadHandler> =
  undefined extends InputOf<Handler> ? { input?: InputOf<Handler> } : { input: InputOf<Handler> };

/** The stored file, with the `result` that the handler sent. */
export type Uploaded<Handler extends AnyUploadHandler = AnyUploadHandler> = UploadedFile &
  (undefined extends ResultOf<Handler> ? { result?: ResultOf<Handler> } : { result: ResultOf<Handler> });
