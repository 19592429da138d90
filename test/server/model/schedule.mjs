// One schedule: random steps of a handler's clients, while the store, the validators and the hooks fail at random.
// It uses web standards alone, so that it runs inside workerd too. It moves `Date.now`, so one runs at a time.
import { sweep } from "s3-seam/server";
import { chanceFrom } from "./chance.mjs";
import { KINDS } from "./clients.mjs";
import { faultyStore } from "./faulty-store.mjs";
import { Ledger } from "./ledger.mjs";

/** What a `keyNaming` function gives. A PUT chooses the first. */
const NAMES = ["chosen.png", "other.png"];
const SMALL_BYTES = 9000;
/** Long enough for any lock or lease to lapse. */
const WAIT_MS = 61_000;
/** A real server refuses a request whose clock is further off. */
const MAX_SKEW_MS = 600_000;
const DAYS_LATER_MS = 2 * 86_400_000;

/**
 * `backEnd(chance)` gives `{ store, partSize, putSigned, patienceMs }`. A schedule that breaks the rule throws, with
 * its seed and steps. Any other returns the names of what happened in it, for a tally.
 */
export async function runSchedule(kind, seed, backEnd) {
  const realNow = Date.now;
  const clock = { skewMs: 0 };
  Date.now = () => realNow() + clock.skewMs;
  const trace = [];
  try {
    return await new Schedule(kind, chanceFrom(`${kind} ${seed}`), { backEnd, clock, trace }).run();
  } catch (cause) {
    throw new Error(`The ${kind} schedule with seed ${seed}: ${cause.message}\n${trace.join("\n")}`, { cause });
  } finally {
    Date.now = realNow;
  }
}

class Schedule {
  faults = { rate: 0, isDown: false, isRacing: false };
  events = [];
  clients = [];
  /** Those of the clients in the step that is running. */
  steppingFiles = [];

  constructor(kind, chance, { backEnd, clock, trace }) {
    Object.assign(this, { kind, chance, clock, trace }, backEnd(chance));
    const isPassing = kind !== "direct" && kind !== "browser";
    const hasTransforms = isPassing && chance.odds(0.25);
    this.setting = {
      rate: chance.pick(0, 0.02, 0.05, 0.12),
      validators: chance.pick([], [], ["head"], ["stored"], ["head", "stored"]),
      isNamed: chance.odds(0.25),
      allowedType: chance.pick(undefined, "image/png"),
      hasTransforms,
      lacks: this.store.lacks,
    };
    this.setting.isHashed = isPassing && !this.setting.isNamed && chance.odds(0.35);
    this.setting.hasGrant = chance.odds(0.3);
    trace.push(JSON.stringify(this.setting));
    const prefix = crypto.randomUUID();
    this.chosenKey = `${prefix}/u/${NAMES[0]}`;
    this.ledger = new Ledger(this.store, `${prefix}/u/`, this.setting.validators);
    this.policy = this.makePolicy(prefix);
    this.handler = KINDS[kind].makeHandler(this.policy);
  }

