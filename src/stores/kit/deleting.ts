import { amend, S3SeamError } from "../../core/errors.js";
import { etagHeader } from "../../core/objects/conditions.js";
import { refuseDeleteCondition } from "../../core/objects/delete-conditions.js";
import { throwUnlessDeleted } from "../../protocol/reply-errors.js";

/** A delete's `ifMatch` as a header has it. Any other condition is refused. */
export function deleteCondition({ ifMatch, ...others }: { ifMatch?: string }): string | undefined {
  refuseDeleteCondition(others);
  return ifMatch === undefined ? undefined : etagHeader("ifMatch", ifMatch);
}

/** Sends a delete, and gives its failures the codes that `deleteObject` does. */
export async function sendDelete(
  ifMatch: string | undefined,
  send: (onUncertain: () => void) => Promise<unknown>,
): Promise<void> {
  let mayHaveApplied = false;
  try {
    await send(() => {
      mayHaveApplied = true;
    });
  } catch (error) {
    const isUncertain = mayHaveApplied && error instanceof S3SeamError;
    throwUnlessDeleted(isUncertain ? amend(error, { mayHaveApplied }) : error, ifMatch !== undefined);
  }
}
