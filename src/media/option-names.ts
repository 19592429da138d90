import type { OptionNames, OtherNames } from "../core/options/check-options.js";
import { ALLOWED_TYPES, CHECKSUM, DRY_RUN, EXPIRY, LIMIT, MAX_BYTES } from "../core/options/other-names.js";

const LIMITS: OtherNames = {
  limits: null,
  "limits.maxInputBytes": /^maxinput(?:bytes|size)$/,
  "limits.maxInputPixels": /^(?:max|limit)(?:input)?pixels$/,
  "limits.timeoutMs": /^timeout(?:ms)?$/,
  "limits.concurrency": /^maxconcurren(?:cy|t)$/,
};
const SIGNAL: OtherNames = { signal: /^abortsignal$/ };
const SOURCE: OtherNames = { maxBytes: MAX_BYTES, contentType: null };

export const LIBRARY_NAMES: OptionNames = {
  takes: [LIMITS, { "maxBytes in each insert": MAX_BYTES, allowUrl: /^allow(?:ed)?(?:urls|hosts|domains)$/ }],
  lacks: [ALLOWED_TYPES],
  code: "STORAGE_CONFIG_INVALID",
};

export const HANDLER_NAMES: OptionNames = {
  takes: [LIMITS, { authorize: /^(?:auth|authorise|authenticate|middleware)$/ }],
  code: "STORAGE_CONFIG_INVALID",
};

export const TRANSFORM_NAMES: OptionNames = {
  takes: [LIMITS, SIGNAL, { cache: null, cachePrefix: null }],
  lacks: [MAX_BYTES, /^(?:range|versionid|ifmatch|ifnonematch)$/],
};

export const INSERT_NAMES: OptionNames = {
  takes: [
    SOURCE,
    { mergeSimilar: /^(?:maxdistance|threshold)$/, variants: /^(?:variant|transforms)$/, onId: null },
    SIGNAL,
  ],
  lacks: [ALLOWED_TYPES, CHECKSUM],
};

export const QUERY_NAMES: OptionNames = {
  takes: [SOURCE, { limit: LIMIT, maxDistance: /^(?:distance|threshold)$/ }, SIGNAL],
  lacks: [/^(?:filter|kind)$/],
};

export const REMOVAL_NAMES: OptionNames = { takes: [SIGNAL], lacks: [DRY_RUN, LIMIT, /^olderthan/] };

export const URL_NAMES: OptionNames = { takes: [{ expiresInSec: EXPIRY }] };
