// What it costs workerd to pass a body on, with a real socket on each side. It reads /proc, so it needs Linux.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { fileURLToPath } from "node:url";
import { startBareWorkerd } from "../tooling/bare-workerd.mjs";
import { median } from "./frame/compare.mjs";
import { sendPattern } from "./frame/form-sender.mjs";
import { MIB } from "./frame/pattern.mjs";
import { cpuMsOf } from "./frame/process-cpu.mjs";
import { figure, printTable } from "./frame/report.mjs";
import { patternSha256, withSink } from "./frame/sink.mjs";
import { seamEnv } from "./workloads/clients.mjs";

const WORKER = fileURLToPath(new URL("workloads/body-worker.mjs", import.meta.url));
const PACKAGES = ["workerd", "aws4fetch", "s3mini"];
const HEATS = 3;

/** The first is the baseline. */
const UPLOADS = [
  { name: "aws4fetch", body: "known length" },
  { name: "s3mini", body: "known length" },
  { name: "putObject", body: "known length" },
  { name: "filesHandler", body: "known length" },
  { name: "putObject", body: "its stream alone" },
  // Only the sink takes this. A real bucket answers 411 to a PUT that is chunked.
  { name: "aws4fetch", body: "chunked" },
  { name: "s3mini", body: "chunked" },
  { name: "putObject", body: "chunked" },
  { name: "formUploadHandler", body: "a form" },
];
const DOWNLOADS = ["aws4fetch", "s3mini", "serveObject", "filesHandler", "getObject().body"].map((name) => ({ name }));

const peakMibOf = (pid) => /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1] / 1024;

/** The sink hashes what it gets under `hashed`, and only counts the rest. */
async function upload(sink, { origin }, { name, body }, { size, count = 1, prefix = "counted" }) {
  const job = {
    size,
    headers: { "x-contender": name, "x-body": body },
    isForm: body === "a form",
    isChunked: body === "chunked",
  };
  const send = (_, index) => sendPattern({ ...job, url: `${origin}/${prefix}/scope/${index}` });
  assert.deepEqual(await Promise.all(Array.from({ length: count }, send)), Array(count).fill(201));
  const stored = await sink.take(prefix);
  assert.deepEqual(
    stored.map((object) => object.size),
    Array(count).fill(size),
  );
  if (prefix === "hashed") assert.equal(stored[0].sha256, patternSha256(size));
}

async function download({ origin }, { name }, size) {
  const [response] = await once(
    get(`${origin}/pattern/${size}/file`, { headers: { "x-contender": name } }),
    "response",
  );
  let count = 0;
  for await (const chunk of response) count += chunk.length;
  assert.deepEqual([response.statusCode, count, response.headers["content-length"]], [200, size, `${size}`]);
}

/** Each contender has a process of its own. They take turns, and round 0 warms up. */
async function compareCpu(title, { endpoint, contenders, rounds, run }) {
  const samples = contenders.map(() => []);
  for (let heat = 0; heat < HEATS; heat++) {
    const workers = await Promise.all(contenders.map(() => startBareWorkerd(WORKER, seamEnv(endpoint))));
    try {
      for (let round = 0; round <= rounds; round++) {
        for (const turn of contenders.keys()) {
          const index = (round + turn) % contenders.length;
          const before = cpuMsOf(workers[index].pid);
          await run(workers[index], contenders[index], round);
          if (round) samples[index].push(cpuMsOf(workers[index].pid) - before);
        }
      }
    } finally {
      await Promise.all(workers.map(({ stop }) => stop()));
    }
  }
  const rows = contenders.map(({ name, body }, index) => ({
    Code: name,
    ...(body && { Body: body }),
    "CPU ms": figure(median(samples[index])),
    Range: `${figure(Math.min(...samples[index]))} to ${figure(Math.max(...samples[index]))}`,
    "Over bare": `${(median(samples[index]) / median(samples[0])).toFixed(2)}x`,
  }));
  printTable(title, rows, PACKAGES);
}

async function memoryUnderLoad(sink, endpoint, contender) {
  const worker = await startBareWorkerd(WORKER, seamEnv(endpoint));
  try {
    await upload(sink, worker, contender, { size: MIB / 16 });
    // This sets the peak back to what the process holds now.
    writeFileSync(`/proc/${worker.pid}/clear_refs`, "5");
    const [before, startedAt] = [peakMibOf(worker.pid), performance.now()];
    await upload(sink, worker, contender, { size: 48 * MIB, count: 24 });
    return { addedMib: peakMibOf(worker.pid) - before, sec: (performance.now() - startedAt) / 1000 };
  } finally {
    await worker.stop();
  }
}

async function compareMemory(sink, rounds) {
  const endpoint = await sink.endpoint({ bytesPerSec: 8 * MIB, delayMs: 0 });
  const rows = [];
  for (const contender of UPLOADS) {
    const runs = [];
    while (runs.length < Math.min(rounds, HEATS)) runs.push(await memoryUnderLoad(sink, endpoint, contender));
    const [addedMib, sec] = ["addedMib", "sec"].map((field) => figure(median(runs.map((run) => run[field]))));
    rows.push({ Code: contender.name, Body: contender.body, "Added MiB": addedMib, Seconds: sec });
  }
  printTable("24 uploads of 48 MiB at once in workerd, to storage that takes 8 MiB/s a connection", rows, PACKAGES);
}

export default function bodiesInWorkerd({ rounds }) {
  return withSink(async (sink) => {
    const [endpoint, size] = [await sink.endpoint(), 96 * MIB];
    await compareCpu("CPU to upload 96 MiB through workerd", {
      ...{ endpoint, rounds, contenders: UPLOADS },
      run: (worker, contender, round) =>
        upload(sink, worker, contender, { size, prefix: round ? "counted" : "hashed" }),
    });
    await compareCpu("CPU to serve 96 MiB through workerd", {
      ...{ endpoint, rounds, contenders: DOWNLOADS },
      run: (worker, contender) => download(worker, contender, size),
    });
    await compareMemory(sink, rounds);
  });
}
