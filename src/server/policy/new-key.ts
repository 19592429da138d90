import { sanitizeFilename } from "../../core/objects/filenames.js";
import { callHook, WrongResult } from "../http/hooks.js";
import { type Caller, ownKey } from "./caller.js";
import { isHashName, NAMING_SCHEMES } from "./key-names.js";

/** Whether a new key may be one that is in use. A handler must then neither replace nor remove what is there. */
export function mayRepeat({ policy }: Caller): boolean {
  return typeof policy.keyNaming === "function";
}

/** Whether only a file with a certain content may have this key. */
export function isHashKey({ policy, folder }: Caller, key: string): boolean {
  return policy.keyNaming === "hash" && isHashName(key.slice(folder.length));
}

export async function newKey(caller: Caller, filename: string, contentType: string): Promise<string> {
  const { folder, scope, request, policy, appData } = caller;
  const { keyNaming } = policy;
  if (typeof keyNaming !== "function") return ownKey(caller, folder + NAMING_SCHEMES[keyNaming](filename));
  const safeFilename = sanitizeFilename(filename);
  const name = await callHook("keyNaming", async () => {
    const named = await keyNaming({ scope, filename, safeFilename, contentType, request, ...appData });
    if (typeof named === "string") return named;
    throw new WrongResult("keyNaming must return a string.");
  });
  return ownKey(caller, folder + name);
}
