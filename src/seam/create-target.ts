import { S3SeamError, unsupported } from "../core/errors.js";
import { checkKey } from "../core/objects/keys.js";
import { checkOptions, type OptionNames } from "../core/options/check-options.js";
import { cleanSetting, invalidSetting } from "../core/options/env.js";
import { ALLOWED_TYPES, ATTRIBUTES, CHECKSUM, EXPIRY, MAX_BYTES, WRITE_ONCE } from "../core/options/other-names.js";
import { parseUrl } from "../s3/target/endpoint.js";
import { PROVIDERS, type Provider, type ProviderName, providerOfHost, type UrlStyle } from "../s3/target/providers.js";
import { type CredentialsOption, credentialSource } from "../s3/target/refreshing-credentials.js";
import { RESOLVE, type Target } from "../s3/target/resolve-target.js";
import { buildTarget, type TargetExtras, type TargetSettings } from "../s3/target/target.js";
import { objectHeaders } from "../s3/write/object-headers.js";

/** Options of `createTarget`. */
export interface CreateTargetOptions extends TargetExtras {
  bucket: string;
  /**
   * The keys, or a function that supplies them. It is called again five minutes before they expire, or for each
   * request if it gives no expiry.
   */
  credentials: CredentialsOption;
  /** Default: R2's for `accountId`, or else the provider's for `region`, which is AWS's if none is named. */
  endpoint?: string;
  /** Default: the one in the endpoint's host, `"auto"` where the provider has no regions, or else `"us-east-1"`. */
  region?: string;
  /** Default: told from the endpoint's host. */
  provider?: ProviderName;
  /** A Cloudflare account's id, for R2. */
  accountId?: string;
  /** Default `"path"`, unless the provider needs the other. */
  urlStyle?: UrlStyle;
  /** The endpoint that presigned URLs name, where browsers cannot reach the server's. */
  browserEndpoint?: string;
  /** Where the bucket is served to everyone, for `getPublicUrl`. `"endpoint"` is its own address at the endpoint. */
  publicUrl?: string;
}

const SETTINGS: OptionNames = {
  takes: [
    {
      bucket: /^bucketname$/,
      endpoint: /^(?:endpointurl|s3endpoint)$/,
      region: null,
      accountId: null,
      keyPrefix: /^(?:(?:path)?prefix|root|folder)$/,
      publicUrl: /^(?:publicbaseurl|cdnurl)$/,
      browserEndpoint: /^publicendpoint$/,
    },
  ],
  lacks: [MAX_BYTES, ALLOWED_TYPES, WRITE_ONCE, /^readonly=true$/],
  code: "STORAGE_CONFIG_INVALID",
};

const DEFAULTS: OptionNames = {
  takes: [ATTRIBUTES, { "uploadExpiresInSec or downloadExpiresInSec": EXPIRY }],
  lacks: [MAX_BYTES, ALLOWED_TYPES, CHECKSUM, WRITE_ONCE],
};

/**
 * Makes a target in code, to pass as `target` in place of the `STORAGE_*` variables. It sends nothing.
 *
 * @example
 * const target = createTarget({ bucket: "files", accountId, credentials: { accessKeyId, secretAccessKey } });
 * await putObject("a.txt", "hello", { target });
 */
export function createTarget(options: CreateTargetOptions): Target {
  checkOptions(options ?? null, SETTINGS);
  checkOptions(options.defaults ?? {}, DEFAULTS);
  const base = buildTarget(settingsOf(options), (field) => field, credentialSource(options.credentials));
  const resolved = { ...base, ...extrasOf(options) };
  // A bad default is refused now, not at the first write.
  objectHeaders(resolved, {});
  const { bucket, region, provider, endpoint } = resolved;
  const shown = { bucket, endpoint: `${endpoint.scheme}//${endpoint.host}${endpoint.path}`, region, provider };
  return Object.freeze(Object.defineProperty(shown, RESOLVE, { value: () => resolved }));
}

function settingsOf(options: CreateTargetOptions): TargetSettings {
  const read = (field: keyof TargetSettings | "accountId"): string | undefined => cleanSetting(field, options[field]);
  const [bucket, accountId, named] = [read("bucket"), read("accountId"), read("provider")?.toLowerCase()];
  if (accountId && !/^[\w.-]+$/.test(accountId)) throw invalidSetting("accountId", "a Cloudflare account's id");
  let endpoint = read("endpoint") ?? (accountId && `${accountId}.r2.cloudflarestorage.com`);
  const host = endpoint ? parseUrl("endpoint", endpoint).host : "";
  const provider: Provider = PROVIDERS[(named ?? (host ? providerOfHost(host) : "aws")) as ProviderName];
  if (!provider) throw invalidSetting("provider", `one of: ${Object.keys(PROVIDERS).join(", ")}`);

  const regionInHost = /(?:^|\.)s3[\w.-]*?[.-]([a-z]{2}(?:-[a-z]+)+-\d+)\./.exec(host)?.[1];
  const region = read("region") ?? provider.defaultRegion ?? (host && (regionInHost ?? "us-east-1"));
  if (region) endpoint ??= provider.defaultHost?.replace("*", region).replace(/\.cn-.*amazonaws\.com$/, "$&.cn");
  if (!bucket || !options.credentials || !endpoint) {
    const needed = {
      bucket,
      credentials: options.credentials,
      "endpoint (or region for AWS, or accountId for R2)": endpoint,
    };
    const missing = Object.entries(needed).flatMap(([name, value]) => (value ? [] : name));
    throw new S3SeamError("STORAGE_CONFIG_MISSING", `createTarget needs ${missing.join(", ")}.`);
  }
  const [urlStyle, browserEndpoint, publicUrl] = [read("urlStyle"), read("browserEndpoint"), read("publicUrl")];
  return { bucket, endpoint, region, provider: named, urlStyle, browserEndpoint, publicUrl };
}

function extrasOf({ keyPrefix, resolveKey, buildPublicUrl, defaults }: TargetExtras): TargetExtras {
  const perCall = ["customerKey", "writeOnce", "ifMatch", "integrity", "maxBytes"].find(
    (name) => name in Object(defaults),
  );
  if (perCall) throw unsupported(`${perCall} cannot be a default. Pass it to each call.`);
  // Without the slash, the prefix "user1" would reach the keys of "user10".
  const folder = keyPrefix === undefined || keyPrefix === "" ? undefined : checkKey(keyPrefix).replace(/\/?$/, "/");
  const hooks = {
    resolveKey: typed("resolveKey", resolveKey),
    buildPublicUrl: typed("buildPublicUrl", buildPublicUrl),
  };
  return { keyPrefix: folder, ...hooks, defaults };
}

/** The caller's function, with whatever it throws as the cause of a typed error. */
function typed<Args extends unknown[]>(name: string, hook: ((...args: Args) => string) | undefined): typeof hook {
  if (hook === undefined) return hook;
  if (typeof hook !== "function") throw invalidSetting(name, "a function");
  return (...args) => {
    try {
      return hook(...args);
    } catch (cause) {
      throw new S3SeamError("STORAGE_HOOK_FAILED", `${name} failed: see \`cause\`.`, { cause });
    }
  };
}
