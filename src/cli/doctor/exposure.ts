// What a stranger can do, with no signature.

import { ignore } from "../../core/async/callbacks.js";
import { encodeComponent, encodeKey } from "../../core/objects/keys.js";
import { objectExists } from "../../seam/head-object.js";
import { getPublicUrl } from "../../seam/public-url.js";
import { listed } from "../settings/variables.js";
import { refusal } from "./access.js";
import { attempt, type Finding, type Findings, fail, ok, permit, warn } from "./finding.js";
import { type Grants, readGrants } from "./grants.js";
import type { PlainReply, Trial } from "./trial.js";

/** One unsigned request. `what` fits "Anyone can ... in the bucket". */
interface Probe {
  what: string;
  reply: PlainReply;
  isAllowed: boolean;
}

const WRITE = "write objects";

/** The address that browsers are given may let in what the server's own does not. */
function basesOf({ target: { server, browser } }: Trial): string[] {
  return [...new Set([server, browser].map(({ origin, path }) => origin + path))];
}

async function probeReads(trial: Trial, base: string, key: string): Promise<Probe[]> {
  const object = await trial.request("GET", `${base}/${encodeKey(key)}`);
  const listing = await trial.request("GET", `${base}?list-type=2&prefix=${encodeComponent(trial.folder)}`);
  return [
    { what: "read objects", reply: object, isAllowed: object.text === trial.text },
    { what: "list the keys", reply: listing, isAllowed: listing.isOk && listing.text.includes("<ListBucketResult") },
  ];
}

async function probeWrites(trial: Trial, base: string): Promise<(Probe & { key: string })[]> {
  // A server may refuse the delete of a missing object, and allow that of a real one.
  const [fresh, stored] = [trial.claim("unsigned-put.txt"), await trial.put("unsigned-delete.txt")];
  const write = await trial.request("PUT", `${base}/${encodeKey(fresh)}`, {}, trial.text);
  const removal = await trial.request("DELETE", `${base}/${encodeKey(stored)}`);
  return [
    { what: WRITE, key: fresh, reply: write, isAllowed: write.isOk },
    { what: "delete objects", key: stored, reply: removal, isAllowed: removal.isOk },
  ];
}

/** A CDN may sign what it passes on. It may also answer 200 to anything, so only the bucket tells what it did. */
async function probePublicUrl(trial: Trial): Promise<Probe[]> {
  const { publicUrl } = trial.target;
  if (!publicUrl || basesOf(trial).includes(publicUrl)) return [];
  // If it cannot be reached, its own check says so.
  const probes = (await probeWrites(trial, publicUrl).catch(ignore)) ?? [];
  const done: Probe[] = [];
  for (const probe of probes.filter(({ isAllowed }) => isAllowed)) {
    const isThere = await objectExists(probe.key, trial.options).catch(ignore);
    if (isThere === (probe.what === WRITE)) done.push({ ...probe, what: `${probe.what} through ${publicUrl}` });
  }
  return done;
}

interface Exposure {
  probes: Probe[];
  grants: Grants;
  /** The bucket, as a message names it. */
  place: string;
  cure: string;
  /** The message if all is well. */
  refused: string;
}

function judge(check: string, { probes, grants: { open, unread, isTold }, place, cure, refused }: Exposure): Finding {
  const allowed = [...new Set(probes.filter(({ isAllowed }) => isAllowed).map(({ what }) => what))];
  const grants = open.filter(({ isConditional }) => !isConditional).map(({ text }) => text);
  if (allowed.length) return fail(check, `Anyone can ${listed(allowed)} in ${place}.`, cure);
  if (grants.length) return fail(check, `${place}, is open: ${grants.join("; ")}.`, cure);

  if (open[0]) {
    const message = `${place}, may be open: ${open[0].text} who meets a condition.`;
    return warn(check, message, "Check by hand that no stranger can meet it.");
  }
  const unclear = probes.find(({ reply }) => !reply.isRefused);
  if (unclear) {
    const message = `An unsigned try to ${unclear.what} in ${place}, got ${unclear.reply.status}, which is no plain refusal.`;
    return warn(check, message, "Check its policy and ACL by hand, and that each endpoint is storage itself.");
  }
  if (unread.length) {
    const [names, actions] = [unread.map(({ name }) => name), unread.map(({ action }) => action)];
    const message = `${refused} Other keys may be open, as the bucket's ${listed(names)} could not be read.`;
    return warn(check, message, `${permit("read that", actions.join(", "))} Or check by hand.`);
  }
  return ok(check, `${refused}${isTold ? "" : " This server shows no policy or ACL."}`);
}

