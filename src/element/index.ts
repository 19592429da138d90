export { defineUploadElement } from "./define.js";
export type { UploadElementText } from "./text.js";
export type { UploadElement, UploadElementEventMap } from "./types.js";
