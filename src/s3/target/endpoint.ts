import { encodeComponent } from "../../core/objects/keys.js";
import { invalidSetting } from "../../core/options/env.js";
import { PROVIDERS, providerOfHost, type UrlStyle } from "./providers.js";

/** A service's address, with no bucket in it. Plain strings, because Convex cannot set the parts of a `URL`. */
export interface Endpoint {
  scheme: string;
  host: string;
  /** Empty, or starts with a slash and does not end with one. */
  path: string;
}

/** Where a bucket's objects are: the key's path goes after `origin` and `path`. */
export interface Address {
  origin: string;
  path: string;
}

/** What `URL` would make a host of, though it is a path, a mistyped scheme or a variable that was not set. */
const NOT_A_URL =
  /[\s<>{}?#@\\]|(?:^|:\/\/)\.|^\/(?!\/\w)|^https?(?::(?!\/\/[^/])|\/)|\$[A-Z_]|(?:^|[./])undefined(?:[./:]|$)/;

/** A host of a known service with a bucket's name in front. */
const BUCKET_HOST =
  /\.(?:s3(?:-[\w-]+|(?:\.dualstack)?\.[\w-]+(?:\.io|\.perf)?)?\.(?:amazonaws\.com(?:\.cn)?|backblazeb2\.com|wasabisys\.com|scw\.cloud|cloud\.ovh\.net)|[\w-]+\.(?:digitaloceanspaces|your-objectstorage|linodeobjects|vultrobjects|upcloudobjects)\.com|storage\.(?:googleapis\.com|yandexcloud\.net)|(?:t3\.storage|fly\.storage\.tigris)\.dev|\w{32}(?:\.eu|\.fedramp)?\.r2\.cloudflarestorage\.com)$/;

/** Hosts that dashboards show beside the endpoint: those of public files, and the dashboard's own. */
const NOT_THE_API =
  /\.r2\.dev$|\bs3-website[.-].*\.(?:amazonaws\.com|scw\.cloud)|^(?:dash\.cloudflare|(?:.*\.)?console\.(?:aws\.amazon|cloud\.google)|supabase)\.com$/;

/** How other services start their hosts. */
const SERVICE_LABEL = /^(?:s3|oss|cos|obs|sos)[.-].*\./;

export function parseUrl(name: string, text: string): Endpoint {
  let url: URL | undefined;
  try {
    url = new URL(text.includes("://") ? text : `https://${text}`);
  } catch {
    // Refused below.
  }
  if (!url || !/^https?:\/\/[\w.:[\]-]+(?:\/|$)/.test(url.href) || NOT_A_URL.test(text)) {
    throw invalidSetting(name, 'a URL like "https://host.example", with no placeholder, query or password');
  }
  return { scheme: url.protocol, host: url.host, path: url.pathname.replace(/\/+$/, "") };
}

/** A server may reach its neighbour by one word, such as `minio`. In a URL for everyone, one word is a folder. */
export function parsePublicUrl(name: string, text: string): string {
  if (/^(?!localhost\b)[\w-]+(?:\/|$)/.test(text))
    throw invalidSetting(name, 'a URL like "https://cdn.example", or "endpoint"');
  const { scheme, host, path } = parseUrl(name, text);
  return `${scheme}//${host}${path}`;
}

/**
 * Dashboards show URLs with the bucket in them, at the end of the path or the start of the host. It is taken out, or
 * the endpoint is refused: the service would take our bucket's name for the first folder of each key.
 */
export function parseEndpoint(name: string, text: string, buckets: string[], urlStyle?: UrlStyle): Endpoint {
  const endpoint = withoutBucket(parseUrl(name, text), buckets);
  const { host, path } = endpoint;
  const provider = providerOfHost(host);
  const [shown] = NOT_THE_API.exec(host) ?? [];
  if (shown) {
    const example = /r2|cloudflare/.test(shown) ? ', like "https://<account-id>.r2.cloudflarestorage.com"' : "";
    throw invalidSetting(name, `the S3 API's URL${example}, not a public URL such as r2.dev's, or a dashboard's`);
  }
  // One's own server may be called files.s3.example. Its owner says so by asking for path style.
  const looksVirtual = urlStyle !== "path" && buckets.some((bucket) => SERVICE_LABEL.test(after(bucket, host)));
  if (looksVirtual || BUCKET_HOST.test(host) || (path && provider !== "other" && provider !== "supabase")) {
    throw invalidSetting(name, "the service's own URL, with no bucket or folder in its host or path");
  }
  return endpoint;
}

/** What follows the bucket's name in a host, or "" if the host starts with something else. */
function after(bucket: string, host: string): string {
  return host.startsWith(`${bucket}.`) ? host.slice(bucket.length + 1) : "";
}

function withoutBucket({ scheme, host, path }: Endpoint, buckets: string[]): Endpoint {
  const provider = providerOfHost(host);
  for (const bucket of buckets) {
    const rest = after(bucket, host);
    // Such a Scaleway host may hold objects under `<bucket>/`, which a silent correction would hide.
    if (provider !== "scaleway" && PROVIDERS[provider].host?.test(rest)) return { scheme, host: rest, path };
    // Supabase and Miniflare end their own paths with /s3.
    if (bucket !== "s3" && path.endsWith(`/${bucket}`))
      return { scheme, host, path: path.slice(0, -bucket.length - 1) };
  }
  return { scheme, host, path };
}

export function isBucketName(bucket: unknown): bucket is string {
  return typeof bucket === "string" && /^\w[\w.:-]{0,254}$/.test(bucket);
}

export function addressOf({ scheme, host, path }: Endpoint, bucket: string, style: UrlStyle): Address {
  // A certificate's wildcard covers one label, and a host name has no capitals or underscores.
  const fitsHost = /^[a-z\d.-]+$/.test(bucket) && !(scheme === "https:" && bucket.includes("."));
  return style === "virtual-hosted" && fitsHost
    ? { origin: `${scheme}//${bucket}.${host}`, path }
    : { origin: `${scheme}//${host}`, path: `${path}/${encodeComponent(bucket)}` };
}
