import { throwIfAborted } from "../../core/async/signals.js";
import type { ByteReader } from "../../core/bodies/byte-reader.js";
import type { Bytes } from "../../core/bytes/bytes.js";
import { HttpError } from "../../serving/http-error.js";
import { badRequest } from "../http/errors.js";
import { limited } from "../http/readers.js";
import { openRequest, statedLength } from "../http/request-body.js";
import { newRemovalKey, type Removal, removeAndThrow } from "../pipeline/clean-up.js";
import { type StoredFile, storeFile } from "../pipeline/store-file.js";
import type { StreamTransform } from "../pipeline/transforms.js";
import type { Caller } from "../policy/caller.js";
import { notifyCompletion } from "../policy/completion.js";
import { declareFile, headBytesOf } from "../policy/validation.js";
import { type FormField, readForm } from "./form-reader.js";
import { type ArrivingFile, admitField, admitFile, type FormHooks } from "./hooks.js";
import { type FormLimits, overLimit } from "./limits.js";

interface FormSettings {
  limits: FormLimits;
  transforms: readonly StreamTransform[];
  hooks: FormHooks;
}

/** Stores a form's files, and announces them once all of it has arrived. */
export async function receiveForm(caller: Caller, { limits, transforms, hooks }: FormSettings): Promise<StoredFile[]> {
  const { request, policy, scope } = caller;
  const { source, type, size } = openForm(request, limits);
  const fields: FormField[] = [];
  const files: StoredFile[] = [];
  const unannounced: Removal[] = [];
  try {
    for await (const entry of readForm(source, type, limits)) {
      if ("value" in entry) {
        await admitField(hooks, { ...entry, scope, request });
        fields.push(entry);
        continue;
      }
      const { reader, ...given } = entry;
      const allowed = await admitFile(hooks, { ...given, ...viewsOf(fields), scope, request });
      if (allowed === "skip") continue;
      if (files.length === limits.maxFiles) throw overLimit("maxFiles", limits);
      const sender = { ...caller, policy: { ...policy, maxBytes: Math.min(policy.maxBytes, allowed) } };
      const file = await declareFile(sender, given);
      const options = { transforms, atMostBytes: size, recordKey: newRemovalKey(policy) };
      const { stored, removal } = await storeFile(sender, file, cutAt(reader, headBytesOf(policy)), options);
      files.push({ ...stored, field: given.field });
      unannounced.push(removal);
    }
    if (!files.length) throw badRequest("The form has no file. Choose one, and give its input a name.");
    throwIfAborted(request.signal);
    for (const file of files) {
      await notifyCompletion(caller, { ...file, ...viewsOf(fields) });
      unannounced.shift();
    }
    return files;
  } catch (error) {
    // Node goes on writing a FormData to a Request that was made in this process, and crashes if it was cancelled.
    if (size !== undefined || !type.includes("boundary=----formdata-undici-")) source.cancel(error);
    // The app may have recorded a file that it was told of, so that one stays.
    return removeAndThrow(policy, unannounced, error);
  }
}

function openForm(request: Request, limits: FormLimits): { source: ByteReader; type: string; size?: number } {
  const type = request.headers.get("content-type") ?? "";
  if (!/^multipart\/form-data\s*(?:;|$)/i.test(type)) {
    const message = 'Send a FormData, or a form with enctype="multipart/form-data".';
    throw new HttpError(415, "STORAGE_INVALID_REQUEST", message);
  }
  const size = statedLength(request);
  const maxBytes = limits.maxTotalBytes;
  const refuse = (): ReturnType<typeof overLimit> => overLimit("maxTotalBytes", limits);
  if (size !== undefined && size > maxBytes) throw refuse();
  return { source: limited(cutAt(openRequest(request), size ?? maxBytes), { size, maxBytes, refuse }), type, size };
}

/** New ones for each hook, so that what one does to them changes nothing for the next. */
function viewsOf(fields: readonly FormField[]): Pick<ArrivingFile, "fields" | "fieldEntries"> {
  const fieldEntries = fields.map(({ name, value }): [string, string] => [name, value]);
  return { fields: Object.fromEntries(fieldEntries), fieldEntries };
}

/**
 * Ends a chunk at `offset`. A limit refuses a whole chunk, so without this it could hide a fault in that chunk's first
 * bytes, and the same form would get one refusal or another.
 */
function cutAt(reader: ByteReader, offset: number): ByteReader {
  let room = offset;
  let rest: Bytes | undefined;
  async function readAhead(): Promise<Bytes | undefined> {
    const chunk = await reader.read();
    if (chunk && chunk.length > room) rest = chunk.subarray(room);
    const ahead = chunk?.subarray(0, room);
    room -= ahead?.length ?? 0;
    return ahead;
  }
  function read(): Promise<Bytes | undefined> {
    if (room) return readAhead();
    const held = rest;
    rest = undefined;
    return held ? Promise.resolve(held) : reader.read();
  }
  return { read, cancel: reader.cancel };
}