export function checkPrivacy(trial: Trial, key: string, publicUrl: string | undefined): Promise<Finding> {
  const { bucket, provider } = trial.target;
  const place = `${bucket}, the private bucket`;
  const cure = `Turn off public access to ${bucket}: its policy, its ACL and any public domain.`;
  return attempt("privacy", "Try again, or check by hand that the bucket is not public.", async () => {
    const probes: Probe[] = [];
    for (const base of basesOf(trial)) {
      probes.push(...(await probeReads(trial, base, key)), ...(await probeWrites(trial, base)));
    }
    const unseen = provider === "r2" ? " An r2.dev or custom domain cannot be seen from here." : "";
    const refused = `The endpoint refuses to read, list, write or delete without a signature.${unseen}`;
    const finding = judge("privacy", { probes, grants: await readGrants(trial), place, cure, refused });
    if (finding.status === "fail" || !publicUrl) return finding;
    // If the public URL cannot be reached, its own check says so.
    const served = await trial.request("GET", `${publicUrl}/${encodeKey(key)}`).catch(ignore);
    return served?.text === trial.text ? fail("privacy", `STORAGE_PUBLIC_URL serves ${place}.`, cure) : finding;
  });
}

/** `trial` is that of the public target, if there is one. */
export async function* checkPublicBucket(trial: Trial | undefined): Findings {
  if (!trial) {
    const cure = "For files that anyone may read, set STORAGE_PUBLIC_BUCKET and STORAGE_PUBLIC_URL.";
    return yield warn("public-url", "No public bucket is set.", cure);
  }
  let key: string;
  try {
    key = await trial.put("public.txt");
  } catch (error) {
    const finding = refusal(trial, error);
    const message = `${trial.target.bucket} took no write. ${finding.message}`;
    return yield { ...finding, check: "public-url", message };
  }
  yield await checkPublicUrl(trial, key);
  yield await checkPublicWrites(trial);
}

function checkPublicUrl(trial: Trial, key: string): Promise<Finding> {
  const { bucket, publicUrl } = trial.target;
  const cure = `Set STORAGE_PUBLIC_URL to the address that serves ${bucket}, and let anyone read that bucket.`;
  return attempt("public-url", cure, async () => {
    const { status, text, headers } = await trial.request("GET", getPublicUrl(key, trial.options));
    if (text === trial.text) return ok("public-url", `${publicUrl} serves ${bucket}.`);
    if (status >= 300 && status < 400 && headers.has("location")) {
      return warn("public-url", `${publicUrl} redirects, and was not followed.`, "Use the address that it leads to.");
    }
    const answer = status === 200 ? "other bytes" : status;
    return fail("public-url", `${publicUrl} answered with ${answer} for an object in ${bucket}.`, cure);
  });
}

function checkPublicWrites(trial: Trial): Promise<Finding> {
  const { bucket } = trial.target;
  return attempt("public-write", "Try again, or check by hand that only you can write to the bucket.", async () => {
    const probes = await probePublicUrl(trial);
    for (const base of basesOf(trial)) probes.push(...(await probeWrites(trial, base)));
    const grants = await readGrants(trial);
    return judge("public-write", {
      probes,
      grants: { ...grants, open: grants.open.filter(({ canWrite }) => canWrite) },
      place: `${bucket}, the public bucket`,
      cure: `Let strangers only read ${bucket} (s3:GetObject): in its policy, its ACL and any CDN.`,
      refused: `The endpoint refuses to write or delete in ${bucket} without a signature.`,
    });
  });
}
