import type { UploaderFile } from "../client/index.js";
import { holdsFocus, make, setText } from "./dom.js";
import type { Control } from "./file-list.js";
import { createRow, type Row } from "./row.js";
import { acceptedBy, limitsOf } from "./settings.js";
import type { UploadElementText } from "./text.js";
import type { UploadElement } from "./types.js";

interface Listeners {
  onChosen(files: File[]): void;
  onPress(control: Control, file: UploaderFile): void;
}

export interface View {
  zone: HTMLButtonElement;
  /** Draws the drop zone, after a change of attributes or wording. */
  drawZone(text: UploadElementText): void;
  /** Draws the rows of `changed`, and takes away those of `gone`. */
  drawRows(changed: readonly UploaderFile[], gone: readonly UploaderFile[], text: UploadElementText): void;
  /** A line under the drop zone, for a fault that belongs to no one file. */
  showNotice(message: string): void;
}

const SVG = "http://www.w3.org/2000/svg";
const ICON = "M12 15V4M7.5 8.5 12 4l4.5 4.5M4 15v3a2 2 0 0 0 2 2h12a2 2 0 0 0 2-2v-3";

/** Fills the shadow tree. */
export function createView(host: UploadElement, root: ShadowRoot, { onChosen, onPress }: Listeners): View {
  const prompt = Object.assign(make("slot", ""), { name: "prompt" });
  const hint = Object.assign(make("slot", ""), { name: "hint" });
  const zone = make("button", "zone", makeIcon(), make("bdi", "prompt", prompt), " ", make("bdi", "hint", hint));
  const picker = Object.assign(make("input", ""), { type: "file", hidden: true });
  const notice = Object.assign(make("p", "notice"), { hidden: true, dir: "auto" });
  const list = make("ul", "list");
  const rows = new Map<string, Row>();
  // The wrapper leaves a click on the host itself to mean a label's, or a call of `click()`.
  root.append(make("div", "", zone, picker, notice, list));

  zone.onclick = () => picker.click();
  host.addEventListener("click", (event) => event.composedPath()[0] === host && !zone.disabled && picker.click());
  // These two would leave the shadow tree, and pass for the element's own.
  picker.onclick = picker.oninput = (event: Event) => event.stopPropagation();
  picker.onchange = () => {
    const files = [...(picker.files ?? [])];
    // Or the same file could not be chosen twice.
    picker.value = "";
    onChosen(files);
  };

  function removeRow(id: string): void {
    const item = rows.get(id)?.item;
    rows.delete(id);
    if (item && holdsFocus(item)) {
      const neighbour = (item.nextElementSibling ?? item.previousElementSibling ?? zone) as HTMLElement;
      neighbour.focus({ preventScroll: true });
    }
    item?.remove();
  }

  return {
    zone,
    drawZone(text) {
      const { multiple, accept } = host;
      zone.disabled = host.matches(":disabled");
      Object.assign(picker, { multiple, accept });
      if (picker.toggleAttribute("capture", host.hasAttribute("capture"))) {
        picker.setAttribute("capture", `${host.getAttribute("capture")}`);
      }
      setText(prompt, text.prompt({ multiple }));
      setText(hint, text.hint({ accept: acceptedBy(host), ...limitsOf(host) }));
    },
    drawRows(changed, gone, text) {
      for (const file of changed) {
        const row = rows.get(file.id) ?? createRow(file, onPress);
        if (!rows.has(file.id)) list.append(row.item);
        rows.set(file.id, row);
        row.draw(file, text, zone.disabled);
      }
      for (const { id } of gone) removeRow(id);
    },
    showNotice(message) {
      setText(notice, message);
      notice.hidden = !message;
    },
  };
}

function makeIcon(): Element {
  const [icon, path] = [document.createElementNS(SVG, "svg"), document.createElementNS(SVG, "path")];
  icon.part.value = "icon";
  icon.ariaHidden = "true";
  icon.setAttribute("viewBox", "0 0 24 24");
  path.setAttribute("d", ICON);
  icon.append(path);
  return icon;
}
