// Every way by which a file reaches a store. Each sends one file under a policy, as the scope "ann", and gives the
// `key` that the client is told, or the `status` and `error` of its refusal. A file may have an `input`.
import { directUploadHandler, filesHandler, formUploadHandler, tusHandler } from "s3-seam/server";
import { directClient } from "./direct-client.mjs";
import { checksumOf, metadataOf, tusClient } from "./tus/client.mjs";

const request = (method, path, headers, body) =>
  new Request(`http://app.test${path}`, { method, headers: { authorization: "ann", ...headers }, body });
const typed = (type) => (type ? { "content-type": type } : {});

const inputFields = (input) => (input === undefined ? {} : { input: JSON.stringify(input) });
const pathFor = (name, input) => `/api?filename=${name}&${new URLSearchParams(inputFields(input))}`;

async function outcome(pending) {
  const reply = await pending;
  const { files, ...body } = await reply.json();
  return { status: reply.status, ...(files?.[0] ?? body), location: reply.headers.get("location") };
}

/** `name` and `type` are as the client's system gives them. */
export async function sendForm(policy, ...files) {
  const form = new FormData();
  for (const field of Object.entries(inputFields(files[0]?.input))) form.append(...field);
  for (const { bytes, name, type } of files) form.append("file", new File([bytes], name, { type }));
  const encoded = new Response(form);
  const headers = Object.fromEntries(encoded.headers);
  return outcome(formUploadHandler(policy)(request("POST", "/api", headers, await encoded.bytes())));
}

function raw(policy, { bytes, name, type, input }) {
  const headers = { ...typed(type), "content-length": bytes.length };
  return outcome(filesHandler(policy)(request("POST", pathFor(name, input), headers, bytes)));
}

/** Its result has `again`, which repeats the last request. */
async function chunks(policy, { bytes, name, type, input }) {
  const [handler, { length }] = [filesHandler(policy), bytes];
  const half = Math.ceil(length / 2);
  const headers = { ...typed(type), "content-range": `bytes 0-${half - 1}/${length}` };
  const first = await outcome(handler(request("POST", pathFor(name, input), headers, bytes.slice(0, half))));
  if (first.error) return first;
  const last = { "upload-token": first.token, "content-range": `bytes ${half}-${length - 1}/${length}` };
  const again = () => outcome(handler(request("PUT", first.location, last, bytes.slice(half))));
  return { ...(await again()), again };
}

const tus =
  ({ isDeferred, hasChecksum, firstBytes = 0 } = {}) =>
  async (policy, { bytes, name, type = "", input }) => {
    const client = tusClient(tusHandler(policy));
    const metadata = { "upload-metadata": metadataOf({ filename: name, filetype: type, ...inputFields(input) }) };
    const created = await client.post(isDeferred ? undefined : bytes.length, metadata);
    if (!created.ok) return outcome(created);
    const url = created.headers.get("location");
    if (firstBytes) await client.patch(url, 0, bytes.subarray(0, firstBytes));
    const rest = bytes.subarray(firstBytes);
    const headers = { "upload-length": bytes.length, ...(hasChecksum && checksumOf(rest)) };
    const reply = await client.patch(url, firstBytes, rest, headers);
    const told = ({ status, headers }) => ({
      status,
      key: decodeURIComponent(headers.get("upload-key")),
      ...(headers.has("upload-result") && { result: JSON.parse(decodeURIComponent(headers.get("upload-result"))) }),
    });
    return reply.ok ? { ...told(reply), again: () => client.head(url).then(told) } : outcome(reply);
  };

async function direct(policy, { bytes, name, type, input }) {
  const client = directClient(directUploadHandler(policy), undefined, "ann");
  const declared = { filename: name, contentType: type, input };
  const upload = await client.sendAll(bytes, declared).catch(() => undefined);
  if (!upload) return outcome(client.post("start", { ...declared, size: bytes.length }));
  const again = () => outcome(client.post("complete", upload));
  return { ...(await again()), again };
}

/** Those whose bytes pass through the handler. */
export const PASSING = {
  form: sendForm,
  raw,
  chunks,
  tus: tus(),
  "tus with a deferred length and a short first PATCH": tus({ isDeferred: true, firstBytes: 3 }),
  "tus with a checksum": tus({ hasChecksum: true }),
};

export const WAYS = {
  ...PASSING,
  direct,
  "direct in parts": (policy, file) =>
    direct({ ...policy, validators: [() => true, ...(policy.validators ?? [])] }, file),
};

/** `size` bytes that start with `start`, and differ with `seed`. */
export function bytesOf(start, size, seed = 0) {
  const bytes = new Uint8Array(size);
  for (let index = 0; index < size; index += 97) bytes[index] = index / 97 + seed;
  bytes.set(start);
  return bytes;
}

export const JPEG = Buffer.from("ffd8ffe000104a464946000101", "hex");
