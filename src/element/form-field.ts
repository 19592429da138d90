// What the element is to the form around it.
import { isUnfinished } from "./file-list.js";
import { limitsOf } from "./settings.js";
import type { UploadElementText } from "./text.js";
import type { UploadElement } from "./types.js";

interface FieldState {
  text: UploadElementText;
  /** From `setCustomValidity`. */
  customMessage: string;
  /** Where the browser shows the message, and puts the focus. */
  anchor: HTMLElement;
}

export function updateField(host: UploadElement, internals: ElementInternals, state: FieldState): void {
  const { name, keys, files, required } = host;
  const { text, customMessage, anchor } = state;
  const value = new FormData();
  if (name) for (const key of keys) value.append(name, key);
  internals.setFormValue(value);

  const { maxFiles = Infinity } = limitsOf(host);
  const flags = {
    customError: !!customMessage,
    badInput: files.some(isUnfinished),
    valueMissing: required && !keys.length,
    // The uploader refuses a file too many, but the limit may have been lowered since.
    rangeOverflow: keys.length > maxFiles,
  };
  const message = flags.badInput ? text.busy : flags.rangeOverflow ? text.tooMany(maxFiles) : text.required;
  // The browser throws for a fault with no message.
  internals.setValidity(flags, customMessage || message || " ", anchor);
}
