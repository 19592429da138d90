import { vi } from "vitest";

export const gif = (text = "") => Buffer.from(`GIF89a\x01\0\x01\0\0\0\0;${text}`, "latin1");
export const mp4 = (text = "") => Buffer.from(`\0\0\0\x18ftypisom${text}`, "latin1");
export const textOf = async (file) => new Response(await file.stream()).text();

/** An engine whose output is the width that was asked for. `before` runs first, and may give another body. */
export function widthEngine(before = () => {}) {
  const engine = { name: "width", kinds: ["image", "video"], running: 0, peak: 0 };
  engine.transform = vi.fn(async (input, transform, limits) => {
    engine.peak = Math.max(engine.peak, ++engine.running);
    try {
      const body = (await before(transform, input, limits)) ?? String(transform.width);
      return { body, contentType: "image/gif", extension: "gif" };
    } finally {
      engine.running--;
    }
  });
  return engine;
}

/** `pass()` waits until `open()`, and `reached` says that someone has come to it. */
export function gate() {
  let [open, arrive] = [];
  const opened = new Promise((resolve) => {
    open = () => resolve();
  });
  const reached = new Promise((resolve) => {
    arrive = resolve;
  });
  return { open, reached, pass: () => arrive() ?? opened };
}
