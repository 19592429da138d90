import type { HeaderMap } from "../../core/http/headers.js";
import type { ErrorBody } from "../../protocol/reply-errors.js";
import { isRegion, located, type ResolvedTarget } from "../target/target.js";
import { isFromCeph } from "./ceph.js";

/** What an attempt was signed with. Another call may have corrected the target since. */
export interface Signed {
  region: string;
  atMs: number;
  headers: HeaderMap;
}

/** A setting that a refusal shows to be wrong. */
export interface Correction {
  kind: "clock" | "region" | "credentials" | "etag" | "md5";
  /** What to tell the caller if it does not help. */
  fix?: string;
  apply(): void;
}

const MAX_DRIFT_MS = 600_000;

export function diagnose(
  target: ResolvedTarget,
  signed: Signed,
  response: Response,
  body: ErrorBody,
): Correction | undefined {
  const { status, headers } = response;

  // A HEAD reply has no code, so the status and the date must tell.
  const serverMs = Date.parse(body.serverTime ?? "") || Date.parse(headers.get("date") ?? "");
  const isDrifting = status === 403 && !body.code && Math.abs(serverMs - signed.atMs) > MAX_DRIFT_MS;
  if (serverMs && (body.code === "RequestTimeTooSkewed" || isDrifting)) {
    const offsetMs = serverMs - Date.now();
    const fix = `This machine's clock is ${Math.round(Math.abs(offsetMs) / 1000)} s from the server's. Set it right.`;
    return { kind: "clock", fix, apply: () => Object.assign(target.clock, { offsetMs }) };
  }

  const region = headers.get("x-amz-bucket-region") ?? body.region;
  if ([301, 307, 400].includes(status) && isRegion(region) && region !== signed.region) {
    const fix = `The bucket is in the region "${region}". Set the region and the endpoint to match.`;
    return { kind: "region", fix, apply: () => moveTo(target, region) };
  }

  // Object Lock wants a checksum with each body. MD5 is slow, so only a bucket that asks for it is sent one.
  // Swift names that header for any checksum that does not match.
  const isMd5Wanted = body.code !== "BadDigest" && /Content-MD5/i.test(body.message ?? "");
  if (status === 400 && isMd5Wanted && !signed.headers["content-md5"]) {
    return { kind: "md5", apply: () => Object.assign(target, { needsMd5: true }) };
  }

  const { discard } = target.credentials;
  const isStale = body.code ? /Token|InvalidAccessKeyId/.test(body.code) : status === 400 || status === 403;
  if (discard && isStale) return { kind: "credentials", apply: discard };

  // Ceph compares a write's If-Match to the ETag without taking the quotes off.
  const ifMatch = signed.headers["if-match"];
  if (status === 412 && ifMatch && isFromCeph(headers)) {
    return { kind: "etag", apply: () => Object.assign(signed.headers, { "if-match": ifMatch.replaceAll('"', "") }) };
  }
  return undefined;
}

/** The advice for a refusal that no S3 service wrote. */
export function wrongServerFix({ status, headers }: Response): string | undefined {
  // In production, a Worker's `fetch` answers with this in place of an error.
  if (status === 530) return "Cloudflare cannot resolve or reach the endpoint's host. Check its spelling.";
  const isPage = /^text\/html/.test(headers.get("content-type") ?? "") && !headers.has("x-amz-request-id");
  if (!isPage || ![400, 401, 403, 404, 405].includes(status)) return undefined;
  return "That is a web page, not an S3 reply. The endpoint may be a public URL or a dashboard's, or a proxy refused the request.";
}

/** Only AWS's own host is rewritten. A reply never chooses where the next signed request goes. */
function moveTo(target: ResolvedTarget, region: string): void {
  const host = target.endpoint.host.replace(
    /^(s3(?:-fips)?(?:\.dualstack)?)(?:[.-][a-z]{2}(?:-[a-z]+)+-\d+)?(?=\.amazonaws\.com(?:\.cn)?$)/,
    `$1.${region.toLowerCase()}`,
  );
  Object.assign(target, located({ ...target, region, endpoint: { ...target.endpoint, host } }));
}
