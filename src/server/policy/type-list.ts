import { essenceOf } from "../../core/objects/content-types.js";
import { invalidSetting } from "../../core/options/env.js";
import { extensionIn } from "../../core/uploads/declared-type.js";
import { checkAllowList } from "../../core/uploads/upload-policy.js";

const isTypeOrWildcard = (entry: unknown): boolean =>
  typeof entry === "string" && (/^(?:\*|[\w-]+)\/\*$/.test(entry.trim()) || !!essenceOf(entry));

/** An entry such as "png" would match no file, and nothing would say why. */
export function checkAllowedTypes(list: readonly string[]): void {
  if (checkAllowList(list).every((entry) => isTypeOrWildcard(entry) || extensionIn(entry))) return;
  const expected = 'a list of types, wildcards and extensions, like ["application/pdf", "image/*", ".csv"]';
  throw invalidSetting("allowedContentTypes", expected);
}

/** For a list that picks among stored types, where no filename counts. */
export function checkTypeList(setting: string, list: readonly string[]): readonly string[] {
  if (Array.isArray(list) && list.every(isTypeOrWildcard)) return list;
  throw invalidSetting(setting, 'a list of types and wildcards, like ["application/pdf", "image/*"]');
}
