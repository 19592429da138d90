// It reads /proc, so it needs Linux.
import { readdirSync, readFileSync } from "node:fs";

/** Of all the process's threads, so the garbage collector counts. */
export function cpuMsOf(pid) {
  const nanoseconds = (task) => Number.parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, "utf8"), 10);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, task) => sum + nanoseconds(task) / 1e6, 0);
}
