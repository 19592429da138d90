// The element's attributes and properties, and what they mean to an uploader.
import type { UploaderOptions } from "../client/index.js";
import { invalidArgument, quote } from "../core/errors.js";
import type { UploadElement } from "./types.js";

const asText = (value: string | null): string => value ?? "";
const asFlag = (value: string | null): boolean => value !== null;
const asNumber = (value: string | null): number | undefined => (value ? Number(value) : undefined);

/** The properties that mirror an attribute, and how each reads it. */
const REFLECTED = {
  endpoint: asText,
  name: asText,
  accept: asText,
  multiple: asFlag,
  required: asFlag,
  disabled: asFlag,
  wholePage: asFlag,
  maxBytes: asNumber,
  maxFiles: asNumber,
  credentials: (value: string | null) => value || undefined,
};

const attributeOf = (property: string): string => property.replace(/[A-Z]/, "-$&").toLowerCase();

export const observedAttributes = (): string[] => [...Object.keys(REFLECTED).map(attributeOf), "capture"];

export function defineSettings(prototype: HTMLElement): void {
  // React and Vue set a property only if the element has it. A field would wipe a value from before the upgrade.
  Object.assign(prototype, { input: undefined, headers: undefined, options: undefined });
  for (const [property, read] of Object.entries(REFLECTED)) {
    const attribute = attributeOf(property);
    Object.defineProperty(prototype, property, {
      configurable: true,
      get(this: HTMLElement) {
        return read(this.getAttribute(attribute));
      },
      set(this: HTMLElement, value: unknown) {
        // React passes on JSX's `multiple=""` as it is.
        if (read === asFlag) this.toggleAttribute(attribute, !!value || value === "");
        else if (value === undefined || value === null) this.removeAttribute(attribute);
        else this.setAttribute(attribute, `${value}`);
      },
    });
  }
}

/** A property that was set before the element was defined hides the accessor of its name. */
export function adoptEarlyProperties(host: HTMLElement): void {
  for (const property of [...Object.keys(REFLECTED), "text"]) {
    if (!Object.hasOwn(host, property)) continue;
    const value: unknown = Reflect.get(host, property);
    Reflect.deleteProperty(host, property);
    Reflect.set(host, property, value);
  }
}

/** As a file input, it passes over what is neither a type nor an extension. */
export function acceptedBy({ accept }: UploadElement): string[] {
  return accept.split(/[\s,]+/).filter((entry) => /^\.|\//.test(entry));
}

export function limitsOf({ multiple, maxBytes, maxFiles }: UploadElement): { maxBytes?: number; maxFiles?: number } {
  return { maxBytes, maxFiles: multiple && maxFiles !== Infinity ? maxFiles : undefined };
}

export function optionsOf(host: UploadElement): UploaderOptions {
  if (!host.endpoint) throw invalidArgument(`<${host.localName}> needs an endpoint, such as endpoint="/api/upload".`);
  for (const attribute of ["max-bytes", "max-files"]) {
    const value = host.getAttribute(attribute);
    if (Number.isNaN(asNumber(value))) throw invalidArgument(`${attribute} must be a number. Got ${quote(value)}.`);
  }
  const accepted = acceptedBy(host);
  return {
    ...host.options,
    ...limitsOf(host),
    endpoint: host.endpoint,
    credentials: host.credentials,
    allowedContentTypes: accepted.length ? accepted : undefined,
    input: inputOf(host),
    fetch: host.options?.fetch && ((url, init) => (host.options?.fetch ?? fetch)(url, init)),
    headers: () => (typeof host.headers === "function" ? host.headers() : (host.headers ?? {})),
  };
}

function inputOf(host: UploadElement): unknown {
  const { input } = host;
  // React and Vue set the property for what is written as an attribute.
  const isJson = typeof input === "string" && /^\s*[[{]/.test(input);
  if (input != null && !isJson) return input;
  const json = isJson ? input : host.getAttribute("input");
  try {
    return json ? JSON.parse(json) : undefined;
  } catch {
    throw invalidArgument(`The input attribute must be JSON, such as {"postId":"7"}. Got ${quote(json)}.`);
  }
}
