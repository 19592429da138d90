// An upload of several requests keeps the input and the granted limits that it started with. A limit that followed each
// new grant, such as what is left of a quota, could get a file removed after the app has recorded it.

import { utf8 } from "../../core/bytes/bytes.js";
import { uploadGone } from "../http/errors.js";
import type { Context } from "../http/handler.js";
import { authorize, type Caller, type Terms } from "./caller.js";
import type { CheckedPolicy } from "./policy.js";
import { savedValue, saveValue, type UploadName } from "./saved-values.js";
import { requireSettings } from "./unset-settings.js";

/** A token may be part of a URL or a header, and proxies refuse long ones. */
const MAX_CARRIED_BYTES = 1024;

/** The part of a token's claims that holds them, or says that a record does. */
export interface CarriedTerms {
  terms?: Terms | "saved";
}

/** A record goes to the policy's own store, since it is read before `authorize` can name another. */
export async function carryTerms(
  { terms, basePolicy }: Caller,
  { id, expiresAt }: UploadName,
  contentType: string,
): Promise<CarriedTerms> {
  if (!Object.keys(terms).length) return {};
  if (utf8(JSON.stringify(terms)).length <= MAX_CARRIED_BYTES) return { terms };
  await saveValue(basePolicy, { id, expiresAt, contentType }, "terms", terms);
  return { terms: "saved" };
}

async function termsOf(
  policy: CheckedPolicy,
  { id, expiresAt, terms = {} }: UploadName & CarriedTerms,
): Promise<Terms> {
  if (terms !== "saved") return terms;
  const saved = await savedValue<Terms>(policy, { id, expiresAt }, "terms");
  if (saved) return saved.value;
  throw uploadGone();
}

/** Lets in a later request of an upload. `readClaims` checks its token, which comes first only where it holds an input. */
export async function authorizeLater<Claims extends UploadName & CarriedTerms>(
  context: Context,
  policy: CheckedPolicy,
  readClaims: () => Promise<Claims>,
): Promise<[Caller, Claims]> {
  requireSettings(policy);
  const early = policy.input ? undefined : await authorize(context, policy, "upload");
  const claims = await readClaims();
  const terms = await termsOf(policy, claims);
  const caller = early ?? (await authorize(context, policy, "upload", { text: terms.input, isKept: true }));
  return [underTerms(caller, terms), claims];
}

export function underTerms(caller: Caller, terms: Terms): Caller {
  const { maxBytes, allowedContentTypes } = { ...caller.basePolicy, ...terms };
  return { ...caller, terms, policy: { ...caller.policy, maxBytes, allowedContentTypes } };
}
