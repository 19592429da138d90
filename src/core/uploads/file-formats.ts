/**
 * A row is one format: its extensions, its standard type, and the other names that systems give it. A name without a
 * slash shares the standard type's first half, and each name also stands for its `x-` form. A name after `?` belongs to
 * another format too, so it counts only on a file with one of the row's extensions.
 */
const ROWS = `jpg,jpeg,jpe,jfif image/jpeg jpg pjpeg
png image/png
gif image/gif
webp image/webp
pdf application/pdf
csv text/csv comma-separated-values application/csv ?application/vnd.ms-excel ?plain
zip application/zip zip-compressed
m4a audio/mp4 m4a
wav audio/wav wave vnd.wave
flac audio/flac`;

export interface FileFormat {
  /** The standard type. */
  type: string;
  /** In lower case, each with its dot. */
  extensions: string[];
  names: string[];
}

let formats: FileFormat[] | undefined;

function allFormats(): FileFormat[] {
  formats ??= ROWS.split("\n").map((row) => {
    const [extensions, type, ...others] = row.split(" ") as [string, string, ...string[]];
    const family = type.replace(/\/.*/, "/");
    const names = [type, ...others].map((name) => plain(name.replace(/^(\??)([^/]+)$/, `$1${family}$2`)));
    return { type, extensions: extensions.split(",").map((extension) => `.${extension}`), names };
  });
  return formats;
}

const plain = (essence: string): string => essence.replace("/x-", "/");

/** The format that an extension such as `".png"`, or a file's name, tells. */
export function formatOfName(name: string): FileFormat | undefined {
  return allFormats().find(({ extensions }) => extensions.some((extension) => name.endsWith(extension)));
}

/** The format that a type names. With the file's name, a type that two formats share is told apart. */
export function formatOfType(essence: string, name = ""): FileFormat | undefined {
  const byName = formatOfName(name);
  const label = plain(essence);
  return byName?.names.includes(`?${label}`) ? byName : allFormats().find(({ names }) => names.includes(label));
}
