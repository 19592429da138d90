/** A header such as `form-data; name="a"`. The value and the parameters' names are in lower case. */
export interface ParsedHeader {
  value: string;
  /** Undefined if they cannot be read, or one is given twice with different values. */
  parameters?: Map<string, string>;
}

// No two neighbours in these patterns can match the same space, so they take linear time.
/** A value with no quotes, unless it looks like two parameters with no semicolon between them. */
const BARE = /(?=[^;" \t])(?![^;]*[ \t,][\w*]+=)([^;" \t](?:[^;"]*[^;" \t])?)/;
const parameterWith = (quoted: RegExp): RegExp =>
  new RegExp(`;[ \t]*(?:([^\\s;="]+)[ \t]*(?:=[ \t]*(?:(?:${quoted.source}|${BARE.source})[ \t]*)?)?)?(?=;|$)`, "gy");

let dialects: { parameter: RegExp; escapes?: RegExp }[] | undefined;

/**
 * Clients quote in three ways, and the first that fits the whole header is taken. Where the first two both fit, they
 * find the same parameters, and differ only on whether `\\` is two backslashes.
 */
export function parseHeader(header: string): ParsedHeader {
  dialects ??= [
    // HTML: a quote is sent as %22, and a backslash is itself.
    { parameter: parameterWith(/"([^"]*)"/) },
    // MIME, as from Go: a backslash escapes.
    { parameter: parameterWith(/"((?:[^"\\]|\\[\s\S])*)"/), escapes: /\\(["\\])/g },
    // Nothing is escaped. That has one reading only while no other parameter could hide between the quotes.
    { parameter: parameterWith(/"([^;=]*|[^"]*)"/) },
  ];
  const [first = ""] = header.split(";", 1);
  const [value, list] = [first.trim().toLowerCase(), header.slice(first.length)];
  for (const { parameter, escapes } of dialects) {
    const matches = [...list.matchAll(parameter)];
    if (matches.reduce((length, [text]) => length + text.length, 0) < list.length) continue;
    const entries = matches.flatMap(([, name, quoted, bare = ""]): [string, string][] =>
      name ? [[name.toLowerCase(), (escapes ? quoted?.replace(escapes, "$1") : quoted) ?? bare]] : [],
    );
    const parameters = new Map(entries);
    return entries.every(([name, text]) => parameters.get(name) === text) ? { value, parameters } : { value };
  }
  return { value };
}
