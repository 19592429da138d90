import { invalidSetting } from "../../core/options/env.js";

/** It cannot name another host, or carry a query. */
const PATH = /^\/(?!\/)[\w.~%/@:+-]*$/;

/** Returns it without a slash at its end. */
export function checkPath(setting: string, path: string): string {
  if (typeof path === "string" && PATH.test(path)) return path.replace(/\/+$/, "");
  throw invalidSetting(setting, 'a path like "/api/upload"');
}

export function isUnder(basePath: string, path: string): boolean {
  return `${path}/`.startsWith(`${basePath}/`);
}

/** Where the client called the handler. A client can forge the header, and so change only the URLs that it is given. */
export function forwardedPath({ headers }: Request, basePath: string): string {
  const forwarded = headers.get("x-forwarded-prefix") ?? "";
  const prefix = forwarded.length <= 256 && PATH.test(forwarded) ? forwarded.replace(/\/+$/, "") : "";
  // Some proxies name a prefix that they have left in place.
  return isUnder(prefix, basePath) ? basePath : prefix + basePath;
}
