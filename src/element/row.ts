import type { UploaderFile } from "../client/index.js";
import { holdsFocus, make, setName, setText } from "./dom.js";
import { type Control, isUnfinished } from "./file-list.js";
import { makePreview } from "./preview.js";
import { joinFacts, reasonOf, type UploadElementText } from "./text.js";

export interface Row {
  item: HTMLElement;
  draw(file: UploaderFile, text: UploadElementText, isDisabled: boolean): void;
}

/** They can show "a\u202Egnp.exe" as "aexe.png". */
const BIDI_OVERRIDES = /[\u202a-\u202e\u2066-\u2069]/g;

/** One file of the list. Pause, Resume and Retry are one button, and so are Cancel and Remove, so each keeps the focus. */
export function createRow(first: UploaderFile, onPress: (control: Control, file: UploaderFile) => void): Row {
  let file = first;
  const bar = make("progress", "progress");
  // Isolated, so that a name or a message in another script does not reorder what is around it.
  const status = make("bdi", "");
  const details = make(
    "div",
    "details",
    make("div", "name", make("bdi", "", file.name.replace(BIDI_OVERRIDES, ""))),
    bar,
  );
  details.append(make("div", "status", status));
  const [toggle, remove] = [make("button", "button"), make("button", "button")];
  const item = make("li", "file", details, make("div", "actions", toggle, remove));
  item.prepend(makePreview(file.file, file.name, () => !!item.parentNode));
  item.tabIndex = -1;
  toggle.onclick = () => onPress(toggleOf(file), file);
  // The second click of two lands on the next row, which has moved up. A file that is completing can no longer be stopped.
  remove.onclick = ({ detail }) => detail < 2 && file.state !== "completing" && onPress("remove", file);

  return {
    item,
    draw(next, text, isDisabled) {
      file = next;
      const isOpen = isUnfinished(file);
      item.part.value = `file ${file.state}`;
      setText(status, statusOf(file, text));
      bar.hidden = !isOpen;
      bar.value = file.loaded / (file.total || 1);
      setName(bar, file.name);

      for (const [button, action] of [
        [toggle, toggleOf(file)],
        [remove, isOpen ? "cancel" : "remove"],
      ] as const) {
        button.part.value = `button ${action}`;
        button.disabled = isDisabled;
        setText(button, text[action]);
        setName(button, text.buttonName(text[action], file.name));
      }
      // Not `disabled`, which would lose the focus.
      remove.ariaDisabled = file.state === "completing" ? "true" : null;
      if (isOpen || file.canRetry) {
        if (!toggle.parentNode) remove.before(toggle);
        return;
      }
      // Not to the other button: a key press that was meant for Pause would remove the file.
      if (holdsFocus(toggle)) item.focus({ preventScroll: true });
      toggle.remove();
    },
  };
}

function toggleOf({ state, error }: UploaderFile): Control {
  return error ? "retry" : state === "paused" ? "resume" : "pause";
}

function statusOf(file: UploaderFile, text: UploadElementText): string {
  const { state, loaded, total, bytesPerSec, remainingSec, error } = file;
  if (state === "failed" || state === "cancelled") return error ? reasonOf(error, text) : "";
  const isWhole = state === "done" || (state === "queued" && !loaded);
  return joinFacts([
    text[state],
    isWhole ? text.size(total) : text.progress(text.size(loaded), text.size(total)),
    remainingSec !== undefined && text.pace(text.size(bytesPerSec), remainingSec),
  ]);
}
