import type { ByteReader } from "../../core/bodies/byte-reader.js";
import { HttpError } from "../../serving/http-error.js";
import type { Context } from "../http/handler.js";
import { limited } from "../http/readers.js";
import { openRequest, statedLength } from "../http/request-body.js";
import { authorize, type Caller } from "../policy/caller.js";
import { inputInFields } from "../policy/input.js";
import type { CheckedPolicy } from "../policy/policy.js";
import { cutAt } from "./cut-at.js";
import { readLeadingInput, WHERE_INPUT_GOES } from "./leading-input.js";
import { checkLimits, type FormLimits, overTotal } from "./limits.js";

/** A form that has been let in, from its first byte. */
export interface OpenForm {
  caller: Caller;
  source: ByteReader;
  type: string;
  size?: number;
  limits: FormLimits;
  /** How many of its fields made the input. */
  inputFields: number;
}

/** `authorize` goes first, unless it needs an input that only the form can tell. */
export async function openForm(context: Context, policy: CheckedPolicy): Promise<OpenForm> {
  const { request } = context;
  const early = policy.input ? undefined : await authorize(context, policy, "upload");
  const type = request.headers.get("content-type") ?? "";
  if (!/^multipart\/form-data\s*(?:;|$)/i.test(type)) {
    const message = 'Send a FormData, or a form with enctype="multipart/form-data".';
    throw new HttpError(415, "STORAGE_INVALID_REQUEST", message);
  }
  const size = statedLength(request);

  function open(): ByteReader {
    const body = openRequest(request);
    // Node goes on writing a FormData to a Request that was made in this process, and crashes if it was cancelled.
    const mayCancel = size !== undefined || !type.includes("boundary=----formdata-undici-");
    return { read: () => body.read(), cancel: (reason) => void (mayCancel && body.cancel(reason)) };
  }

  function admit(caller: Caller, body: () => ByteReader, inputFields = 0): OpenForm {
    // The default for the whole form follows the caller's own `maxBytes`.
    const limits = checkLimits(caller.policy);
    const maxBytes = limits.maxTotalBytes;
    const refuse = (): ReturnType<typeof overTotal> => overTotal(caller.policy, limits);
    if (size !== undefined && size > maxBytes) throw refuse();
    const source = limited(cutAt(body(), size ?? maxBytes), { size, maxBytes, refuse });
    return { caller, source, type, size, limits, inputFields };
  }

  if (early) return admit(early, open);
  const body = open();
  try {
    const { fields, whole } = await readLeadingInput(body, type, policy);
    const caller = await authorize(context, policy, "upload", { text: inputInFields(fields), hint: WHERE_INPUT_GOES });
    return admit(caller, () => whole, fields.length);
  } catch (error) {
    body.cancel(error);
    throw error;
  }
}
