import { createUploader, type Uploader, type UploaderFile, type UploaderOptions } from "../client/index.js";

export type Control = "pause" | "resume" | "retry" | "remove";

export interface UploadList {
  read(): UploaderFile[];
  add(files: File[], options: UploaderOptions): void;
  /** Without an id, for every file. */
  control(name: Control, id?: string): void;
}

/**
 * An uploader's options are fixed, but attributes may change at any time. So each change of options makes a new uploader, and
 * their files are shown as one list.
 */
export function createUploadList(onChange: () => void): UploadList {
  const uploaders: Uploader[] = [];
  let lastOptions = "";
  /** Each file with an id that is unique in the whole list. */
  const renamed = new WeakMap<UploaderFile, UploaderFile>();

  const filesOf = (uploader: Uploader, index: number): UploaderFile[] =>
    uploader.getSnapshot().files.map((file) => {
      if (!renamed.has(file)) renamed.set(file, Object.freeze({ ...file, id: `${index}:${file.id}` }));
      return renamed.get(file) as UploaderFile;
    });

  return {
    read: () => uploaders.flatMap(filesOf),
    add(files, { input, ...options }) {
      // By value, since a framework makes equal objects anew each time it renders.
      const json = JSON.stringify({ ...options, storage: options.storage === false, fetch: !!options.fetch });
      if (json !== lastOptions) {
        const uploader = createUploader(options);
        uploaders.push(uploader);
        lastOptions = json;
        uploader.subscribe(onChange);
      }
      uploaders.at(-1)?.add(files, { input });
    },
    control(name, id) {
      const [owner, ownId] = id?.split(":") ?? [];
      for (const [index, uploader] of uploaders.entries()) {
        if (id === undefined || (owner === `${index}` && ownId)) uploader[name](ownId);
      }
    },
  };
}

export const isUnfinished = ({ uploaded, error }: UploaderFile): boolean => !uploaded && !error;
