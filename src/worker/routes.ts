import { originRule } from "../server/http/cors.js";
import {
  createMetrics,
  directUploadHandler,
  filesHandler,
  formUploadHandler,
  type Handler,
  statusHandler,
  tusHandler,
} from "../server/index.js";
import { checkPrefix, folderOf } from "../server/place.js";
import { checkAllowedTypes } from "../server/policy/type-list.js";
import type { Access } from "./access.js";
import { pageHandler } from "./page-handler.js";
import {
  checkVariable,
  fileLifeSetting,
  flagSetting,
  keyNamingSetting,
  listSetting,
  numberSetting,
  openStore,
  type WorkerEnv,
} from "./settings.js";

/** Gives a request to the handler that the first segment of its path names. Bad settings are thrown. */
export async function openRoutes(env: WorkerEnv, { secret, allows }: Access): Promise<Handler> {
  const { UPLOAD_PREFIX: prefix, UPLOAD_SCOPE: scope } = env;
  const [types, origins] = [listSetting(env, "ALLOWED_CONTENT_TYPES"), listSetting(env, "CORS_ORIGINS")];
  checkVariable("UPLOAD_PREFIX", () => checkPrefix(prefix));
  checkVariable("UPLOAD_SCOPE", () => folderOf({ prefix, scope }));
  checkVariable("ALLOWED_CONTENT_TYPES", () => checkAllowedTypes(types));
  checkVariable("CORS_ORIGINS", () => originRule({ origins }));
  // Only the cron trigger uses it, where a fault would stop every sweep unseen.
  fileLifeSetting(env);
  const store = await openStore(env);
  const shared = { store, metrics: createMetrics(), cors: origins.length ? { origins } : undefined };
  const policy = {
    ...shared,
    secret,
    prefix,
    allowedContentTypes: types,
    maxBytes: numberSetting(env, "MAX_BYTES"),
    keyNaming: keyNamingSetting(env),
    authorize: async (request: Request) => ((await allows(request)) ? { scope } : null),
  };
  const redirect = flagSetting(env, "REDIRECT_DOWNLOADS");
  // A direct upload's bytes do not pass through, so they cannot be hashed.
  const directNaming = policy.keyNaming === "hash" ? "uuid" : policy.keyNaming;

  const handlers = new Map<string | undefined, Handler>([
    ["upload", directUploadHandler({ ...policy, basePath: "/upload", keyNaming: directNaming })],
    ["form", formUploadHandler({ ...policy, basePath: "/form" })],
    ["tus", tusHandler({ ...policy, basePath: "/tus" })],
    ["files", filesHandler({ ...policy, basePath: "/files", redirect })],
    ["status", statusHandler({ ...shared, basePath: "/status", authorize: allows })],
  ]);
  const page = pageHandler(env.ASSETS, store, redirect);
  return (request) => (handlers.get(new URL(request.url).pathname.split("/")[1]) ?? page)(request);
}
