// The names that Windows, macOS, Android, Linux and the browsers give to common formats. Signing holds this table, so
// it is written to be small.

/**
 * A row is one format: its extensions, its standard type, and its other names. A name without a slash shares the first
 * half of the standard type, and every name also stands for its `x-` form. A name after `?` is another format's too, so
 * it counts only on a file with one of the row's extensions.
 */
const ROWS = `jpg,jpeg,jpe,jfif image/jpeg jpg pjpeg
png image/png ?apng
gif image/gif
webp image/webp
avif image/avif avif-sequence
heic image/heic heif heic-sequence heif-sequence
heif,hif image/heif
jxl image/jxl
bmp image/bmp ms-bmp
tif,tiff image/tiff tif
ico image/vnd.microsoft.icon icon ico
psd image/vnd.adobe.photoshop photoshop psd application/photoshop
svg,svgz image/svg+xml ?svg+xml-compressed
mp3 audio/mpeg mp3 mpeg3 mpg
m4a,m4b audio/mp4 m4a m4b mp4a-latm ?mpeg ?aac
aac audio/aac aac-adts vnd.dlna.adts
wav audio/wav wave vnd.wave
flac audio/flac application/flac
ogg,oga,opus audio/ogg vorbis+ogg ?opus ?opus+ogg ?application/ogg ?video/ogg
opus audio/opus opus+ogg ?ogg
weba audio/webm
mka audio/x-matroska
aif,aiff,aifc audio/aiff aifc
caf audio/x-caf
amr audio/amr
3ga audio/3gpp ?video/3gpp
wma audio/x-ms-wma
mid,midi audio/midi mid sp-midi
mp4,m4v video/mp4 m4v ?application/mp4
mov video/quicktime
webm video/webm
mkv video/x-matroska
ogv video/ogg theora+ogg ?application/ogg
avi video/x-msvideo avi vnd.avi
wmv video/x-ms-wmv
flv video/x-flv
3gp,3gpp video/3gpp 3gp
mpg,mpeg video/mpeg mpg mp2p
ts,mts,m2ts video/mp2t mp2ts m2ts vnd.dlna.mpeg-tts ?text/vnd.trolltech.linguist ?text/vnd.qt.linguist ?model/vnd.mts
pdf application/pdf acrobat
rtf application/rtf text/rtf ?msword
doc application/msword vnd.ms-word
xls application/vnd.ms-excel msexcel excel
ppt application/vnd.ms-powerpoint mspowerpoint powerpoint
docx application/vnd.openxmlformats-officedocument.wordprocessingml.document wps-office.docx
xlsx application/vnd.openxmlformats-officedocument.spreadsheetml.sheet wps-office.xlsx
pptx application/vnd.openxmlformats-officedocument.presentationml.presentation wps-office.pptx
odt application/vnd.oasis.opendocument.text
ods application/vnd.oasis.opendocument.spreadsheet
odp application/vnd.oasis.opendocument.presentation
vsdx application/vnd.ms-visio.drawing vnd.ms-visio.drawing.main+xml ?vnd.visio ?vnd.ms-visio.viewer
epub application/epub+zip epub
zip application/zip zip-compressed ?compressed
gz,tgz application/gzip compressed-tar gtar-compressed ?compressed ?tar
tar application/x-tar gtar
bz2 application/x-bzip2 bzip bzip-compressed-tar bzip2-compressed-tar
xz application/x-xz xz-compressed-tar
7z application/x-7z-compressed ?compressed
rar application/vnd.rar rar rar-compressed ?compressed
jar application/java-archive jar
txt,log text/plain ?log
csv text/csv comma-separated-values application/csv ?application/vnd.ms-excel ?plain
tsv text/tab-separated-values tsv ?plain
md,markdown text/markdown ?plain
json application/json text/json ?text/plain
yaml,yml application/yaml text/yaml ?text/plain
ics text/calendar application/ics
vcf text/vcard directory
srt application/x-subrip srt ?text/plain
sql application/sql text/sql ?text/plain
stl model/stl application/sla ?application/vnd.ms-pki.stl
xml application/xml text/xml
html,htm text/html
js,mjs text/javascript application/javascript
ttf font/ttf application/font-ttf ?sfnt
otf font/otf application/font-otf ?sfnt ?application/vnd.oasis.opendocument.formula-template
woff font/woff application/font-woff
woff2 font/woff2 application/font-woff2`;

export interface FileFormat {
  /** The standard type. */
  type: string;
  /** In lower case, each with its dot. */
  extensions: string[];
  /** Without `x-`. */
  names: string[];
}

let formats: FileFormat[] | undefined;

const plain = (essence: string): string => essence.replace("/x-", "/");

export function allFormats(): FileFormat[] {
  formats ??= ROWS.split("\n").map((row) => {
    const [extensions, type, ...others] = row.split(" ") as [string, string, ...string[]];
    const family = type.replace(/\/.*/, "/");
    const names = [type, ...others].map((name) => plain(name.replace(/^(\??)([^/]+)$/, `$1${family}$2`)));
    return { type, extensions: extensions.split(",").map((extension) => `.${extension}`), names };
  });
  return formats;
}

function hasExtension({ extensions }: FileFormat, name: string): boolean {
  return extensions.some((extension) => name.endsWith(extension));
}

/** The standard type for a file's name in lower case, or for an extension such as `".png"`. */
export function typeOfName(name: string): string | undefined {
  return allFormats().find((format) => hasExtension(format, name))?.type;
}

/** The standard type of the format that a type names, if the table has it. */
export function standardType(essence: string): string | undefined {
  return allFormats().find(({ names }) => names.includes(plain(essence)))?.type;
}

/** One name for all the names of a format. Outside the table, only a type and its `x-` form are known to be one. */
export function formatOf(essence: string): string {
  return standardType(essence) ?? plain(essence);
}

/** The formats that a label may stand for on a file of this name: those that it borrows, and then its own. */
export function readingsOf(essence: string, name: string): string[] {
  const borrowed = allFormats().filter(
    (format) => format.names.includes(`?${plain(essence)}`) && hasExtension(format, name),
  );
  return [...borrowed.map(({ type }) => type), formatOf(essence)];
}
