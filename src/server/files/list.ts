import { isBookkeeping } from "../../core/objects/bookkeeping.js";
import type { ListedObject } from "../../core/objects/objects.js";
import { defined } from "../../core/options/defined.js";
import { checkInFolder } from "../../core/uploads/upload-policy.js";
import { badRequest, json } from "../http/errors.js";
import { type Caller, ownKey } from "../policy/caller.js";

const MAX_LIMIT = 1000;

/** One page of the caller's files. The cursor is the page's last key. */
export async function listFiles(caller: Caller): Promise<Response> {
  const { policy, folder, url, request } = caller;
  const given = url.searchParams.get("limit") ?? "100";
  const limit = Number(given);
  if (!/^[1-9]\d*$/.test(given) || limit > MAX_LIMIT) throw badRequest(`limit must be from 1 to ${MAX_LIMIT}.`);
  const prefix = folder + (url.searchParams.get("prefix") ?? "");
  // A prefix is valid if some key can start with it.
  ownKey(caller, `${prefix}x`);
  const startAfter = url.searchParams.get("cursor") || undefined;
  if (startAfter) checkInFolder(startAfter, folder);

  const found: ListedObject[] = [];
  // One more than the page tells whether another follows.
  const listing = policy.store.list(defined({ prefix, startAfter, limit: limit + 1, signal: request.signal }));
  for await (const { key, size, etag, lastModified } of listing) found.push({ key, size, etag, lastModified });
  const files = found.slice(0, limit).filter(({ key }) => key !== folder && !isBookkeeping(key));
  return json({ files, cursor: found.length > limit ? found[limit - 1]?.key : undefined });
}
