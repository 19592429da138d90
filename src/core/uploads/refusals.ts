// Errors that the person who picked a file will read. So they name no option, and carry their figures as data.

import { S3SeamError } from "../errors.js";
import { defined } from "../options/defined.js";

/** To three digits, as "51.2 MB". A limit of 50 * 1024 * 1024 was meant as a round figure, so it decides the unit. */
export function formatSize(bytes: number, limit = 0, round = Math.round): string {
  const base = limit % 1e6 && !(limit % 1024) ? 1024 : 1000;
  let power = 0;
  while (power < 4 && bytes >= base ** (power + 1)) power++;
  if (!power) return bytes === 1 ? "1 byte" : `${bytes} bytes`;
  const unit = base ** power;
  const scale = bytes < 10 * unit ? 100 : bytes < 100 * unit ? 10 : 1;
  return `${round((bytes * scale) / unit) / scale} ${base > 1000 ? `${" KMGT"[power]}i` : " kMGT"[power]}B`;
}

/** Rounded down, so that a file of the size that is named fits. */
export function formatLimit(maxBytes: number): string {
  return formatSize(maxBytes, maxBytes, Math.floor);
}

export function formatFileCount(count: number): string {
  return count === 1 ? "one file" : `${count} files`;
}

/** `size` is left out for a stream that was stopped at the limit. */
export function tooLarge(maxBytes: number, size?: number): S3SeamError {
  const limit = formatLimit(maxBytes);
  const shown = size && formatSize(size, maxBytes);
  const message =
    shown && shown !== limit
      ? `This file is ${shown}. The limit is ${limit}.`
      : `This file is over the limit of ${limit}.`;
  const refusal = defined({ reason: "size", size, maxBytes } as const);
  return new S3SeamError("STORAGE_OBJECT_TOO_LARGE", message, { refusal });
}

export function overQuota(freeBytes: number, size?: number): S3SeamError {
  const left = freeBytes ? `You have only ${formatLimit(freeBytes)} of space left.` : "You have no space left.";
  const message = `${size ? `This file is ${formatSize(size, freeBytes, Math.ceil)}.` : "This file does not fit."} ${left}`;
  const refusal = defined({ reason: "quota", size, freeBytes } as const);
  return new S3SeamError("STORAGE_OBJECT_TOO_LARGE", message, { refusal });
}

/** `contentType` is an essence, or left out when the file has none that can be read. */
export function typeNotAllowed(contentType: string | undefined, allowed: readonly string[]): S3SeamError {
  const fault = contentType ? `This file's type, ${contentType}, is not allowed.` : "This file's type is not known.";
  const message = `${fault} Choose one of: ${allowed.join(", ")}.`;
  const refusal = defined({ reason: "type", contentType, allowed } as const);
  return new S3SeamError("STORAGE_CONTENT_TYPE_NOT_ALLOWED", message, { refusal });
}

/** For a type that a wildcard would cover, were it not that a browser can run script from it. */
export function activeTypeNotAllowed(contentType: string, allowed: readonly string[]): S3SeamError {
  const message = `This file's type, ${contentType}, is not allowed, because a browser can run script from it.`;
  const refusal = { reason: "type", contentType, allowed } as const;
  return new S3SeamError("STORAGE_CONTENT_TYPE_NOT_ALLOWED", message, { refusal });
}

/** The first bytes are not those of `contentType`. `realType` is what they are, where that is known. */
export function contentMismatch(contentType: string, realType?: string): S3SeamError {
  const message = realType
    ? `This file is named as ${contentType}, but it is really ${realType}. Save it in an allowed format.`
    : `This file is named as ${contentType}, but does not look like that inside. It may be damaged or misnamed.`;
  const refusal = defined({ reason: "content", contentType, realType } as const);
  return new S3SeamError("STORAGE_CONTENT_MISMATCH", message, { refusal });
}
