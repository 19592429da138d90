// Random calls on an uploader, from outside and from its own listener, over a handler that loses requests and replies.
import { setImmediate } from "node:timers/promises";
import * as fc from "fast-check";
import { createUploader } from "s3-seam/client";
import { directUploadHandler } from "s3-seam/server";
import { memoryStore } from "s3-seam/stores";
import { expect, test } from "vitest";
import { testPolicy } from "../server/policy.mjs";
import { mapStorage, PART_BYTES, sampleFile } from "./fixture.mjs";

const { FAULT_SCHEDULES, FAULT_SEED = 1 } = process.env;
const [LIMIT, MAX_FILES] = [2, 4];
const FILES = [0, 10, 1500, 2500, 3500, 9000].map((size) => sampleFile(size, size, `${size}.bin`));

const step = fc.record({
  name: fc.constantFrom("add", "add", "pause", "resume", "resume", "retry", "remove", "loseRequest", "loseReply"),
  index: fc.nat(FILES.length),
  isInListener: fc.boolean(),
  turnsAfter: fc.nat(12),
});

function checkSnapshot({ files, loaded, total }) {
  expect(files.filter(({ state }) => !/queued|paused|done|failed/.test(state)).length).toBeLessThanOrEqual(LIMIT);
  expect(files.filter(({ error, canRetry }) => !error || canRetry).length).toBeLessThanOrEqual(MAX_FILES);
  expect(loaded).toBeLessThanOrEqual(total);
  for (const { state, error, uploaded } of files)
    expect([!!error, !!uploaded]).toEqual([state === "failed", state === "done"]);
}

async function play(steps) {
  const store = memoryStore();
  store.multipart.limits = { ...store.multipart.limits, maxPartBytes: PART_BYTES };
  const handler = directUploadHandler(testPolicy({ store }).policy);
  const [losses, snapshots, announced, calls] = [[], [], [], []];
  async function fetch(url, init) {
    const loss = losses.shift();
    const response = loss === "loseRequest" ? undefined : await handler(new Request(url, init));
    await setImmediate();
    if (loss) throw new TypeError("fetch failed");
    return response;
  }
  const uploader = createUploader({
    ...{ endpoint: "http://app/api", headers: { Authorization: "alice" }, fetch, retry: false, storage: mapStorage() },
    ...{ limit: LIMIT, maxFiles: MAX_FILES, maxBytes: 5000, onUploaded: (_, { id }) => announced.push(id) },
  });
  function act({ name, index }) {
    if (name === "add") uploader.add(FILES[index] ?? FILES);
    else if (name.startsWith("lose")) losses.push(name);
    else uploader[name](uploader.getSnapshot().files[index]?.id);
  }
  uploader.subscribe(() => calls.splice(0, 1).map(act));
  uploader.subscribe((snapshot) => snapshots.push(snapshot));
  for (const each of steps) {
    if (each.isInListener) calls.push(each);
    else act(each);
    for (let turn = 0; turn < each.turnsAfter; turn++) await setImmediate();
  }
  calls.length = losses.length = 0;
  uploader.resume();
  await uploader.whenIdle();
  uploader.retry();
  const { files } = await uploader.whenIdle();

  for (const snapshot of snapshots) checkSnapshot(snapshot);
  expect(snapshots.at(-1)).toBe(uploader.getSnapshot());
  for (const { id, file, uploaded, error } of files.filter(({ error }) => !error?.refusal)) {
    expect([error, announced.filter((each) => each === id)]).toEqual([undefined, [id]]);
    expect(Buffer.compare(await (await store.get(uploaded.key)).bytes(), await file.bytes())).toBe(0);
  }
  return announced.length;
}

test("under any order of calls, the limits hold and every file that stays is stored once", async () => {
  const numRuns = Number(FAULT_SCHEDULES ?? 40);
  let stored = 0;
  const property = fc.asyncProperty(fc.array(step, { maxLength: 30, size: "max" }), async (steps) => {
    stored += await play(steps);
  });
  await fc.assert(property, { numRuns, seed: Number(FAULT_SEED) });
  if (FAULT_SCHEDULES) console.log(`${numRuns} schedules stored ${stored} files`);
  expect(stored).toBeGreaterThan(0);
}, 600_000);
