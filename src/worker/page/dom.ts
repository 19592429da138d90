export function find<Found extends HTMLElement = HTMLElement>(selector: string, root: ParentNode = document): Found {
  return root.querySelector(selector) as Found;
}

export function newRow(template: string): HTMLElement {
  return find("li", document.importNode(find<HTMLTemplateElement>(template).content, true));
}

/** Focus would otherwise fall back to the top of the page. */
export function removeRow(row: HTMLElement): void {
  if (row.contains(document.activeElement)) find("#files-title").focus({ preventScroll: true });
  row.remove();
}

/** Every row has the same buttons, so a screen reader also gets the file's name. */
export function labelAction(control: HTMLElement, action: string, filename: string): void {
  control.textContent = action;
  control.ariaLabel = `${action} ${filename}`;
}

/** Tells a screen reader what others can see. */
export function announce(text: string): void {
  find("#news").textContent = text;
}

export function showProblem(text: string): void {
  find("#problem").textContent = text;
}
