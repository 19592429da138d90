import type { Uploaded, UploaderFile, UploaderOptions } from "../client/index.js";
import type { S3SeamError } from "../core/errors.js";
import type { AnyUploadHandler, InputOf } from "../core/uploads/handler-types.js";
import type { UploadElementText } from "./text.js";

/** The element's events, which all bubble. `change` also fires, whenever `keys` changes. */
export interface UploadElementEventMap<Handler extends AnyUploadHandler = AnyUploadHandler> {
  uploaded: CustomEvent<UploaderFile<Handler> & { uploaded: Uploaded<Handler> }>;
  failed: CustomEvent<UploaderFile<Handler> & { error: S3SeamError }>;
  /** The user has cancelled, removed or replaced a file. If it has `uploaded`, it is still stored. */
  removed: CustomEvent<UploaderFile<Handler>>;
}

/** `<s3-upload>`. Give it `typeof` your handler, and `input` and each `result` are typed. */
export interface UploadElement<Handler extends AnyUploadHandler = AnyUploadHandler> extends HTMLElement {
  /** Where `directUploadHandler` is served. */
  endpoint: string;
  /** The form's field, which is sent once for each key. */
  name: string;
  /** Types, wildcards and extensions, with commas between them. */
  accept: string;
  /** Without it, a new file takes the place of the last. */
  multiple: boolean;
  required: boolean;
  disabled: boolean;
  /** Takes the files that are dropped or pasted anywhere on the page. */
  wholePage: boolean;
  maxBytes?: number;
  maxFiles?: number;
  credentials?: UploaderOptions["credentials"];
  /** For each file that is added from now on. Default: the JSON of the `input` attribute. */
  input?: InputOf<Handler>;
  /** Read for each request. */
  headers?: UploaderOptions["headers"];
  /** More of `createUploader`'s options. */
  options?: Pick<UploaderOptions, "limit" | "concurrency" | "retry" | "timeoutMs" | "storage" | "fetch">;
  /** Other wording. A string may stand for a function. */
  text?: { [Name in keyof UploadElementText]?: UploadElementText[Name] | string };

  readonly files: readonly UploaderFile<Handler>[];
  /** Of the files that are stored, in the order of the list. */
  readonly keys: string[];
  /** As if the user had chosen them. Throws if a setting cannot be used. */
  addFiles(files: File | Iterable<File> | FileList | null): void;
  /** Takes one file off the list, or all, with no `removed` event. An unfinished upload is cancelled. */
  removeFile(id?: string): void;

  readonly form: HTMLFormElement | null;
  readonly labels: NodeList;
  readonly validity: ValidityState;
  readonly validationMessage: string;
  readonly willValidate: boolean;
  checkValidity(): boolean;
  reportValidity(): boolean;
  setCustomValidity(message: string): void;

  addEventListener<Type extends keyof AllEvents>(
    type: Type,
    listener: (this: UploadElement<Handler>, event: AllEvents<Handler>[Type]) => unknown,
    options?: boolean | AddEventListenerOptions,
  ): void;
  addEventListener(...args: Parameters<EventTarget["addEventListener"]>): void;
  removeEventListener<Type extends keyof AllEvents>(
    type: Type,
    listener: (this: UploadElement<Handler>, event: AllEvents<Handler>[Type]) => unknown,
    options?: boolean | EventListenerOptions,
  ): void;
  removeEventListener(...args: Parameters<EventTarget["removeEventListener"]>): void;
}

type AllEvents<Handler extends AnyUploadHandler = AnyUploadHandler> = HTMLElementEventMap &
  UploadElementEventMap<Handler>;

declare global {
  interface HTMLElementTagNameMap {
    "s3-upload": UploadElement;
  }
}
