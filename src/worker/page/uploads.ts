import { defineUploadElement, type UploadElement } from "../../element/index.js";
import { showSignedIn } from "./api.js";
import { find } from "./dom.js";
import { addFile } from "./files.js";

export function acceptUploads(): void {
  defineUploadElement();
  const element = find<UploadElement>("s3-upload");
  element.addEventListener("uploaded", ({ detail: { id, uploaded } }) => {
    // The file moves to the list of stored ones.
    addFile({ ...uploaded, lastModified: Date.now() });
    element.removeFile(id);
  });
  element.addEventListener("failed", ({ detail: { error } }) => {
    if (error.code === "STORAGE_UNAUTHORIZED") showSignedIn(false);
  });
}

/** Goes on with the uploads that stopped because the session had ended. */
export function resumeRefused(): void {
  const element = find<UploadElement>("s3-upload");
  element.addFiles(element.files.filter(({ error }) => error?.code === "STORAGE_UNAUTHORIZED").map(({ file }) => file));
}
