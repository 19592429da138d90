// The names that each call on objects checks. A root function and a store's method of the same job share theirs.
import type { OptionNames, OtherNames } from "./check-options.js";
import {
  ALLOWED_TYPES,
  ATTRIBUTES,
  CHECKING,
  CHECKSUM,
  CONDITIONS,
  CURSOR,
  CUSTOMER_KEY,
  DELIMITER,
  DRY_RUN,
  EXACT_BYTES,
  EXPIRY,
  FILTER,
  IF_DATE,
  IF_MATCH,
  IF_NONE_MATCH,
  LIMIT,
  MAX_BYTES,
  MIN_BYTES,
  PARTS,
  PLACE,
  PREFIX,
  RANGE,
  READ_CONDITIONS,
  REQUEST,
  START_AFTER,
  VERSION,
  WRITE_CONDITIONS,
  WRITE_ONCE,
} from "./other-names.js";

const BODY: OtherNames = { maxBytes: MAX_BYTES, size: EXACT_BYTES, integrity: CHECKSUM };
const COPIED_BODY: OtherNames = {
  maxBytes: MAX_BYTES,
  integrity: CHECKSUM,
  "from.versionId": /^(?:source)?versionid$/,
  "from.ifMatch": /^(?:copy)?sourceifmatch$/,
};
const POLICY: OtherNames = { maxBytes: MAX_BYTES, allowedContentTypes: ALLOWED_TYPES, bytes: EXACT_BYTES };
const LIFE: OtherNames = { expiresInSec: EXPIRY };
const UPLOAD_LIFE: OtherNames = { expiresInSec: /^uploadexpiresinsec$/ };
const OVERRIDES: OtherNames = {
  expiresInSec: /^downloadexpiresinsec$/,
  disposition: /^responsecontentdisposition$/,
  contentType: /^responsecontenttype$/,
};
const LISTING: OtherNames = { prefix: PREFIX, limit: LIMIT, startAfter: START_AFTER };

export const PUT: OptionNames = {
  takes: [ATTRIBUTES, BODY, { integrity: CHECKING }, WRITE_CONDITIONS, PARTS, CUSTOMER_KEY, PLACE, REQUEST],
  lacks: [ALLOWED_TYPES, MIN_BYTES, IF_DATE, CONDITIONS, DRY_RUN],
};

export const COPY: OptionNames = {
  takes: [ATTRIBUTES, COPIED_BODY, WRITE_CONDITIONS, PARTS, CUSTOMER_KEY, PLACE, REQUEST],
  lacks: [ALLOWED_TYPES, MIN_BYTES, IF_DATE, CONDITIONS, DRY_RUN, RANGE, /^(?:copy)?source(?:if|range)/],
};

export const COPY_SOURCE: OptionNames = {
  takes: [VERSION, { ifMatch: IF_MATCH }, CUSTOMER_KEY, PLACE],
  lacks: [IF_NONE_MATCH, IF_DATE, CONDITIONS, /^range$/],
};

export const COPY_DESTINATION: OptionNames = {
  takes: [{ "options.writeOnce": WRITE_ONCE, "options.ifMatch": IF_MATCH, "options.maxBytes": MAX_BYTES }, PLACE],
};

export const CONFIRM: OptionNames = {
  takes: [POLICY, { minBytes: MIN_BYTES, sha256: CHECKSUM, deleteOnFailure: null }, PLACE, REQUEST],
  lacks: [/^validators$/],
};

export const GET: OptionNames = {
  takes: [{ range: RANGE, integrity: CHECKSUM }, READ_CONDITIONS, VERSION, CUSTOMER_KEY, PLACE, REQUEST],
  lacks: [MAX_BYTES, ALLOWED_TYPES, CONDITIONS],
};

export const HEAD: OptionNames = {
  takes: [VERSION, READ_CONDITIONS, CUSTOMER_KEY, PLACE, REQUEST],
  lacks: [CONDITIONS],
};

/** The request brings its own range and conditions. */
export const SERVE: OptionNames = {
  takes: [{ filename: null, cacheControl: null }, VERSION, CUSTOMER_KEY, PLACE, REQUEST],
  lacks: [MAX_BYTES, ALLOWED_TYPES, CHECKSUM, RANGE, IF_MATCH, IF_NONE_MATCH, IF_DATE, CONDITIONS],
};

