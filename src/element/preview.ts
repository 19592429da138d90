import { ignore } from "../core/async/callbacks.js";
import { make } from "./dom.js";

const MAX_PREVIEW_BYTES = 20_000_000;
const SIDE_PIXELS = 192;

/** A photo takes about 100 MB while it is decoded, so the page decodes one at a time. */
let lastPreview: Promise<unknown> | undefined;

/**
 * Shows the file's extension, and then a thumbnail if the browser can decode the file. A canvas holds only the
 * thumbnail. An `<img>` would hold the whole file, and need an object URL and `img-src blob:` in the page's policy.
 */
export function makePreview(file: Blob, name: string, isWanted: () => boolean): HTMLElement {
  const box = make("span", "preview", /\.(\w{1,4})$/.exec(name)?.[1]?.toUpperCase() ?? "");
  box.ariaHidden = "true";
  if (file.type.startsWith("image/") && file.size <= MAX_PREVIEW_BYTES) {
    lastPreview = Promise.resolve(lastPreview)
      .then(async () => isWanted() && box.replaceChildren(await thumbnailOf(file)))
      .catch(ignore);
  }
  return box;
}

async function thumbnailOf(file: Blob): Promise<HTMLCanvasElement> {
  const image = await createImageBitmap(file);
  const canvas = Object.assign(make("canvas", ""), { width: SIDE_PIXELS, height: SIDE_PIXELS });
  const side = Math.min(image.width, image.height);
  const [left, top] = [(image.width - side) / 2, (image.height - side) / 2];
  const context = canvas.getContext("2d") as CanvasRenderingContext2D;
  context.imageSmoothingQuality = "high";
  context.drawImage(image, left, top, side, side, 0, 0, SIDE_PIXELS, SIDE_PIXELS);
  image.close();
  return canvas;
}
