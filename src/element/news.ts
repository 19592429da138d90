import type { UploaderFile } from "../client/index.js";
import type { Announcer } from "./announcer.js";
import { isUnfinished } from "./file-list.js";
import { reasonOf, type UploadElementText } from "./text.js";

export interface Change {
  file: UploaderFile;
  /** Absent for a file that is new. */
  was?: UploaderFile;
}

const isMoving = (file: UploaderFile): boolean => isUnfinished(file) && file.state !== "paused";

/** Gives a function that tells of each change of state that matters. Progress is never told. */
export function createNews({ tell }: Announcer) {
  let uploaded: string[] = [];
  let wasOffline = false;

  return (changes: Change[], files: readonly UploaderFile[], text: UploadElementText): void => {
    for (const { file, was } of changes) {
      if (file.error) tell(text.announceFailed, [file.name], reasonOf(file.error, text));
      else if (file.uploaded) uploaded.push(file.name);
      else if (file.state === "paused") tell(text.announcePaused, [file.name]);
      else if (!was || !isMoving(was)) tell(text.announceAdded, [file.name]);
    }
    const isOffline = files.some(({ state }) => state === "offline");
    if (isOffline && !wasOffline) tell(() => text.offline, []);
    wasOffline = isOffline;
    // Thirty photos make one message, at the end.
    if (!uploaded.length || files.some(isMoving)) return;
    tell(text.announceUploaded, uploaded);
    uploaded = [];
  };
}
