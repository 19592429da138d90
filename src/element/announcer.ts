import { make } from "./dom.js";

/** What happens within this time is said as one message. */
const GATHER_MS = 300;

type Wording = (filenames: string[], reason: string) => string;

export interface Announcer {
  region: HTMLElement;
  /** Files that are told with the same `wording` share a sentence. */
  tell(wording: Wording, filenames: string[], reason?: string): void;
}

/** Tells a screen reader what others can see, without interrupting it. */
export function createAnnouncer(): Announcer {
  const region = make("div", "");
  region.role = "status";
  const waiting = new Map<Wording, { filenames: string[]; reason: string }>();

  function speak(): void {
    const news = [...waiting];
    waiting.clear();
    // A new node, so that the same words are said again.
    region.replaceChildren(news.map(([wording, { filenames, reason }]) => wording(filenames, reason)).join(" "));
  }

  return {
    region,
    tell(wording, filenames, reason = "") {
      if (!waiting.size) setTimeout(speak, GATHER_MS);
      const earlier = waiting.get(wording) ?? { filenames: [], reason };
      waiting.set(wording, { ...earlier, filenames: earlier.filenames.concat(filenames) });
    },
  };
}