  makePolicy(prefix) {
    const { chance, faults, ledger, setting } = this;
    const onFault = ({ name, key, when }) => {
      this.trace.push(`    ${name} of ${key.slice(prefix.length).replace(/[\da-f-]{36,}/g, "*")} fails ${when}`);
      this.hasFailed = true;
      // Only a record can lead the sweep to a file, and a direct upload's lock that stays holds it off.
      const isRecord = (name === "put" && /\/(?:removal|direct\/)/.test(key)) || /\/direct\/.*\.lock/.test(key);
      if (isRecord) for (const file of this.steppingFiles) file.mayBeUnrecorded = true;
      // An upload that could not leave a file's holders keeps the file, until the sweep or for good.
      if (setting.isHashed && name !== "list") for (const file of this.steppingFiles) file.mayBeHeld = true;
      if (key.includes("/holders/") && name === "put")
        for (const file of this.steppingFiles) file.mayBeUnrecorded = true;
    };
    const mayFail = (name, weight = 2) => {
      if (!chance.odds(faults.rate * weight)) return;
      this.trace.push(`    ${name} throws`);
      throw new Error(`${name} is busy.`);
    };
    const validator = (name, hasEvidence) => async (incoming) => {
      mayFail(`validator "${name}"`);
      const file = ledger.named(incoming.filename);
      if (!(await hasEvidence(incoming, file))) return ledger.noteUnseen(file, incoming.key);
      mayFail(`validator "${name}", at its verdict,`, name === "stored" ? 4 : 0);
      if (file.flaw === name) return "This file is not wanted.";
      ledger.notePassed(file, incoming.key, name);
    };
    const isStored = async ({ key }, file) => (await ledger.fileAt(key)) === file;
    const stored = (incoming) =>
      validator(
        "stored",
        isStored,
      )(incoming).catch(async (error) => {
        // A file that has replaced another is the only copy, so only a refusal removes it.
        const file = ledger.named(incoming.filename);
        if (file.mayReplace && (await isStored(incoming, file))) file.facts.add(`unjudged ${incoming.key}`);
        throw error;
      });
    const validators = {
      head: validator("head", ({ head }) => head),
      stored: Object.assign(stored, { runsAgain: true }),
    };
    const transform = () => mayFail("the transform") ?? new TransformStream();
    const store = faultyStore(this.store, { chance, faults, onFault, allowedType: setting.allowedType });
    // The list is too long for a token, so it needs a record.
    const grant = setting.hasGrant && { store: { ...store }, allowedContentTypes: Array(100).fill("image/png") };
    return {
      store,
      ...(grant && { input: () => "none", sendResult: true }),
      basePath: "/api",
      secret: "0123456789abcdef0123456789abcdef",
      prefix,
      allowedContentTypes: ["image/png"],
      maxBytes: 20_000_000,
      partSize: this.partSize,
      validators: setting.validators.map((name) => validators[name]),
      transforms: setting.hasTransforms ? [transform] : [],
      keyNaming: setting.isNamed ? () => chance.pick(...NAMES) : setting.isHashed ? "hash" : "uuid",
      authorize() {
        if (chance.odds(0.2)) mayFail("authorize");
        return { scope: "u", ...grant };
      },
      async onComplete({ key, filename }) {
        const file = ledger.named(filename);
        mayFail("onComplete");
        await ledger.checkTold("The app", file, key);
        mayFail("onComplete, at its end,");
        ledger.noteAccepted(file, key);
      },
      log: ({ status, key, route }) => {
        if (status !== 415 && status !== 422) return;
        this.events.push("refusals");
        // A start stores nothing. What its key holds is an earlier upload's, which was answered with a 502.
        ledger.noteRefusal(this.steppingFiles, route === "start" ? `${key}.unstored` : key);
      },
    };
  }

  newFile(isFlawless) {
    const { chance, setting, partSize } = this;
    const { files } = this.ledger;
    if (setting.isHashed && !isFlawless && files.length && chance.odds(0.6)) return chance.pick(...files);
    const isLarge = chance.odds(partSize < SMALL_BYTES ? 0.5 : 0.1);
    const flaw =
      !isFlawless && chance.odds(0.35) ? chance.pick("type", ...setting.validators, ...setting.validators) : undefined;
    return this.ledger.newFile(isLarge ? partSize + SMALL_BYTES : Math.min(SMALL_BYTES, partSize - 1), flaw);
  }

  newClient(isFlawless) {
    const { chance, faults, ledger, chosenKey, putSigned } = this;
    const send = (method, path, headers, body) => {
      // A request that waits for another's lease is given up, as by a client that goes away.
      const patience = new AbortController();
      const timer = faults.rate && setTimeout(() => patience.abort(), this.patienceMs);
      const request = new Request(`http://app.test${path}`, { method, headers, body, signal: patience.signal });
      return this.handler(request).finally(() => clearTimeout(timer));
    };
    const succeeded = (file, key) => {
      client.hasSucceeded = true;
      this.events.push("successes");
      return ledger.checkSuccess(file, key);
    };
    const newFile = () => this.newFile(isFlawless);
    const mayReplace = (file, key) => {
      file.mayReplace = true;
      return this.steppingFiles.length > 1 ? ledger.disturb(key) : ledger.noteReplacing(file, key);
    };
    const file = newFile();
    const world = { chance, faults, chosenKey, putSigned, send, succeeded, newFile, mayReplace };
    const client = { files: [file], ...KINDS[this.kind].makeClient(world, file) };
    this.clients.push(client);
    return client;
  }

