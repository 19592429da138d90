// Cloud Storage's JSON API, from its reference.
import { BUCKET, md5 } from "./gcs-bucket.mjs";
import { demand, json, refusal, selected } from "./replies.mjs";

/** Far below Google's own, so that tests see several pages and several calls of a copy. */
const PAGE_OBJECTS = 5;
const REWRITE_BYTES = 1_048_576;

const byBytes = (one, other) => Buffer.compare(Buffer.from(one), Buffer.from(other));

export function gcsJson(bucket, uploads) {
  function insert(request) {
    const { query } = request;
    return uploads.begin(request, (resource, contentType) => {
      bucket.check(query.name, query);
      return (bytes, headers) => {
        const stated = /md5=([^,]+)/.exec(headers["x-goog-hash"])?.[1] ?? md5(bytes);
        demand(
          stated === md5(bytes),
          refusal(400, "invalid", `Provided MD5 hash "${stated}" doesn't match calculated MD5 hash.`),
        );
        return json(bucket.write(query.name, bytes, { contentType, ...resource }, query));
      };
    });
  }

  function list({ prefix = "", startOffset = "", pageToken, maxResults = 1000, fields }) {
    const from = pageToken ? Buffer.from(pageToken, "base64").toString() : startOffset;
    const names = [...bucket.objects.keys()]
      .filter((name) => name.startsWith(prefix) && byBytes(name, from) >= 0)
      .sort(byBytes);
    const items = names.splice(0, Math.min(maxResults, PAGE_OBJECTS)).map((name) => bucket.read(name).resource);
    const nextPageToken = names[0] && Buffer.from(names[0]).toString("base64");
    return json(selected({ nextPageToken, ...(items.length && { items }) }, fields));
  }

  function rewrite({ query, body }, from, to) {
    const { bytes, resource } = bucket.read(from, query.sourceGeneration);
    const written = Number(query.rewriteToken ?? 0) + REWRITE_BYTES;
    if (written < bytes.length) return json({ done: false, rewriteToken: `${written}` });
    return json({ done: true, resource: bucket.write(to, bytes, body.length ? JSON.parse(body) : resource, query) });
  }

  return (request) => {
    const { method, path, query } = request;
    const [name, , from, verb, ...rest] = path.split("/v1/b/")[1].split("/").map(decodeURIComponent);
    demand(name === BUCKET, refusal(404, "notFound", "The specified bucket does not exist."));
    if (method === "POST" && path.startsWith("/upload/")) return insert(request);
    if (method === "GET" && !from) return list(query);
    if (method === "POST" && verb === "rewriteTo" && rest.length === 4) return rewrite(request, from, rest[3]);
    const object = bucket.read(from, query.generation);
    if (method === "GET" && !verb) return query.alt === "media" ? bucket.serve(request, object) : json(object.resource);
    if (method === "DELETE" && !verb) {
      bucket.check(from, query);
      return bucket.objects.delete(from) && { status: 204 };
    }
    demand(method === "POST" && verb === "moveTo" && rest.length === 2 && rest[1] !== from);
    demand(request.headers["content-length"], refusal(411, "lengthRequired"));
    const moved = bucket.write(rest[1], object.bytes, object.resource, query);
    bucket.objects.delete(from);
    return json(moved);
  };
}
