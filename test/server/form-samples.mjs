// Forms as clients write them. Their text has one character for each byte.
import { testForm } from "./passing.mjs";

export const binary = (text) => Buffer.from(text).toString("latin1");
export const bytesOf = (text) => new Uint8Array(Buffer.from(text, "latin1"));

export const part = (parameters, content = "hi") => `Content-Disposition: form-data; ${parameters}\r\n\r\n${content}`;
export const form = (...parts) => `${parts.map((each) => `--B\r\n${each}\r\n`).join("")}--B--\r\n`;
export const FILE = part('name="f"; filename="a"');

/** All that can be seen of a form's upload, but for its random keys. */
export async function outcomeOf(body, { headers, ...options } = {}) {
  const entries = [];
  const { postRaw, store, completed, storedKeys } = testForm({
    onField: ({ name, value }) => void entries.push([name, value]),
    onFile: ({ field, filename }) => void entries.push([field, { filename }]),
    ...options,
  });
  const reply = await postRaw(typeof body === "string" ? bytesOf(body) : body, headers);
  const contentOf = async (key) => Buffer.from(await (await store.get(key)).bytes()).toString("latin1");
  const files = completed.map(async ({ key, field, filename, contentType }) => {
    return { field, filename, contentType, content: await contentOf(key) };
  });
  const { error } = await reply.json();
  return { status: reply.status, error, entries, files: await Promise.all(files), kept: (await storedKeys()).length };
}

/** Who writes it, the disposition's parameters, and the file's name. */
export const FILENAMES = [
  ["browsers, with raw UTF-8", binary('name="f"; filename="voilà 😀"'), "voilà 😀"],
  ["browsers, with escapes", 'name="f"; filename="%22a%22%0D%0A%20%25"', '"a"\r\n%20%25'],
  ["browsers, with control characters", 'name="f"; filename="a\tb\x1b\x7f"', "a\tb\x1b\x7f"],
  ["browsers, with a last backslash", 'filename="a\\"; name="f"', "a\\"],
  ["browsers, with a parameter inside", 'name="f"; filename="a; name=b; filename=c"', "a; name=b; filename=c"],
  ["Windows, with a path", 'name="f"; filename="\\\\host\\new\\a"', "\\\\host\\new\\a"],
  ["a page in Latin-1", 'name="f"; filename="caf\xe9"', "café"],
  ["Go, with escapes", 'name="f"; filename="\\"a\\"; b=\\\\"', '"a"; b=\\'],
  ["a template, with no escapes", 'name="f"; filename="a "b" c"', 'a "b" c'],
  [".NET, with no quotes", "name=f; filename=a; filename*=utf-8''a", "a"],
  [".NET, with both encodings", `name=f; filename="=?utf-8?B?w7w=?="; filename*=utf-8''%C3%BC`, "ü"],
  ["PowerShell 7.3", 'name="f"; filename="=?utf-8?B?w7w=?="', "ü"],
  ["a mail library, in words", 'name="f"; filename="=?ISO-8859-1?Q?=FC_?=\r\n =?ISO-8859-1?Q?b?="', "ü b"],
  ["a mail library, in sections", `name=f; filename*0*=utf-8''%C3; filename*1*=%BC; filename*2="%41"`, "ü%41"],
  ["filename* with a language", "name=f; filename*=ISO-8859-1'de'%FC", "ü"],
  ["filename* with reserved characters", "name=f; filename*=UTF-8''it's%20(1)[2]''%2522", "it's (1)[2]''%22"],
  ["filename* in quotes", `name=f; filename*="utf-8''%C3%BC"`, "ü"],
  ["filename* that is broken, beside a fallback", "name=f; filename=a; filename*=utf-8''%ff", "a"],
  ["name*", "name*=utf-8''f; filename=a", "a"],
  ["no quotes around spaces and UTF-8", binary("name=f; filename=a (1) à ; size=2"), "a (1) à"],
  ["any case and spacing", 'NAME = "f" ;;\tFileName=\t"a" ; hidden;', "a"],
  ["a folded header", 'name="f";\r\n\tfilename="a\r\n b"', "a b"],
  ["a parameter that is repeated", 'name="f"; filename="a"; filename=a', "a"],
];

/** Each holds the one file "a", whose content is "hi". */
export const FRAMINGS = [
  ["a preamble and an epilogue", `Not --B\r\n--Bx\r\n${form(FILE)}${form(FILE)}`],
  ["a first line break", `\r\n${form(FILE)}`],
  ["a byte order mark", `\xef\xbb\xbf${form(FILE)}`],
  ["padding", `--B \t\r\n${FILE}\r\n--B--\t \r\n`],
  ["no last line break", form(FILE).slice(0, -2)],
  ["half of a last line break", form(FILE).slice(0, -1)],
  ["a last LF", `${form(FILE).slice(0, -2)}\n`],
  ["stray last bytes", `${form(FILE).slice(0, -2)}\0\0`],
  ["LF alone", form(FILE).replaceAll("\r", "")],
  ["a field with no blank line", form(part("name=t", "").slice(0, -2), FILE)],
  [
    "headers in any case and order",
    form(`content-length:2\r\nX-Empty:\r\nCONTENT-DISPOSITION :FORM-DATA${FILE.slice(30)}`),
  ],
  ["a header that is repeated", form(`${FILE.split("\r")[0]}\r\n${FILE}`)],
  ["Apache's encoding", form(`Content-Transfer-Encoding: binary \r\n${FILE}`)],
];

export const LOOKALIKES = [
  ...["--Bx", "a--B\r\n", "\r\n--Bx\r\n", "\r\n--B-\r\n", "\r\n--B x", "\r\n--B\rx", "\r\n--b\r\n", "\r\n-B\r\n"],
  ...["a\n--B\r\n", "\r--B--", "\r\n--B--x\r\n", `\r\n--B--x${"y".repeat(2000)}`, "\r\n--", "\r\n", "\r"],
].map((content) => `.${content}`);

/** These have two readings, or none. */
export const UNREADABLE = [
  ["two file names", part('name="f"; filename="a"; FILENAME="b"')],
  ["two names", part('name="f"; name="g"; filename="a"')],
  ["two dispositions", `Content-Disposition: form-data; name="t"\r\n${FILE}`],
  ["two types", `Content-Type: text/plain\r\nContent-Type: text/html\r\n${FILE}`],
  ["no disposition", "Content-Type: text/plain\r\n\r\nhi"],
  ["no headers", "\r\nhi"],
  ["another disposition", FILE.replace("form-data", "attachment")],
  ["an open quote", part('name="f"; filename="a')],
  ["no semicolon, with quotes", part('name="f" filename="a"')],
  ["no semicolon, with none", part("name=f filename=a")],
  ["a quote that may end the name", part('name="f"; filename="a"b"; c"')],
  ["a bare LF in a header", part('name="f"\nX: y; filename="a"')],
  ["a bare CR in a header", part('name="f"; filename="a\rb"')],
  ["a NUL in a name", part('name="f"; filename="a.exe\0.txt"')],
  ["a line that is no header", `hello\r\n${FILE}`],
  ["headers that a boundary cuts", FILE.split("\r")[0]],
  ["a boundary with another line break", `${FILE}\r\n--B\n${FILE}`],
  ["endless padding", `${FILE}\r\n--B${" ".repeat(2000)}\r\n${FILE}`],
  [
    "an inner form that is cut short",
    `Content-Type: multipart/mixed; boundary=C\r\n${part("name=f", `--C\r\n${FILE}`)}`,
  ],
];
