import { notify } from "../core/async/callbacks.js";

export interface Listeners<T> {
  /** Calls the listener at once, as Svelte requires. Returns the function that ends the subscription. */
  subscribe(listener: (value: T) => void): () => void;
  /** Tells every listener of the present value. */
  publish(): void;
}

/** A listener that changes the value is not called again until it has returned, so none sees values out of order. */
export function createListeners<T>(read: () => T): Listeners<T> {
  const all = new Set<() => void>();
  const due = new Set<() => void>();
  let depth = 0;

  function tell(newcomer?: () => void): void {
    depth++;
    newcomer?.();
    if (depth === 1) {
      for (const call of due) {
        due.delete(call);
        call();
      }
    }
    depth--;
  }

  return {
    subscribe(listener) {
      const call = (): void => notify(listener, read());
      all.add(call);
      tell(call);
      return () => {
        all.delete(call);
        due.delete(call);
      };
    },
    publish() {
      for (const call of all) due.add(call);
      tell();
    },
  };
}
