// The ways in for files, beside the picker: dropping and pasting.
import type { UploadElement } from "./types.js";

export interface Intake {
  /** Files are, or are no longer, held over the element. */
  onOver(isOver: boolean): void;
  /** The list is empty for a folder with nothing in it. */
  onFiles(files: File[]): void;
}

/** What systems leave in folders, unseen by the person who drops one. */
const HIDDEN_FILE = /^\.|^(?:thumbs\.db|desktop\.ini)$/i;

/** Listens until `signal` is aborted. Of two elements, the one that is aimed at comes before a `whole-page` one. */
export function listenForFiles(host: UploadElement, signal: AbortSignal, intake: Intake): void {
  const page = host.ownerDocument;
  const isOpen = (): boolean => !host.matches(":disabled") && host.getClientRects().length > 0;

  function onDrag(event: DragEvent): void {
    const transfer = event.dataTransfer;
    if (event.defaultPrevented || !transfer?.types.includes("Files")) return;
    // Also when it takes no files, since the browser would leave the page to show the file.
    event.preventDefault();
    const isTaken = isOpen();
    transfer.dropEffect = isTaken ? "copy" : "none";
    intake.onOver(isTaken && event.type === "dragover");
    if (isTaken && event.type === "drop") filesIn(transfer).then(intake.onFiles);
  }

  function onPaste(event: ClipboardEvent): void {
    const transfer = event.clipboardData;
    if (event.defaultPrevented || !transfer?.files.length || !isOpen()) return;
    // An office program puts a picture of the text beside the text, and a field is to get the text.
    if (transfer.types.includes("text/plain") && targetMatches(event, ":read-write")) return;
    event.preventDefault();
    filesIn(transfer).then(intake.onFiles);
  }

  for (const type of ["dragover", "drop"] as const) {
    host.addEventListener(type, onDrag, { signal });
    const onPageDrag = (event: DragEvent) =>
      host.wholePage && !targetMatches(event, "input[type=file]") && onDrag(event);
    page.addEventListener(type, onPageDrag, { signal });
  }
  // A drag that only moved on to a child sets it again at once.
  page.addEventListener("dragleave", () => intake.onOver(false), { signal, capture: true });
  // Browsers differ in where a paste goes while a button has the focus, but it always passes the document.
  // The pointer aims it only while no field has the focus.
  const onAimedPaste = (event: ClipboardEvent) =>
    (host.matches(":focus-within") || (host.matches(":hover") && !isForField(event, host))) && onPaste(event);
  page.addEventListener("paste", onAimedPaste, { signal, capture: true });
  page.addEventListener("paste", (event) => host.wholePage && onPaste(event), { signal });
}

function isForField(event: Event, host: UploadElement): boolean {
  return targetMatches(event, ":read-write") || !!host.ownerDocument.activeElement?.matches(host.localName);
}

function targetMatches(event: Event, selector: string): boolean {
  return !!(event.composedPath()[0] as Partial<Element>).matches?.(selector);
}

/** The items can be read only during the event, so all are taken before the first `await`. */
async function filesIn({ items }: DataTransfer): Promise<File[]> {
  const found = Array.from(items, (item) => {
    const entry = item.webkitGetAsEntry();
    return entry?.isDirectory ? filesUnder(entry) : (item.getAsFile() ?? []);
  });
  return (await Promise.all(found)).flat();
}

/** In order of name. What cannot be read, such as a broken link, is passed over. */
async function filesUnder(entry: FileSystemEntry): Promise<File[]> {
  if (entry.isFile) {
    return new Promise((resolve) =>
      (entry as FileSystemFileEntry).file(
        (file) => resolve([file]),
        () => resolve([]),
      ),
    );
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const children: FileSystemEntry[] = [];
  // Chromium gives 100 at a time.
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve) => reader.readEntries(resolve, () => resolve([])));
    if (!batch.length) break;
    children.push(...batch.filter(({ name }) => !HIDDEN_FILE.test(name)));
  }
  children.sort((a, b) => a.name.localeCompare(b.name, undefined, { numeric: true }));
  return (await Promise.all(children.map(filesUnder))).flat();
}
