import { throwIfAborted } from "../../core/async/signals.js";
import { amend, S3SeamError } from "../../core/errors.js";
import { HttpError } from "../../serving/http-error.js";
import { badRequest } from "../http/errors.js";
import { newRemovalKey, type Removal, removeAndThrow } from "../pipeline/clean-up.js";
import { storeFile } from "../pipeline/store-file.js";
import type { StreamTransform } from "../pipeline/transforms.js";
import { type AnnouncedFile, notifyCompletion } from "../policy/completion.js";
import { isInputField } from "../policy/input.js";
import { isHashKey } from "../policy/new-key.js";
import { declareFile, headBytesOf } from "../policy/validation.js";
import { cutAt } from "./cut-at.js";
import { type FormField, readForm } from "./form-reader.js";
import { type ArrivingFile, admitField, admitFile, type FormHooks } from "./hooks.js";
import { WHERE_INPUT_GOES } from "./leading-input.js";
import { overLimit } from "./limits.js";
import type { OpenForm } from "./open-form.js";

interface FormSettings {
  transforms: readonly StreamTransform[];
  hooks: FormHooks;
}

/** Stores a form's files, and announces them once all of it has arrived. */
export async function receiveForm(form: OpenForm, { transforms, hooks }: FormSettings): Promise<AnnouncedFile[]> {
  const { caller, source, type, size, limits } = form;
  const { request, policy, scope, appData } = caller;
  let { inputFields } = form;
  const fields: FormField[] = [];
  const files: AnnouncedFile[] = [];
  const unannounced: Removal[] = [];
  try {
    for await (const entry of readForm(source, type, limits)) {
      if ("value" in entry) {
        // `authorize` has not seen this one, and it must not be dropped.
        if (policy.input && isInputField(entry.name) && !inputFields--) throw badRequest(WHERE_INPUT_GOES);
        await admitField(hooks, { ...entry, scope, request, ...appData });
        fields.push(entry);
        continue;
      }
      const { reader, ...given } = entry;
      const allowed = await admitFile(hooks, { ...given, ...viewsOf(fields), scope, request, ...appData });
      if (allowed === "skip") continue;
      if (files.length === limits.maxFiles) throw overLimit("maxFiles", limits);
      const sender = { ...caller, policy: { ...policy, maxBytes: Math.min(policy.maxBytes, allowed) } };
      const refuse = (error: unknown): never => throwNaming(given, error);
      const file = await declareFile(sender, given).catch(refuse);
      const options = { transforms, atMostBytes: size, recordKey: newRemovalKey(policy) };
      const { stored, removal } = await storeFile(sender, file, cutAt(reader, headBytesOf(policy)), options).catch(
        refuse,
      );
      files.push({ ...stored, field: given.field });
      unannounced.push(removal);
    }
    if (!files.length) throw badRequest("The form has no file. Choose one, and give its input a name.");
    throwIfAborted(request.signal);
    for (const file of files) {
      file.result = await notifyCompletion(
        caller,
        { ...file, ...viewsOf(fields) },
        { isShared: isHashKey(caller, file.key) },
      );
      unannounced.shift();
    }
    return files;
  } catch (error) {
    source.cancel(error);
    // The app may have recorded a file that it was told of, so that one stays.
    return removeAndThrow(policy, unannounced, error);
  }
}

/** A form may have several files, so a refusal of one says which. Those of the form's own limits are `HttpError`s. */
function throwNaming({ filename, field }: { filename?: string; field: string }, error: unknown): never {
  if (!(error instanceof S3SeamError) || error instanceof HttpError || !error.refusal) throw error;
  throw amend(error, { refusal: { ...error.refusal, filename, field } });
}

/** New ones for each hook, so that what one does to them changes nothing for the next. */
function viewsOf(fields: readonly FormField[]): Pick<ArrivingFile, "fields" | "fieldEntries"> {
  const fieldEntries = fields.map(({ name, value }): [string, string] => [name, value]);
  return { fields: Object.fromEntries(fieldEntries), fieldEntries };
}
