"use client";
import { useState, useSyncExternalStore } from "react";
import { createUploader } from "s3-seam/client";
import type { POST } from "./api/upload/[route]/route";

export function AddPhotos({ postId }: { postId: string }) {
  const [uploader] = useState(() => createUploader<typeof POST>({ endpoint: "/api/upload" }));
  const { files } = useSyncExternalStore(uploader.subscribe, uploader.getSnapshot, uploader.getServerSnapshot);
  return (
    <div>
      <label>
        Add photos{" "}
        <input type="file" multiple onChange={(event) => uploader.add(event.target.files, { input: { postId } })} />
      </label>
      {files.map(({ id, name, loaded, total, state, error, uploaded }) => (
        <p key={id}>
          <progress aria-label={name} value={loaded} max={total} /> {name}:{" "}
          {uploaded ? `saved as photo ${uploaded.result.id}` : (error?.message ?? state)}
        </p>
      ))}
    </div>
  );
}
