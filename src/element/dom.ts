/** Makes an element of the shadow tree. `part` names it for `::part` and for the style sheet. Strings stay text. */
export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  part: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  if (part) element.setAttribute("part", part);
  element.append(...children);
  return element;
}

/** Writing the same text again would end a selection, and make a screen reader repeat it. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

export function setName(element: Element, name: string): void {
  if (element.ariaLabel !== name) element.ariaLabel = name;
}

/** Unlike `:focus-within`, this is also true while the user is in another window. */
export function holdsFocus(element: Element): boolean {
  return element.contains((element.getRootNode() as Partial<ShadowRoot>).activeElement ?? null);
}
