import { unsupported } from "../../core/errors.js";

/**
 * Refuses what only `presignRequest` would sign. Options that are shared with calls that send may hold `headers` for
 * those, such as a proxy's. So only the `binding` ones are refused: a URL without them would allow more than was meant.
 */
export function refuseUnsigned(options: object, binding: RegExp): void {
  const { query, method, headers } = options as { query?: unknown; method?: string; headers?: object };
  const names = headers && (headers instanceof Headers ? [...headers.keys()] : Object.keys(headers));
  const header = names?.find((name) => binding.test(name));
  const option = header ? `The header ${header}` : query ? "query" : /^(?:head|delete)$/i.test(`${method}`) && "method";
  if (option) throw unsupported(`${option} would not be signed here. Use presignRequest.`);
}

/** The headers that describe a new object, or put a condition on it. */
export const WRITE_HEADER = /^(?:if-|content-|cache-control|x-amz-(?!request-payer|expected-bucket-owner))/i;
