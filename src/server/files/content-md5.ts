import { md5 } from "@noble/hashes/legacy.js";
import { toIterable } from "../../core/bodies/byte-reader.js";
import { MessageBody } from "../../core/bodies/message-body.js";
import { type Bytes, fromBase64, toHex } from "../../core/bytes/bytes.js";
import { S3SeamError } from "../../core/errors.js";
import { badRequest } from "../http/errors.js";
import { openRequest } from "../http/request-body.js";

/** A request's body. With a `Content-MD5`, it is hashed rather than piped, and fails at its end if it does not match. */
export function openVerified(request: Request, size: number | undefined): MessageBody {
  const header = request.headers.get("content-md5");
  if (!header) return openRequest(request, size);
  const expected = hexOf(header);
  const body = openRequest(request, size);
  const hash = md5.create();

  // `verifiedReader` keeps a chunk past the next read, and a request's stream may reuse its buffer.
  async function read(): Promise<Bytes | undefined> {
    const chunk = await body.read();
    if (chunk) hash.update(chunk);
    else if (toHex(hash.digest()) !== expected) {
      throw new S3SeamError("STORAGE_INTEGRITY_MISMATCH", "The bytes do not match Content-MD5. Send them again.");
    }
    return chunk;
  }
  return new MessageBody(toIterable({ read, cancel: body.cancel }), size);
}

/** The standard says base64, but some clients send hex. */
function hexOf(header: string): string {
  if (/^[\da-f]{32}$/i.test(header)) return header.toLowerCase();
  if (/^[a-z\d+/]{22}(?:==)?$/i.test(header)) return toHex(fromBase64(header));
  throw badRequest("Content-MD5 must be the MD5 of the request's body, in base64.");
}
