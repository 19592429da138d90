import { md5 } from "@noble/hashes/legacy.js";
import { type Bytes, toBase64, utf8 } from "../../../core/bytes/bytes.js";
import { bareEtag, type HeaderMap } from "../../../core/http/headers.js";
import { wellFormed, wholeNumber } from "../../../core/options/arguments.js";
import { checkOptions } from "../../../core/options/check-options.js";
import { DEFAULT_UPLOAD_EXPIRY_SEC } from "../../../core/uploads/expiry.js";
import { checkSize } from "../../../core/uploads/upload-policy.js";
import { COMMON_PART_LIMITS } from "../../../parts/plan.js";
import { sendAsPart } from "../../../parts/whole.js";
import { encodeQuery } from "../../../protocol/query.js";
import { parseXml, text } from "../../../protocol/xml-reader.js";
import { textElement } from "../../../protocol/xml-writer.js";
import { checkParts } from "../../../seam/multipart.js";
import { callService, type ServiceReply, unreadableReply } from "../../kit/service.js";
import { checkUploadStart, checkWrite } from "../../kit/writing.js";
import type { Multipart } from "../../store.js";
import { callDelete, unlessMissing } from "../google/api.js";
import { type Bucket, xmlPath } from "./bucket.js";
import { moveObject } from "./copy.js";
import { deleteObject, findObject, toHeaders } from "./objects.js";
import { signUrl } from "./signing.js";
import {
  listUploads,
  parseUpload,
  type StagedUpload,
  stagedName,
  toStaged,
  toUpload,
  uploadGone,
} from "./staged-uploads.js";

const { maxParts, maxPartBytes } = COMMON_PART_LIMITS;

function uploadUrl(bucket: Bucket, { name, xmlId }: StagedUpload, partNumber?: number): string {
  return `${bucket.endpoint}${xmlPath(bucket, name)}?${encodeQuery({ partNumber, uploadId: xmlId })}`;
}

function takingParts(staged: StagedUpload): StagedUpload {
  if (staged.xmlId) return staged;
  throw uploadGone(staged.key);
}

export function gcsMultipart(currentBucket: () => Bucket): Required<Omit<Multipart, "limits" | "listParts">> {
  return {
    async create(key, options = {}) {
      const [bucket, name] = [currentBucket(), stagedName(key, crypto.randomUUID())];
      const headers = toHeaders(checkUploadStart(key, options));
      const url = `${bucket.endpoint}${xmlPath(bucket, name)}?uploads`;
      const read = async (reply: ServiceReply): Promise<string> => text(parseXml(await reply.bytes()), "UploadId");
      const body: Bytes = new Uint8Array();
      const request = { operation: "InitiateMultipartUpload", key, method: "POST", url, headers, body, read };
      return toUpload(name, await callService(bucket.service, request, options));
    },

    async uploadPart(upload, partNumber, part, options = {}) {
      checkOptions(options);
      const [bucket, staged] = [currentBucket(), takingParts(toStaged(upload))];
      const url = uploadUrl(bucket, staged, wholeNumber("partNumber", partNumber, 1, maxParts));
      async function read(reply: ServiceReply): Promise<string> {
        await reply.bytes();
        const etag = bareEtag(reply.headers.get("etag"));
        if (etag) return etag;
        throw unreadableReply("has no ETag");
      }
      return sendAsPart(part, maxPartBytes, options, async (body) => {
        const headers: HeaderMap = options.integrity ? { "content-md5": toBase64(md5(body)) } : {};
        const request = { operation: "UploadPart", key: staged.key, method: "PUT", url, headers, body, read };
        return { partNumber, etag: await callService(bucket.service, request, options), size: body.length };
      });
    },

    async complete(upload, parts, options = {}) {
      const [bucket, staged] = [currentBucket(), toStaged(upload)];
      const { key, name, xmlId } = staged;
      checkWrite(key, options);
      const list = [...checkParts(parts)]
        .sort((one, other) => one.partNumber - other.partNumber)
        .map(({ partNumber, etag }) => {
          const quoted = `"${bareEtag(wellFormed("etag", etag))}"`;
          return `<Part>${textElement("PartNumber", partNumber)}${textElement("ETag", quoted)}</Part>`;
        });
      const request = {
        operation: "CompleteMultipartUpload",
        key,
        method: "POST",
        url: uploadUrl(bucket, staged),
        headers: { "content-type": "application/xml" },
        body: utf8(`<CompleteMultipartUpload>${list.join("")}</CompleteMultipartUpload>`),
        read: (reply: ServiceReply) => reply.bytes(),
      };
      // An earlier try may have joined the parts. Either way, it is the object that shows that they are joined.
      if (xmlId) await callService(bucket.service, request, options).catch(unlessMissing);
      const joined = await findObject(bucket, name, options);
      if (!joined) throw uploadGone(key);
      return moveObject(bucket, joined, key, options);
    },

    async abort(upload, options = {}) {
      checkOptions(options);
      const [bucket, staged] = [currentBucket(), parseUpload(upload)];
      if (!staged) return;
      const request = { operation: "AbortMultipartUpload", key: staged.key, url: uploadUrl(bucket, staged) };
      if (staged.xmlId) await callDelete(bucket.service, request, options);
      await deleteObject(bucket, staged.name, options);
    },

    async signParts(upload, parts, options) {
      const { expiresInSec = DEFAULT_UPLOAD_EXPIRY_SEC } = checkOptions(options);
      const [bucket, { name, xmlId }] = [currentBucket(), takingParts(toStaged(upload))];
      for (const { size } of checkParts(parts)) checkSize(size, maxPartBytes);
      return Promise.all(
        parts.map(async ({ partNumber, size }) => {
          const query = { partNumber, uploadId: xmlId };
          const { url, expiresAt } = await signUrl(bucket, {
            method: "PUT",
            key: name,
            query,
            bytes: size,
            expiresInSec,
          });
          return { partNumber, uploadUrl: url, expiresAt, ...(size !== undefined && { size }) };
        }),
      );
    },

    async *list(options) {
      const { prefix = "", ...call } = checkOptions(options);
      yield* listUploads(currentBucket(), wellFormed("prefix", prefix), call);
    },
  };
}
