import { AwsV4Signer } from "aws4fetch";
import type { HeaderMap } from "../../core/http/headers.js";
import type { Parameter } from "../../protocol/query.js";
import type { CheckedCredentials } from "../target/credentials.js";
import { amzDate, type SecondSigner, secondSigner, signingKey } from "./signature.js";

/** Everything that a signature covers. */
export interface SigningInput {
  method: string;
  origin: string;
  region: string;
  /** Already encoded. */
  path: string;
  query: readonly Parameter[];
  /** All of these are signed. */
  headers: HeaderMap | undefined;
  signedAtSec: number;
  /** Puts the signature in the query. Without it, the signature goes in a header. */
  expiresInSec?: number;
}

export interface SignedRequest {
  url: string;
  /** The headers that signing adds. A presigned URL has none. */
  headers?: HeaderMap;
}

/** What requests must have in common to share a template. All their other values fill its slots. */
interface Shape {
  method: string;
  origin: string;
  region: string;
  /** Days since the epoch. A signing key lasts for one. */
  day: number;
  isPresigned: boolean;
  parameterNames: string[];
  headerNames: string[];
}

interface Template {
  shape: Shape;
  sign(input: SigningInput): SignedRequest;
}

/** Gives one of a call's values in canonical form. */
type Slot = (input: SigningInput, datetime: string) => string;

const MAX_TEMPLATES = 64;
const DAY_SEC = 86_400;

// Hung on the credentials, so that they go when those do. The newest is first.
const templatesOf = /* @__PURE__ */ new WeakMap<CheckedCredentials, Template[]>();

/** aws4fetch builds the canonical request once for each shape. A call fills in its values, and costs two hashes. */
export function signRequest(
  credentials: CheckedCredentials,
  input: SigningInput,
): SignedRequest | Promise<SignedRequest> {
  const shape = shapeOf(input);
  const known = templatesOf.get(credentials)?.find((template) => isSameShape(template.shape, shape));
  if (known) return known.sign(input);
  return buildTemplate(credentials, shape).then((template) => {
    // Calls that start together each build one.
    const others = templatesOf.get(credentials)?.filter((other) => !isSameShape(other.shape, shape)) ?? [];
    templatesOf.set(credentials, [template, ...others].slice(0, MAX_TEMPLATES));
    return template.sign(input);
  });
}

function shapeOf({ method, origin, region, query, headers = {}, signedAtSec, expiresInSec }: SigningInput): Shape {
  return {
    method,
    origin,
    region,
    day: Math.floor(signedAtSec / DAY_SEC),
    isPresigned: expiresInSec !== undefined,
    parameterNames: query.map(([name]) => name),
    headerNames: Object.keys(headers),
  };
}

function isSameShape(a: Shape, b: Shape): boolean {
  return (
    a.method === b.method &&
    a.origin === b.origin &&
    a.region === b.region &&
    a.day === b.day &&
    a.isPresigned === b.isPresigned &&
    isSameList(a.parameterNames, b.parameterNames) &&
    isSameList(a.headerNames, b.headerNames)
  );
}

function isSameList(a: string[], b: string[]): boolean {
  return a.length === b.length && a.every((name, index) => name === b[index]);
}

async function buildTemplate(credentials: CheckedCredentials, shape: Shape): Promise<Template> {
  const { method, origin, region, day, isPresigned, parameterNames, headerNames } = shape;
  // It is given names alone, so no call's value stays in the template or can be taken for a slot.
  const signer = new AwsV4Signer({
    ...credentials,
    url: `${origin}/?${parameterNames.join("&")}`,
    method,
    headers: Object.fromEntries(headerNames.map((name) => [name, ""])),
    region,
    datetime: amzDate(day * DAY_SEC),
    service: "s3",
    signQuery: isPresigned,
    allHeaders: true,
  });
  // The canonical query is also the one to send. The signer's own URL is neither sorted nor encoded as it is signed.
  const [, , blankQuery = "", ...lines] = (await signer.canonicalString()).split("\n");
  const defaultPayloadHash = lines.pop();
  // What aws4fetch has filled in wins over a header of the same name.
  const added = Object.fromEntries([...signer.headers].filter(([, value]) => value));

  const parameterSlots = new Map(parameterNames.map((name, index) => [name, parameterSlot(index)]));
  const headerSlots = new Map(
    headerNames.filter((name) => !Object.hasOwn(added, name)).map((name) => [name, headerSlot(name)]),
  );
  if (isPresigned) parameterSlots.set("X-Amz-Date", dateSlot).set("X-Amz-Expires", expirySlot);
  else headerSlots.set("x-amz-date", dateSlot);
  const fillQuery = withSlots(blankQuery.split("&"), "&", "=", parameterSlots);
  const fillHeaders = withSlots(lines, "\n", ":", headerSlots);

  const { credentialString: scope, signedHeaders } = signer;
  const beforeSignature = `AWS4-HMAC-SHA256 Credential=${credentials.accessKeyId}/${scope}, SignedHeaders=${signedHeaders}, Signature=`;
  const key = signingKey(credentials, scope);
  let second: SecondSigner | undefined;

  function sign(input: SigningInput): SignedRequest {
    if (second?.epochSec !== input.signedAtSec) second = secondSigner(key, scope, input.signedAtSec);
    const { datetime } = second;
    const query = fillQuery(input, datetime);
    const payloadHash = input.headers?.["x-amz-content-sha256"] || defaultPayloadHash;
    const signature = second.sign(
      `${method}\n${input.path}\n${query}\n${fillHeaders(input, datetime)}\n${payloadHash}`,
    );
    const url = `${origin}${input.path}${query && "?"}${query}`;
    if (isPresigned) return { url: `${url}&X-Amz-Signature=${signature}` };
    return { url, headers: { ...added, "x-amz-date": datetime, authorization: beforeSignature + signature } };
  }
  return { shape, sign };
}

const dateSlot: Slot = (_, datetime) => datetime;
const expirySlot: Slot = ({ expiresInSec }) => `${expiresInSec}`;

function parameterSlot(index: number): Slot {
  return ({ query }) => (query[index] as Parameter)[1];
}

/** A header is signed with each run of spaces as one. */
function headerSlot(name: string): Slot {
  return ({ headers }) => (headers?.[name] ?? "").trim().replace(/\s+/g, " ");
}

/** Joins fields such as `name=value`. One whose name has a slot takes its value from each call. */
function withSlots(fields: string[], separator: string, mark: string, slots: Map<string, Slot>): Slot {
  const pieces: { before: string; slot: Slot }[] = [];
  let fixed = "";
  for (const [index, field] of fields.entries()) {
    const [name = ""] = field.split(mark);
    const slot = field.includes(mark) && slots.get(name);
    fixed += (index ? separator : "") + (slot ? name + mark : field);
    if (!slot) continue;
    pieces.push({ before: fixed, slot });
    fixed = "";
  }
  return (input, datetime) => {
    let text = "";
    for (const { before, slot } of pieces) text += before + slot(input, datetime);
    return text + fixed;
  };
}
