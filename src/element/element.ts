import type { UploaderFile } from "../client/index.js";
import { createAnnouncer } from "./announcer.js";
import { type Control, createUploadList, isUnfinished } from "./file-list.js";
import { updateField } from "./form-field.js";
import { listenForFiles } from "./intake.js";
import { createNews } from "./news.js";
import { adoptEarlyProperties, defineSettings, observedAttributes, optionsOf } from "./settings.js";
import { adoptStyles } from "./styles.js";
import { ENGLISH, withEnglish } from "./text.js";
import type { UploadElement, UploadElementEventMap } from "./types.js";
import { createView } from "./view.js";

/** A function, because a server has no `HTMLElement` to extend, and because a class can have only one tag. */
export function makeElementClass(): CustomElementConstructor {
  class S3Upload extends HTMLElement {
    static formAssociated = true;
    static observedAttributes = observedAttributes();

    /** This element, with the properties that `defineSettings` gives it. */
    readonly #host = this as unknown as UploadElement;
    readonly #internals = Object.assign(this.attachInternals(), { role: "group" });
    readonly #root = this.attachShadow({ mode: "open", delegatesFocus: true });
    readonly #list = createUploadList(() => this.#update());
    readonly #announcer = createAnnouncer();
    readonly #tellNews = createNews(this.#announcer);
    readonly #view = createView(this.#host, this.#root, {
      onChosen: (files) => this.#take(files),
      onPress: (control, file) => this.#press(control, file),
    });
    /** The files as they were last drawn. */
    #drawn = new Map<string, UploaderFile>();
    /** The id of the file that takes the place of all others, once it is stored. */
    #replacement?: string;
    #ownText: UploadElement["text"];
    #text = ENGLISH;
    #customMessage = "";
    #connection?: AbortController;

    constructor() {
      super();
      this.#root.append(this.#announcer.region);
    }

    get text(): UploadElement["text"] {
      return this.#ownText;
    }

    set text(text: UploadElement["text"]) {
      this.#text = withEnglish(text);
      this.#ownText = text;
      this.#redraw();
    }

    get files(): UploaderFile[] {
      return this.#list.read();
    }

    get keys(): string[] {
      return keysOf(this.files);
    }

    addFiles(given: File | Iterable<File> | null): void {
      const files = isList(given) ? [...given] : given ? [given] : [];
      if (!files.length) return;
      const { multiple } = this.#host;
      if (!multiple && files.length > 1) {
        this.#warn(this.#text.onlyOne);
        return;
      }
      this.#view.showNotice("");
      const earlier = this.files;
      this.#list.add(files, optionsOf(this.#host));
      const added = !multiple && this.files.find(({ id }) => earlier.every((file) => file.id !== id));
      if (!added) return;
      // A file that is refused does not take the place of a good one. A stored one stays until this is stored too.
      if (!added.error) this.#replacement = added.id;
      for (const file of earlier) if (file.error || !(added.error || file.uploaded)) this.#drop(file);
    }

    removeFile(id?: string): void {
      this.#list.control("remove", id);
    }

    get form() {
      return this.#internals.form;
    }

    get labels() {
      return this.#internals.labels;
    }

    get validity() {
      return this.#internals.validity;
    }

    get validationMessage() {
      return this.#internals.validationMessage;
    }

    get willValidate() {
      return this.#internals.willValidate;
    }

    checkValidity(): boolean {
      return this.#internals.checkValidity();
    }

    reportValidity(): boolean {
      return this.#internals.reportValidity();
    }

    setCustomValidity(message: string): void {
      this.#customMessage = message;
      this.#updateForm();
    }

    connectedCallback(): void {
      adoptStyles(this.#root);
      this.#connection?.abort();
      this.#connection = new AbortController();
      listenForFiles(this.#host, this.#connection.signal, {
        onOver: (isOver) => this.#view.zone.part.toggle("over", isOver),
        onFiles: (files) => (files.length ? this.#take(files) : this.#warn(this.#text.emptyFolder)),
      });
      this.#redraw();
      adoptEarlyProperties(this);
    }

    /** Uploads go on, since the element may only be on its way to another place. */
    disconnectedCallback(): void {
      this.#connection?.abort();
    }

    attributeChangedCallback(): void {
      this.#redraw();
    }

    formDisabledCallback(): void {
      this.#redraw();
    }

    formResetCallback(): void {
      this.#view.showNotice("");
      this.removeFile();
    }

    /** A person's choice has no caller to throw to. */
    #take(files: File[]): void {
      try {
        this.addFiles(files);
      } catch (error) {
        this.#warn((error as Error).message);
        reportError(error);
      }
    }

    #warn(message: string): void {
      this.#view.showNotice(message);
      this.#announcer.tell(() => message, []);
    }

    #press(control: Control, file: UploaderFile): void {
      this.#view.showNotice("");
      if (control === "remove") {
        this.#announcer.tell(this.#text[isUnfinished(file) ? "announceCancelled" : "announceRemoved"], [file.name]);
        this.#drop(file);
      } else this.#list.control(control, file.id);
    }

    #drop(file: UploaderFile): void {
      this.removeFile(file.id);
      this.#emit("removed", file);
    }

    #emit(type: keyof UploadElementEventMap, detail: UploaderFile): void {
      this.dispatchEvent(new CustomEvent(type, { detail, bubbles: true, composed: true }));
    }

    #redraw(): void {
      this.#updateForm();
      this.#view.drawZone(this.#text);
      this.#view.drawRows([...this.#drawn.values()], [], this.#text);
    }

    #update(): void {
      if (this.files.some(({ id, uploaded }) => uploaded && id === this.#replacement)) {
        const replaced = this.files.filter(({ id, uploaded }) => uploaded && id !== this.#replacement);
        this.#replacement = undefined;
        for (const file of replaced) this.#drop(file);
      }
      const [files, before] = [this.files, this.#drawn];
      this.#drawn = new Map(files.map((file) => [file.id, file]));
      const changed = files.filter((file) => file !== before.get(file.id));
      const gone = [...before.values()].filter(({ id }) => !this.#drawn.has(id));
      const changes = changed
        .map((file) => ({ file, was: before.get(file.id) }))
        .filter(({ file, was }) => file.state !== was?.state);
      try {
        if (changes.length || gone.length) this.#updateForm();
        this.#view.drawRows(changed, gone, this.#text);
        this.#tellNews(changes, files, this.#text);
      } catch (error) {
        // From the app's wording. The uploader would hide it.
        reportError(error);
      }
      if (keysOf([...changed, ...gone]).length) this.dispatchEvent(new Event("change", { bubbles: true }));
      for (const { file } of changes) if (!isUnfinished(file)) this.#emit(file.uploaded ? "uploaded" : "failed", file);
    }

    #updateForm(): void {
      const state = { text: this.#text, customMessage: this.#customMessage, anchor: this.#view.zone };
      updateField(this.#host, this.#internals, state);
    }
  }
  defineSettings(S3Upload.prototype);
  return S3Upload;
}

function keysOf(files: UploaderFile[]): string[] {
  return files.flatMap(({ uploaded }) => uploaded?.key ?? []);
}

function isList(given: unknown): given is Iterable<File> {
  return Symbol.iterator in Object(given);
}