  /** A user deletes a file. */
  async deleteAny() {
    const keys = await this.ledger.keys();
    if (!keys.length) return "nothing";
    const key = this.chance.pick(...keys);
    this.ledger.disturb(key);
    await this.store.delete(key);
    return key.slice(-10);
  }

  chooseAction() {
    const { chance, clients } = this;
    if (chance.odds(0.08)) return { name: "delete", act: () => this.deleteAny() };
    const isNew = !clients.length || clients[0].isOneRequest || chance.odds(0.1);
    const client = isNew ? this.newClient() : chance.odds(0.85) ? clients.at(-1) : chance.pick(...clients);
    const others = Object.entries(client.others?.() || {});
    const [name, act] = others.length && chance.odds(0.35) ? chance.pick(...others) : ["next", client.next];
    return { client, act, name: `${client.files.map((file) => `${file.name} (${file.flaw ?? "good"})`)} ${name}` };
  }

  async step(actions) {
    const { faults, ledger, trace } = this;
    this.steppingFiles = [...new Set(actions.flatMap(({ client }) => client?.files ?? []))];
    faults.isRacing = actions.length > 1;
    // Without conditional writes, of files that finish under one name at once, the later one stays.
    const mayCollide = faults.isRacing && this.setting.isNamed && this.store.lacks?.includes("writeOnce");
    // One client of these kinds can make several uploads at once.
    if (mayCollide && (this.steppingFiles.length > 1 || ["browser", "tus"].includes(this.kind)))
      for (const name of NAMES) ledger.disturb(ledger.folder + name);
    trace.push(actions.map(({ name }) => name).join(" | "));
    trace.push(`  = ${(await Promise.all(actions.map(({ act }) => act()))).join(" | ")}`);
    faults.isDown = faults.isRacing = false;
    await ledger.checkStep(actions.length === 1);
    if (ledger.breaches.length) throw new Error(ledger.breaches.join("; "));
    this.events.push("steps");
  }

  wait() {
    this.trace.push("a minute passes");
    this.clock.skewMs += WAIT_MS;
    this.hasFailed = false;
  }

  async run() {
    const { chance, faults, clock, ledger } = this;
    faults.rate = this.setting.rate;
    for (let left = 6 + chance.below(12); left; left--) {
      await this.step(Array.from({ length: chance.pick(1, 1, 1, 1, 2, 3) }, () => this.chooseAction()));
      if (this.hasFailed && chance.odds(0.8) && clock.skewMs < MAX_SKEW_MS) this.wait();
    }

    faults.rate = 0;
    clock.skewMs += DAYS_LATER_MS;
    // It reads the clock before its first request.
    const sweeping = sweep({ ...this.policy, limit: 1000 });
    clock.skewMs -= DAYS_LATER_MS;
    const act = async () => {
      const { errors } = await sweeping;
      if (errors.length) throw new Error(`The sweep failed: ${errors[0].message}`);
      if (await ledger.checkSwept()) this.events.push("unchecked files left with no record");
    };
    await this.step([{ name: "sweep", act }]);
    await this.checkAlive();
    return this.events;
  }

  /** A handler that refused everything would keep the rule too. */
  async checkAlive() {
    if (this.setting.isNamed) return;
    const client = this.newClient(true);
    for (let tries = 0; !client.hasSucceeded; tries++) {
      if (tries === 40) throw new Error("With no faults, an upload does not finish.");
      await this.step([{ client, name: "a last upload", act: () => client.next() }]);
    }
  }
}
