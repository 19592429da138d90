import { createContext, runInContext } from "node:vm";
import { convexToJson } from "convex/values";

/** As in Convex, values keep their spaces, and entries their order and their repeats. */
class UntidyHeaders {
  #pairs = [];
  constructor(init = []) {
    for (const [name, value] of Symbol.iterator in init ? init : Object.entries(init)) this.append(name, value);
  }
  #valuesOf = (name) => this.#pairs.flatMap(([each, value]) => (each === name.toLowerCase() ? [value] : []));
  append = (name, value) => void this.#pairs.push([name.toLowerCase(), String(value)]);
  has = (name) => this.#valuesOf(name).length > 0;
  get = (name) => (this.has(name) ? this.#valuesOf(name).join(", ") : null);
  keys = () => this.#pairs.map(([name]) => name).values();
  entries = () => this.#pairs.values();
  [Symbol.iterator] = this.entries;
  delete(name) {
    this.#pairs = this.#pairs.filter(([each]) => each !== name.toLowerCase());
  }
  set(name, value) {
    this.delete(name);
    this.append(name, value);
  }
}

/** Unlike a timer's refusal, this one can be caught. It comes through a few layers of `async`. */
async function refusedFetch() {
  for (let layer = 0; layer < 8; layer++) await undefined;
  throw new TypeError("Can't use fetch() in queries and mutations. Please consider using an action.");
}

function restrictedGlobals(env, { forbid, note }) {
  class MutationUrl extends URL {}
  const { get } = Object.getOwnPropertyDescriptor(URL.prototype, "host");
  Object.defineProperty(MutationUrl.prototype, "host", { get, set: forbid("URL.host") });
  class MutationRequest extends Request {}
  for (const name of ["duplex", "cache", "redirect"]) {
    Object.defineProperty(MutationRequest.prototype, name, { get: forbid(`Request.${name}`) });
  }
  const { subtle } = crypto;
  return {
    ...{ TextEncoder, TextDecoder, URLSearchParams, atob, btoa },
    ...{ AbortController, Blob, ReadableStream, Response, WritableStream, clearTimeout, clearInterval },
    ...Object.fromEntries(["setTimeout", "setInterval"].map((name) => [name, forbid(name)])),
    fetch: note("fetch", refusedFetch),
    URL: MutationUrl,
    Request: MutationRequest,
    Headers: UntidyHeaders,
    process: { env: new Proxy({}, { get: note("env", (_, name) => env[name]) }) },
    crypto: {
      randomUUID: note("random", () => crypto.randomUUID()),
      getRandomValues: note("random", (array) => crypto.getRandomValues(array)),
      subtle: Object.fromEntries(["digest", "importKey", "sign"].map((name) => [name, subtle[name].bind(subtle)])),
    },
  };
}

const STOP_THE_CLOCK = `(now, random) => {
  Math.random = random;
  globalThis.Date = class extends Date {
    static now = now;
    constructor(...args) { super(...(args.length ? args : [now()])); }
  };
}`;

/**
 * Loads a script into a realm with the restrictions of a Convex mutation. `run(work, input)` calls a function there,
 * from its source, so it sees no variable of the test. `uses` names each kind of outside state that has been touched.
 */
export function mutationSandbox(script, env) {
  const uses = new Set();
  const violations = [];
  const note =
    (kind, read) =>
    (...args) => {
      uses.add(kind);
      return read(...args);
    };
  const forbid = (name) =>
    note(name, () => {
      violations.push(name);
      throw new Error(`${name} is not allowed in a mutation`);
    });

  const context = createContext(restrictedGlobals(env, { forbid, note }), { codeGeneration: { strings: false } });
  const startedAt = Date.now();
  const now = note("clock", () => startedAt);
  runInContext(STOP_THE_CLOCK, context)(now, note("random", Math.random));
  runInContext(script, context);

  async function run(work, input) {
    const result = await runInContext(`(async () => (${work})(${JSON.stringify(input)}))()`, context);
    // Convex ends the mutation even if the error was caught.
    if (violations.length) throw new Error(`The mutation used ${violations.splice(0)}`);
    // Throws for what Convex cannot send to a client.
    return convexToJson(result);
  }
  return { run, uses };
}
