// An upload's URL ends in a token, which works for one handler and scope alone, and does not name the scope. Its
// signature covers the caller's folder. But terms may be needed before `authorize` has told that. So a token with terms
// follows `t.`, its signature covers only the prefix, and its claim `owner` is a signature of the folder.

import type { Context } from "../http/handler.js";
import { authorize, type Caller } from "../policy/caller.js";
import type { CheckedPolicy } from "../policy/policy.js";
import { authorizeLater, type CarriedTerms, underTerms } from "../policy/terms.js";
import { invalidToken, isSigned, readToken, signText, signToken } from "../policy/tokens.js";
import type { Address } from "./records.js";

const WITH_TERMS = "t.";

type Claims = Address & CarriedTerms & { owner: string };

const purposeOf = ({ basePath, folder }: Caller): string => JSON.stringify(["tus", basePath, folder]);
const termsPurposeOf = ({ basePath }: Context, { prefix }: CheckedPolicy): string =>
  JSON.stringify(["tus terms", basePath, prefix]);

export async function urlOf(caller: Caller, address: Address, { terms }: CarriedTerms): Promise<string> {
  const { policy, publicPath } = caller;
  if (!terms) return `${publicPath}/${await signToken(policy.secret, purposeOf(caller), address)}`;
  const claims: Claims = { ...address, terms, owner: await signText(policy.secret, purposeOf(caller), address.id) };
  return `${publicPath}/${WITH_TERMS}${await signToken(policy.secret, termsPurposeOf(caller, policy), claims)}`;
}

/** Lets in a request to an upload's own URL. */
export async function authorizeUrl(context: Context, policy: CheckedPolicy): Promise<[Caller, Address]> {
  const { path } = context;
  if (!path.startsWith(WITH_TERMS)) {
    const caller = underTerms(await authorize(context, policy, "upload"), {});
    return [caller, await readToken<Address>(policy.secret, purposeOf(caller), path)];
  }
  const [caller, { id, expiresAt, storeId, owner }] = await authorizeLater(context, policy, () =>
    readToken<Claims>(policy.secret, termsPurposeOf(context, policy), path.slice(WITH_TERMS.length)),
  );
  if (await isSigned(policy.secret, purposeOf(caller), id, owner)) return [caller, { id, expiresAt, storeId }];
  throw invalidToken();
}
