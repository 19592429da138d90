export { type Refusal, S3SeamError, type S3SeamErrorCode } from "../core/errors.js";
export type { UploadedFile } from "../core/uploads/direct-protocol.js";
export type { AnyUploadHandler, InputOf, ResultOf } from "../core/uploads/handler-types.js";
export type { UploadFileOptions, UploadStorage } from "./options.js";
export type { UploadProgress, UploadState } from "./progress.js";
export type { InputOption, Uploaded } from "./typed-upload.js";
export { type Upload, uploadFile } from "./upload-file.js";
export { createUploader } from "./uploader.js";
export type { Uploader, UploaderFile, UploaderOptions, UploaderSnapshot } from "./uploader-types.js";
