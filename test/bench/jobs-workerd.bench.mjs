// The CPU of one invocation in workerd, for the calls that come near the Free plan's 10 ms.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { putObject } from "s3-seam";
import { startLocalStorage } from "s3-seam/testing";
import { startBareWorkerd } from "../tooling/bare-workerd.mjs";
import { sampleBytes } from "../tooling/bodies.mjs";
import { serveInWorkerd } from "../tooling/workerd-contract.mjs";
import { median } from "./frame/compare.mjs";
import { cpuMsOf } from "./frame/process-cpu.mjs";
import { figure, printTable } from "./frame/report.mjs";

const WORKER = fileURLToPath(new URL("workloads/jobs-worker.mjs", import.meta.url));
const OBJECTS_A_ROUND = 25;

async function timedPost({ origin, pid }, path, body) {
  const before = cpuMsOf(pid);
  const response = await fetch(new URL(path, origin), { method: "POST", body });
  assert.equal(response.status, 200);
  return { result: await response.json(), cpuMs: cpuMsOf(pid) - before };
}

/** The first sample is of a new isolate, whose code is not compiled yet. */
function rowOf(name, [first, ...rest]) {
  const range = `${figure(Math.min(...rest))} to ${figure(Math.max(...rest))}`;
  return { Call: name, "CPU ms": figure(median(rest)), Range: range, "First call": figure(first) };
}

async function syncSlices(env, maxRequests, rounds) {
  const worker = await startBareWorkerd(WORKER, env);
  try {
    const samples = [];
    let cursor;
    while (samples.length <= rounds) {
      const options = { toPrefix: `${maxRequests}/`, maxRequests, cursor };
      const { result, cpuMs } = await timedPost(worker, "/sync", JSON.stringify(options));
      assert.ok(result.copied && !result.done && !result.failed.length);
      samples.push(cpuMs);
      cursor = result.cursor;
    }
    return rowOf(`syncStores, maxRequests: ${maxRequests}`, samples);
  } finally {
    await worker.stop();
  }
}

async function sync(rounds) {
  const { env, stop } = await startLocalStorage();
  try {
    // Enough that every slice finds a full page of the listing.
    for (let index = 0; index < 1000 + OBJECTS_A_ROUND * (rounds + 1); index++) {
      await putObject(`photos/${String(index).padStart(5, "0")}.jpg`, sampleBytes(1024, index), { env });
    }
    return [await syncSlices(env, 46, rounds), await syncSlices(env, 10, rounds)];
  } finally {
    await stop();
  }
}

/** Miniflare's Images binding decodes in this process, so workerd's CPU is the library's own. */
async function likeness() {
  const { encoded, paths, scaledDown } = await import("../media/photographs.mjs");
  const miniflare = await serveInWorkerd(WORKER, { images: { binding: "IMAGES" } });
  try {
    const origin = await miniflare.ready;
    const worker = { origin, pid: Number(execFileSync("pgrep", ["-n", "-P", String(process.pid), "workerd"])) };
    const [inserts, queries] = [[], []];
    for (const path of paths) {
      const { open } = await scaledDown(readFileSync(path));
      const inserted = await timedPost(worker, "/insert", await encoded(open(), [1024, "jpeg", 90]));
      const found = await timedPost(worker, "/query", await encoded(open(), [640, "jpeg", 60]));
      assert.equal(found.result, inserted.result);
      inserts.push(inserted.cpuMs);
      queries.push(found.cpuMs);
    }
    return [rowOf("A media library's insert", inserts), rowOf("Its query", queries)];
  } finally {
    await miniflare.dispose();
  }
}

export default async function jobsInWorkerd({ rounds }) {
  printTable("CPU of one invocation in workerd", [...(await sync(rounds)), ...(await likeness())], ["workerd"]);
}
