// How a handler's types reach the browser's code, by `typeof handler`. Nothing here exists at run time.

/** A handler that takes `Input` from the client, and sends `Result` back. */
export type UploadHandler<Input = undefined, Result = undefined> = ((request: Request) => Promise<Response>) & {
  /** Only in the type. */
  readonly "~types"?: { input: Input; result: Result };
};

/** What stands for a handler whose type was not given. */
export type AnyUploadHandler = UploadHandler<unknown, unknown>;

/** What the browser sends to a handler: `InputOf<typeof POST>`. */
export type InputOf<Handler extends AnyUploadHandler> = NonNullable<Handler["~types"]>["input"];

/** What a handler sends back: `ResultOf<typeof POST>`. */
export type ResultOf<Handler extends AnyUploadHandler> = NonNullable<Handler["~types"]>["result"];
