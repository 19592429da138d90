// What has happened to each file of a schedule, and the rule for guards:
// 1. A client or the app is told of a file only if it is stored now, and has passed every validator.
// 2. A client is told of success only once `onComplete` has returned.
// 3. A file that is refused stops being readable: at once if the client is told, and otherwise with the sweep.
// 4. No handler removes a file that the app has accepted.

const PNG = [0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a, 0, 0, 0, 0x0d, 0x49, 0x48, 0x44, 0x52];
const PDF = [...new TextEncoder().encode("%PDF-1.7\n")];
const NUMBER_AT = PNG.length;

export class Ledger {
  files = [];
  /** Validators and hooks cannot throw these, since a handler would take that for one more failure. */
  breaches = [];
  /** By key, the file that the app has accepted. */
  #accepted = new Map();
  /** Keys that a user is deleting or replacing in this step, so that nothing can be said of what they hold. */
  #disturbed = new Set();
  #refusals = new Map();

  /** `store` has no faults. `validators` names those of the policy: "head", "stored" or both. */
  constructor(store, folder, validators) {
    Object.assign(this, { store, folder, validators });
  }

  /** `flaw` is the check that refuses it: "type", or a validator's name. */
  newFile(size, flaw) {
    const number = this.files.length;
    const bytes = new Uint8Array(size);
    for (let index = 0; index < size; index += 251) bytes[index] = index / 251 + number;
    bytes.set(flaw === "type" ? PDF : PNG);
    bytes[NUMBER_AT] = number;
    this.files.push({ name: `${number}.png`, bytes, flaw, facts: new Set() });
    return this.files[number];
  }

  named(filename) {
    return this.files[Number.parseInt(filename, 10)];
  }

  async fileAt(key) {
    let bytes;
    try {
      bytes = await (await this.store.get(key)).bytes();
    } catch (error) {
      if (error.code === "STORAGE_NOT_FOUND") return undefined;
      throw error;
    }
    const file = this.files[bytes[NUMBER_AT]];
    if (file?.bytes.length === bytes.length && bytes.every((byte, index) => byte === file.bytes[index])) return file;
    this.breaches.push(`${key} holds bytes that no client sent`);
  }

  disturb(key) {
    this.#disturbed.add(key);
  }

  /** Another file may be about to take the key's place. */
  noteReplacing(file, key) {
    if (this.#accepted.get(key) !== file) this.#accepted.delete(key);
  }

  /** A validator did not find the file under its key. If that is a user's doing, it has had no chance to judge. */
  noteUnseen(file, key) {
    if (this.#disturbed.has(key)) file.facts.add(`unseen ${key}`);
  }

  notePassed(file, key, validator) {
    file.facts.add(`${validator} ${key}`);
  }

  noteAccepted(file, key) {
    file.facts.add(`accepted ${key}`);
    this.#accepted.set(key, file);
  }

  /** `files` are those of the client that was refused. */
  noteRefusal(files, key) {
    this.#refusals.set(key, files);
    if (!files.some(({ flaw }) => flaw)) this.breaches.push(`${files[0].name} was refused for no reason`);
  }

  async checkTold(who, file, key) {
    const breach = (text) => this.breaches.push(`${who} was told of ${file.name}, but ${text}`);
    if ((await this.fileAt(key)) !== file && !this.#disturbed.has(key)) breach("it is not stored");
    if (file.flaw === "type") breach("it is not of its type");
    for (const name of this.validators) {
      const isExcused = name === "stored" && file.facts.has(`unseen ${key}`);
      if (!isExcused && !file.facts.has(`${name} ${key}`)) breach(`"${name}" has not passed it`);
    }
  }

  async checkSuccess(file, key) {
    if (!file.facts.has(`accepted ${key}`)) this.breaches.push(`${file.name} succeeded without onComplete`);
    await this.checkTold("The client", file, key);
  }

  /** `wasAlone`: no other request ran, which could have stored a refused file again. */
  async checkStep(wasAlone) {
    for (const key of this.#disturbed) this.#accepted.delete(key);
    for (const [key, file] of this.#accepted) {
      if ((await this.fileAt(key)) !== file) this.breaches.push(`${file.name} was accepted, and is gone`);
    }
    for (const [key, files] of wasAlone ? this.#refusals : []) {
      const file = await this.fileAt(key);
      if (files.includes(file) && !file.mayBeHeld)
        this.breaches.push(`The client was refused ${file.name}, which is still readable`);
    }
    this.#refusals.clear();
    this.#disturbed.clear();
  }

  async keys() {
    const keys = [];
    for await (const { key } of this.store.list({ prefix: this.folder })) keys.push(key);
    return keys;
  }

  /** Returns how many flawed or unchecked files stay, because the store took neither their removal nor a record of it. */
  async checkSwept() {
    let count = 0;
    for (const key of await this.keys()) {
      const file = await this.fileAt(key);
      if (!file || file.facts.has(`unseen ${key}`) || file.facts.has(`unjudged ${key}`)) continue;
      if (!file.flaw && this.validators.every((name) => file.facts.has(`${name} ${key}`))) continue;
      if (file.mayBeUnrecorded) count++;
      else this.breaches.push(`${file.name} outlived the sweep`);
    }
    return count;
  }
}
