import type { DirectProtocol } from "../../core/uploads/direct-protocol.js";
import { uploadGone } from "../http/errors.js";
import type { Caller } from "../policy/caller.js";
import { hasOwnObject, isOpen, Records } from "./records.js";
import type { DirectUpload } from "./upload.js";

export async function status({ policy }: Caller, upload: DirectUpload): Promise<ReturnType<DirectProtocol["status"]>> {
  // The record comes first: a cancel between the two would otherwise look like a confirmed file.
  const standing = await new Records(policy, upload).standing();
  const isStored = standing !== "ended" && (await hasOwnObject(policy, upload));
  if (isOpen(standing)) return { state: isStored ? "stored" : "open" };
  if (isStored) return { state: "complete" };
  throw uploadGone();
}
