import assert from "node:assert/strict";
import * as fc from "fast-check";
import { mediaLibrary } from "s3-seam/media";
import { test } from "vitest";
import { sampleBytes, sha256 } from "../../tooling/bodies.mjs";
import { checkSchedules, count, outcomeOf, pass, weighted } from "./world.mjs";

const TWO_DAYS_MS = 2 * 86_400_000;
/** The image has a variant, and keys in the index of likenesses. */
const FILES = ["a private note", "GIF89a\x01\0\x01\0\0\0\0;"].map((text) => ({ text, id: sha256(text) }));

const engine = {
  name: "fixed",
  kinds: ["image"],
  transform: async (_, { width }) => ({ body: `width ${width}`, contentType: "image/gif", extension: "gif" }),
  grayscale: async () => sampleBytes(64 * 64),
};
const variants = ({ kind }) => (kind === "image" ? { thumb: {} } : {});
const libraryOn = (store) => mediaLibrary({ store, prefix: "m", engines: [engine], variants });

const calls = fc.record({
  call: weighted({ insert: 5, delete: 2, sweep: 2 }),
  file: fc.constantFrom(0, 0, 1, 1),
  /** A variant that an insert of the image asks for. */
  own: fc.option(fc.record({ name: fc.constantFrom("thumb", "extra"), width: fc.constantFrom(1, 2, 3) }), { freq: 3 }),
});

async function play(world, steps) {
  /** By id: the keys that inserts have handed out, which must stay until a delete is tried. */
  const promised = new Map(FILES.map(({ id }) => [id, new Set()]));
  const deleted = new Set();
  let [hasLostObjects, hasDroppedEntry] = [false, false];
  const entriesOn = async () => new Set((await world.contents("m/v1/entries/")).map(({ text }) => text));

  async function insert({ id, text }, own) {
    const failures = world.failures;
    deleted.delete(id);
    const asked = own && text.startsWith("GIF") ? { [own.name]: { width: own.width } } : undefined;
    const { value: entry } = await outcomeOf(libraryOn(world.store).insert(text, { variants: asked }));
    if (!entry) return "failed";
    if (hasLostObjects && world.failures > failures && !entry.isNew) return "limit: unchecked after a loss";
    assert(await libraryOn(world.healthy).get(id), "An insert has left no entry");
    assert.equal(await (await world.healthy.get(entry.key)).text(), text);
    promised.get(id).add(entry.key);
    if (entry.isNew) for (const { key } of Object.values(entry.variants)) promised.get(id).add(key);
    if (asked && !hasLostObjects) {
      const { key } = entry.variants[own.name];
      assert.equal(await (await world.healthy.get(key)).text(), `width ${own.width}`);
      promised.get(id).add(key);
      if (!entry.isNew) return "known, with its own variant";
    }
    return entry.isNew ? "stored" : "known";
  }

  async function remove({ id }, store = world.store) {
    const keys = [...promised.get(id)];
    promised.get(id).clear();
    if ((await outcomeOf(libraryOn(store).delete(id))).error) return "failed";
    deleted.add(id);
    // After a delete that failed, files are a sweep's to remove. Those were no longer promised.
    const left = (await world.contents()).filter(({ key }) => keys.includes(key));
    if (!hasDroppedEntry) assert.deepEqual(left, []);
    return "deleted";
  }

  async function sweep() {
    pass(TWO_DAYS_MS);
    return (await outcomeOf(libraryOn(world.store).sweep())).error ? "failed" : "swept";
  }

  async function disturb(step) {
    const before = await entriesOn();
    await world.disturb(step);
    if (step.action === "replace") {
      hasLostObjects = true;
      for (const keys of promised.values()) keys.clear();
    } else if ((await entriesOn()).size < before.size) {
      hasDroppedEntry = true;
      count("limit: a drain dropped a hidden entry");
    }
  }

  for (const step of steps) {
    pass(1000);
    const actions = { insert: (file) => insert(file, step.own), delete: remove, sweep };
    if (step.call) count(`${step.call}: ${await actions[step.call](FILES[step.file])}`);
    else await disturb(step);

    const stored = new Set((await world.contents("m/v1/files/")).map(({ key }) => key));
    for (const { id, text } of FILES) {
      const entry = await libraryOn(world.healthy).get(id);
      if (deleted.has(id)) assert.equal(entry, null);
      if (entry && !hasLostObjects) assert.equal(await new Response(await entry.stream()).text(), text);
      if (promised.get(id).size) assert(entry, "An entry is lost");
      if (!hasDroppedEntry) for (const key of promised.get(id)) assert(stored.has(key), `${key} is lost`);
    }
  }

  for (const file of FILES) assert.equal(await remove(file, world.healthy), "deleted");
  pass(TWO_DAYS_MS);
  await libraryOn(world.healthy).sweep();
  if (!hasLostObjects && !hasDroppedEntry) assert.deepEqual(await world.contents(), []);
}

test("through outages, a library loses no file, and leaves none behind", { timeout: 3_600_000 }, () =>
  checkSchedules(calls, 80, play),
);
