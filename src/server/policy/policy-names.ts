import type { OptionNames } from "../../core/options/check-options.js";
import {
  ALLOWED_TYPES,
  CHECKING,
  DRY_RUN,
  EXPIRY,
  MAX_BYTES,
  MIN_BYTES,
  WRITE_ONCE,
} from "../../core/options/other-names.js";

export const POLICY_NAMES: OptionNames = {
  takes: [
    {
      maxBytes: MAX_BYTES,
      allowedContentTypes: ALLOWED_TYPES,
      uploadExpiresInSec: EXPIRY,
      validators: /^(?:validat(?:e|or)|filefilter|middleware|(?:on)?before(?:upload|generatetoken)|onuploadcreate)$/,
      onComplete: /^on(?:upload)?(?:completed?|finish|success)$/,
      keyNaming: /^namingfunction$/,
      input: /^(?:input(?:schema|validator)|clientmetadataschema)$/,
      maxInputBytes: /^maxinput(?:size|length)$/,
      sendResult: /^(?:returnresult|sendresults|sendresponse)=true$/,
      "the validator scopeQuota": /^(?:scope)?quota(?:bytes)?$/,
      "the validator imageDimensions": /^(?:imagedimensions|(?:max|min)(?:width|height|pixels))$/,
    },
  ],
  lacks: [MIN_BYTES, CHECKING, WRITE_ONCE, /^(?:readonly=true|ratelimit|restrictions)$/],
  code: "STORAGE_CONFIG_INVALID",
};

export const GRANT_NAMES: OptionNames = {
  takes: [{ maxBytes: MAX_BYTES, allowedContentTypes: ALLOWED_TYPES, keyNaming: /^key$/, uploadExpiresInSec: null }],
  code: "STORAGE_CONFIG_INVALID",
};

export const FORM_NAMES: OptionNames = {
  takes: [
    {
      maxFiles: /^(?:max(?:filecount|numberoffiles|count)|fileslimit|limits|multiple(?:files)?=false)$/,
      maxFields: /^fieldslimit$/,
      maxFieldBytes: /^(?:max)?fields?size$/,
      maxTotalBytes: /^maxtotal(?:file)?size$/,
      onField: /^(?:validate|check)fields?$/,
      onFile: /^on(?:filebegin|part)$/,
    },
  ],
  code: "STORAGE_CONFIG_INVALID",
};

export const SWEEP_NAMES: OptionNames = {
  takes: [
    {
      limit: /^max(?:keys|items|count|deletes|removals)?$/,
      uploadExpiresInSec: EXPIRY,
      deleteFilesAfterSec: /^(?:olderthan|maxage|deletefilesafter)(?:ms|sec|days)?$/,
      signal: /^abortsignal$/,
    },
  ],
  lacks: [DRY_RUN, /^(?:scope|filter|include|exclude|keep)$/],
};

export const REDIRECT_NAMES: OptionNames = { takes: [{ expiresInSec: EXPIRY }], code: "STORAGE_CONFIG_INVALID" };

export const QUOTA_NAMES: OptionNames = {
  takes: [{ maxBytes: MAX_BYTES, usedBytes: null }],
  lacks: [/^max(?:files|objects|count)$/],
  code: "STORAGE_CONFIG_INVALID",
};
