export { type Refusal, S3SeamError, type S3SeamErrorCode } from "../core/errors.js";
export type { UploadedFile } from "../core/uploads/direct-protocol.js";
export type { UploadFileOptions, UploadStorage } from "./options.js";
export type { UploadProgress, UploadState } from "./progress.js";
export { type Upload, uploadFile } from "./upload-file.js";