export const DELETE: OptionNames = {
  takes: [VERSION, { ifMatch: IF_MATCH }, PLACE, REQUEST],
  lacks: [
    IF_NONE_MATCH,
    IF_DATE,
    CONDITIONS,
    DRY_RUN,
    /^(?:filters?|include|exclude|olderthan|ifmatch.+|recursive=true)$/,
  ],
};

export const LIST_PAGE: OptionNames = {
  takes: [LISTING, { delimiter: DELIMITER, cursor: CURSOR }, PLACE, REQUEST],
  lacks: [FILTER, IF_DATE],
};

export const LIST: OptionNames = {
  takes: [LISTING, { delimiter: DELIMITER }, PLACE, REQUEST],
  lacks: [FILTER, IF_DATE, CURSOR],
};

export const LIST_UPLOADS: OptionNames = {
  takes: [{ prefix: PREFIX }, PLACE, REQUEST],
  lacks: [FILTER, IF_DATE, CURSOR, LIMIT, START_AFTER, DELIMITER, /^key$/],
};

export const SIGN_UPLOAD: OptionNames = {
  takes: [LIFE, UPLOAD_LIFE, POLICY, { sha256: CHECKSUM }, WRITE_CONDITIONS, ATTRIBUTES, CUSTOMER_KEY, PLACE],
  lacks: [MIN_BYTES, CHECKING, IF_DATE, CONDITIONS],
};

export const SIGN_POST: OptionNames = {
  takes: [LIFE, UPLOAD_LIFE, POLICY, { minBytes: MIN_BYTES }, ATTRIBUTES, CUSTOMER_KEY, PLACE],
  lacks: [CHECKSUM, CHECKING, WRITE_ONCE, IF_MATCH, IF_DATE, CONDITIONS],
};

export const SIGN_DOWNLOAD: OptionNames = {
  takes: [LIFE, OVERRIDES, VERSION, PLACE],
  lacks: [/^(?:byte)?range$/, IF_MATCH, IF_NONE_MATCH, IF_DATE, CONDITIONS],
};

export const PRESIGN: OptionNames = {
  takes: [
    LIFE,
    OVERRIDES,
    VERSION,
    { ifMatch: IF_MATCH, writeOnce: null },
    {
      method: /^(?:httpmethod|verb)$/,
      query: /^(?:query|search)?param(?:eter)?s$/,
      headers: /^sign(?:ed|able)headers$/,
    },
    PLACE,
  ],
  lacks: [/^(?:byte)?range$|^customerkey$/, IF_NONE_MATCH, WRITE_ONCE, IF_DATE, CONDITIONS],
};

/** What a presigned request that is not a read lacks too. `getSignedUploadUrl` has most of these. */
export const PRESIGN_WRITE: OptionNames = {
  takes: [{ contentType: null }],
  lacks: [
    MAX_BYTES,
    MIN_BYTES,
    EXACT_BYTES,
    ALLOWED_TYPES,
    CHECKSUM,
    CHECKING,
    /^(?:filename|(?:content)?disposition|content(?:encoding|language)|cachecontrol|metadata|acl|tag(?:s|ging)|storageclass|serversideencryption|(?:sse)?kmskeyid)$/,
  ],
};

export const SIGN_PARTS: OptionNames = { takes: [LIFE, PLACE], lacks: [MAX_BYTES, CHECKSUM] };

export const PUBLIC_URL: OptionNames = { takes: [PLACE] };

export const START_UPLOAD: OptionNames = {
  takes: [ATTRIBUTES, WRITE_CONDITIONS, CUSTOMER_KEY, PLACE, REQUEST],
  lacks: [MAX_BYTES, MIN_BYTES, ALLOWED_TYPES, CHECKSUM, CONDITIONS],
};

export const UPLOAD_PART: OptionNames = { takes: [BODY, { integrity: CHECKING }, CUSTOMER_KEY, PLACE, REQUEST] };

export const COMPLETE_UPLOAD: OptionNames = {
  takes: [WRITE_CONDITIONS, CUSTOMER_KEY, PLACE, REQUEST],
  lacks: [MAX_BYTES, MIN_BYTES, CHECKSUM, IF_DATE, CONDITIONS],
};

/** For a call with no options but where it goes and how it is retried. */
export const PLAIN_CALL: OptionNames = { takes: [REQUEST, PLACE] };

export const SIGNED_FETCH: OptionNames = {
  takes: [REQUEST, PLACE, { "query.versionId": /^versionid$/ }],
  lacks: [IF_MATCH, WRITE_ONCE, IF_DATE, CHECKSUM, /^range$/],
};
