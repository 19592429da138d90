import { formatBytes } from "../../element/figures.js";
import { ask } from "./api.js";
import { announce, find, labelAction, newRow, removeRow } from "./dom.js";

interface ListedFile {
  key: string;
  size: number;
  lastModified: number;
}

/** A preview is the image itself, so a large one gets none. */
const MAX_PREVIEW_BYTES = 20_000_000;

/** Adds a page of the listing, newest first. Returns whether it could be read. */
export async function showFiles(cursor = ""): Promise<boolean> {
  const response = await ask(`/files?${new URLSearchParams({ limit: "1000", cursor })}`);
  if (!response) return false;
  const page: { files: ListedFile[]; cursor?: string } = await response.json();
  if (!cursor) find("#files").replaceChildren();
  find("#files").append(...page.files.sort((a, b) => b.lastModified - a.lastModified).map(fileRow));
  const more = find<HTMLButtonElement>("#more");
  more.hidden = !page.cursor;
  more.onclick = async () => {
    more.disabled = true;
    await showFiles(page.cursor);
    more.disabled = false;
  };
  return true;
}

export function addFile(file: ListedFile): void {
  find("#files").prepend(fileRow(file));
}

function fileRow({ key, size, lastModified }: ListedFile): HTMLElement {
  const row = newRow("#file-row");
  const url = `/files/${key.split("/").map(encodeURIComponent).join("/")}`;
  const name = key.replace(/^[^/]*\/[^/]*\/(?:[\da-f-]{36}-)?/, "");
  const stored = new Date(lastModified).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
  Object.assign(find(".name", row), { textContent: name, href: url });
  find(".detail", row).textContent = `${formatBytes(size)} · ${stored}`;
  showPreview(find(".preview", row), url, name, size);

  find<HTMLAnchorElement>(".download", row).href = `${url}?download`;
  labelAction(find(".download", row), "Download", name);
  labelAction(find(".delete", row), "Delete", name);
  find(".delete", row).onclick = async () => {
    if (!confirm(`Delete ${name}? This cannot be undone.`) || !(await ask(url, { method: "DELETE" }))) return;
    removeRow(row);
    announce(`Deleted ${name}.`);
  };
  return row;
}

function showPreview(box: HTMLElement, src: string, name: string, size: number): void {
  const extension = /\.(\w{1,4})$/.exec(name)?.[1]?.toUpperCase() ?? "FILE";
  const onerror = (): void => box.replaceChildren(extension);
  if (/^(?:PNG|JPE?G|GIF|WEBP|AVIF)$/.test(extension) && size <= MAX_PREVIEW_BYTES) {
    box.append(Object.assign(document.createElement("img"), { loading: "lazy", alt: "", onerror, src }));
  } else if (/^(?:MP4|WEBM|MOV)$/.test(extension)) {
    box.append(Object.assign(document.createElement("video"), { preload: "metadata", muted: true, onerror, src }));
  } else {
    box.append(extension);
  }
}
