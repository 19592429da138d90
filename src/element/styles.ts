// The default colours take their lightness from the page's text, so they suit a dark page whether or not it sets
// `color-scheme`. A browser without relative colours keeps the text's own.
const CSS = `
:host {
  position: relative;
  display: block;
  --_blue: currentColor;
  --_red: currentColor;
  --_green: currentColor;
  --_accent: var(--s3-upload-accent, var(--_blue));
  --_danger: var(--s3-upload-danger, var(--_red));
  --_success: var(--s3-upload-success, var(--_green));
  --_muted: var(--s3-upload-muted, color-mix(in srgb, currentColor 75%, transparent));
  --_line: var(--s3-upload-border, color-mix(in srgb, currentColor 18%, transparent));
  --_edge: var(--s3-upload-border, color-mix(in srgb, currentColor 50%, transparent));
  --_tint: color-mix(in srgb, var(--_accent) 10%, transparent);
  --_radius: var(--s3-upload-radius, 0.75em);
}
@supports (color: oklch(from currentColor l c h)) {
  :host {
    --_blue: oklch(from currentColor calc(0.42 + l * 0.36) calc(0.21 - l * 0.1) 262);
    --_red: oklch(from currentColor calc(0.42 + l * 0.36) calc(0.19 - l * 0.06) 25);
    --_green: oklch(from currentColor calc(0.42 + l * 0.36) 0.12 152);
  }
}
:host([hidden]), [hidden], [part=list]:empty { display: none !important; }
* { box-sizing: border-box; }
button { margin: 0; background: none; color: inherit; font: inherit; cursor: pointer; transition: background-color 0.15s; }
button:disabled, [aria-disabled] { cursor: not-allowed; opacity: 0.55; }
button:enabled:hover, [part~=over] { background-color: var(--_tint); }
:focus-visible { outline: 2px solid var(--_accent); outline-offset: 2px; }

[part~=zone] {
  display: grid;
  justify-items: center;
  gap: 0.25em;
  width: 100%;
  padding: 1.75em 1em;
  border: 2px dashed var(--_edge);
  border-radius: var(--_radius);
}
[part~=zone]:enabled:hover { border-color: var(--_accent); }
[part~=zone][part~=over] { border: 2px solid var(--_accent); }
[part=icon] { width: 2em; height: 2em; fill: none; stroke: var(--_accent); stroke-width: 1.75; stroke-linecap: round; stroke-linejoin: round; }
[part=prompt], [part=name] { font-weight: 600; }
[part=hint], [part=status], [part=notice] { color: var(--_muted); font-size: 0.875em; font-variant-numeric: tabular-nums; }
[part=notice] { margin: 0.75em 0 0; color: var(--_danger); }

[part=list] {
  margin: 0.75em 0 0;
  padding: 0;
  border: 1px solid var(--_line);
  border-radius: var(--_radius);
  background: var(--s3-upload-background, none);
}
li { display: flex; flex-wrap: wrap; align-items: center; gap: 0.5em 1em; padding: 0.75em 1em; }
li + li { border-top: 1px solid var(--_line); }
[part=preview] {
  display: grid;
  place-items: center;
  width: calc(3em / 0.7);
  aspect-ratio: 1;
  overflow: hidden;
  border-radius: calc(var(--_radius) * 0.9);
  background: var(--_tint);
  color: var(--_accent);
  font-size: 0.7em;
  font-weight: 700;
}
canvas { width: 100%; }
[part=details] { flex: 1 1 calc(min(17em, 100%) - 4.1em); min-width: 0; overflow-wrap: anywhere; }
[part~=done] [part=details] { flex-basis: 7em; }
[part=actions] { display: flex; flex-wrap: wrap; gap: 0.5em; margin-inline-start: auto; }
[part~=button] {
  min-width: 6.25em;
  padding: 0.5em 0.9em;
  border: 1px solid var(--_line);
  border-radius: calc(var(--_radius) * 0.75);
  font-size: 0.875em;
}

progress {
  appearance: none;
  display: block;
  width: 100%;
  height: 0.4em;
  margin: 0.3em 0;
  overflow: hidden;
  border: 0;
  border-radius: var(--_radius);
  background: var(--_line);
  --_bar: var(--_accent);
}
:is([part~=paused], [part~=offline]) progress { --_bar: var(--_edge); }
::-webkit-progress-bar { background: none; }
::-webkit-progress-value { background: var(--_bar); transition: inline-size 0.2s; }
::-moz-progress-bar { background: var(--_bar); }
[part~=done] [part=status] { color: var(--_success); }
[part~=failed] [part=status] { color: var(--_danger); }

[role=status] { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
@media (prefers-reduced-motion) {
  button { transition: none; }
  ::-webkit-progress-value { transition: none; }
}
@media (forced-colors) {
  :host { --_accent: Highlight; --_edge: CanvasText; }
  progress { forced-color-adjust: none; border: 1px solid CanvasText; background: Canvas; }
}`;

const sheets = /* @__PURE__ */ new WeakMap<Document, CSSStyleSheet>();

/** A constructed sheet needs no `style-src`. It belongs to one document, and a root that moves to another loses it. */
export function adoptStyles(root: ShadowRoot): void {
  const page = root.ownerDocument;
  if (!page.defaultView) return;
  let sheet = sheets.get(page);
  if (!sheet) {
    sheet = new page.defaultView.CSSStyleSheet();
    sheet.replaceSync(CSS);
    sheets.set(page, sheet);
  }
  if (!root.adoptedStyleSheets.includes(sheet)) root.adoptedStyleSheets = [sheet, ...root.adoptedStyleSheets];
}
