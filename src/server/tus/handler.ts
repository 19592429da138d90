import { defined } from "../../core/options/defined.js";
import { HttpError, wrongMethod } from "../../serving/http-error.js";
import { noSuchRoute } from "../http/errors.js";
import { type Context, createHandler, type Handler } from "../http/handler.js";
import { authorize } from "../policy/caller.js";
import { readToken, signToken } from "../policy/tokens.js";
import { create } from "./create.js";
import { checksumAlgorithms } from "./headers.js";
import type { Journal } from "./journal.js";
import { checkTusOptions, maxBytesOf, type TusOptions, type TusPolicy } from "./options.js";
import { type Address, Records } from "./records.js";
import { head, patch, terminate } from "./routes.js";
import { progressOf } from "./state.js";

const VERSION = "1.0.0";
const EXTENSIONS = "creation,creation-with-upload,creation-defer-length,termination,expiration,checksum";
const EXPOSED_HEADERS =
  "Location Tus-Resumable Tus-Version Tus-Extension Tus-Max-Size Tus-Checksum-Algorithm Upload-Offset Upload-Length " +
  "Upload-Defer-Length Upload-Metadata Upload-Expires Upload-Key Upload-Store-Id";

/**
 * Serves tus 1.0 at `basePath`. An upload's state is in the store, so any isolate can serve any request.
 *
 * @example
 * const tus = tusHandler({ ...policy, basePath: "/api/tus" });
 */
export function tusHandler(options: TusOptions): Handler {
  const policy = checkTusOptions(options);
  return createHandler(policy, {
    name: "tus",
    headers: { "Tus-Resumable": VERSION, "Cache-Control": "no-store" },
    exposedHeaders: EXPOSED_HEADERS.split(" "),
    serve: (context) => serve(context, policy),
  });
}

async function serve(context: Context, policy: TusPolicy): Promise<Response> {
  const { request, path, basePath, note } = context;
  if (path.includes("/")) throw noSuchRoute(context);
  const route = routeOf(request, path);
  note({ route });
  if (route === "options") {
    const limits = { "Tus-Max-Size": maxBytesOf(policy), "Tus-Checksum-Algorithm": checksumAlgorithms() };
    return reply(204, { "Tus-Version": VERSION, "Tus-Extension": EXTENSIONS, ...limits });
  }
  if (request.headers.get("tus-resumable") !== VERSION) {
    throw new HttpError(412, "STORAGE_INVALID_REQUEST", `Send Tus-Resumable: ${VERSION}.`, { "Tus-Version": VERSION });
  }

  const caller = { ...(await authorize(context, policy, "upload")), policy };
  // Signed but not sent, so that a URL works for one handler and scope alone, and does not name the scope.
  const purpose = JSON.stringify(["tus", basePath, caller.folder]);
  if (route === "create") {
    const journal = await create(caller);
    const token = await signToken(policy.secret, purpose, journal.records.address);
    return reply(201, { Location: `${context.publicPath}/${token}`, ...progressHeaders(journal) });
  }

  const records = new Records(policy, await readToken<Address>(policy.secret, purpose, path));
  if (route === "patch") return reply(204, progressHeaders(await patch(caller, records)));
  if (route === "terminate") return terminate(caller, records).then(() => reply(204, {}));
  const journal = await head(caller, records);
  const { size } = progressOf(journal.state);
  return reply(200, {
    ...progressHeaders(journal),
    ...(size === undefined ? { "Upload-Defer-Length": 1 } : { "Upload-Length": size }),
    "Upload-Metadata": journal.state.metadata || undefined,
  });
}

function routeOf(request: Request, path: string): "options" | "create" | "head" | "patch" | "terminate" {
  const method = request.headers.get("x-http-method-override")?.toUpperCase() ?? request.method;
  if (method === "OPTIONS") return "options";
  if (!path && method === "POST") return "create";
  if (!path) throw wrongMethod("OPTIONS, POST");
  if (method === "HEAD") return "head";
  if (method === "PATCH") return "patch";
  if (method === "DELETE") return "terminate";
  throw wrongMethod("OPTIONS, HEAD, PATCH, DELETE");
}

type Fields = Record<string, string | number | undefined>;

function progressHeaders({ state, records }: Journal): Fields {
  const file = state.end === "done" ? state.file : undefined;
  return {
    "Upload-Offset": progressOf(state).offset,
    "Upload-Expires": new Date(records.address.expiresAt).toUTCString(),
    "Upload-Key": file && encodeURIComponent(file.key),
    "Upload-Store-Id": file?.storeId,
  };
}

function reply(status: number, fields: Fields): Response {
  const headers = Object.entries(defined(fields)).map(([name, value]): [string, string] => [name, String(value)]);
  return new Response(null, { status, headers });
}
