import { onAbort, throwIfAborted } from "../../core/async/signals.js";
import { invalidArgument } from "../../core/errors.js";
import { quoteWord } from "../../node/credentials/words.js";
import type { Command } from "../command.js";
import { originsOf } from "../cors/rule.js";
import { runChecks, trialsFor } from "../doctor/checks.js";
import { checkDelete } from "../doctor/clean-up.js";
import { type Finding, failedBy } from "../doctor/finding.js";
import { isWrongUse, toFailure } from "../failure.js";
import { type Flags, TARGET_FLAGS } from "../flags.js";
import type { Settings } from "../settings.js";
import { counted } from "../terminal/figures.js";
import type { Output } from "../terminal/output.js";

/** A write that is cut off may land after its own removal, so after Ctrl-C it gets this long to finish. */
const GRACE_MS = 5000;
const COLORS = { ok: "green", warn: "yellow", fail: "red" } as const;
const INDENT = 19;

export const doctor: Command = {
  summary: "Try the set-up, and say how to fix it",
  operands: [],
  flags: ["origin", ...TARGET_FLAGS],
  details: `It writes a few small objects under s3-seam-doctor/, and removes them.
With --origin it also checks CORS. Warnings alone exit with 0.`,

  async run({ flags, output, signal, settings: readSettings }) {
    const origins = originsOf(flags.origin);
    if (origins.join().includes("*")) throw invalidArgument("--origin must be a real site here, with no *.");
    const counts = { ok: 0, warn: 0, fail: 0 };
    function report(finding: Finding): Promise<void> {
      counts[finding.status]++;
      return print(output, finding);
    }

    let settings: Settings;
    try {
      settings = readSettings();
    } catch (error) {
      if (isWrongUse(toFailure(error))) throw error;
      await report(failedBy("settings", error, "Correct the variables. For local ones, run: s3-seam dev"));
      return false;
    }

    const late = new AbortController();
    const trials = trialsFor(settings, late.signal);
    onAbort(signal, () => {
      output.note("Removing what was written.");
      setTimeout(() => late.abort(), GRACE_MS).unref();
    });
    try {
      for await (const finding of runChecks(settings, trials, { origins, targetFlags: targetFlagsOf(flags) })) {
        throwIfAborted(signal);
        await report(finding);
      }
    } finally {
      const written = [...new Set([trials.chosen, trials.open ?? trials.chosen])];
      for (const finding of await Promise.all(written.map(checkDelete))) if (finding) await report(finding);
    }
    if (!output.isJson) output.note(`${counted(counts.fail, "failure")}, ${counted(counts.warn, "warning")}.`);
    return !counts.fail;
  },
};

function targetFlagsOf(flags: Flags): string[] {
  return TARGET_FLAGS.flatMap((name) => {
    const value = flags[name];
    return value ? `--${name}${typeof value === "string" ? ` ${quoteWord(value)}` : ""}` : [];
  });
}

function print(output: Output, finding: Finding): Promise<void> {
  const { status, check, message } = finding;
  const paragraphs = finding.status === "ok" ? [message] : [message, `Cure: ${finding.cure.replace(/^Run: /, "")}`];
  const width = process.stdout.isTTY ? Math.max((process.stdout.columns || 80) - INDENT - 1, 30) : undefined;
  const lines = width ? paragraphs.flatMap((text) => wrapped(text, width)) : paragraphs;
  const head = `${status.padEnd(6)}${check}`.padEnd(INDENT);
  return output.result(finding, head + lines.join(`\n${" ".repeat(INDENT)}`), COLORS[status]);
}

/** A command to run stays on one line, so that it can be copied. */
function wrapped(text: string, width: number): string[] {
  return text.startsWith("Cure: s3-seam ")
    ? [text]
    : (text.match(new RegExp(`\\S.{0,${width - 1}}(?=\\s|$)|\\S+`, "g")) ?? []);
}
