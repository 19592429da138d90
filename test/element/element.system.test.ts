import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { describe, expect, test } from "vitest";
import { useChromium } from "../client/browser.mjs";
import { until } from "../client/fixture.mjs";
import { accessibilityFaults } from "../tooling/axe.mjs";
import { scratchFolder } from "../tooling/scratch.mjs";
import { field, file, openElement } from "./fixture.mjs";

const openPage = await useChromium();
const open = async (body?, options?) => openElement(await openPage(), body, options);

const submitted = () => new FormData(document.forms[0]).getAll("keys");
const focused = () => el.shadowRoot.activeElement?.ariaLabel ?? el.shadowRoot.activeElement?.textContent;
const unavailable = (route) => (route === "start" ? new Response("", { status: 503 }) : undefined);
const withoutRetries = () => void Object.assign(el, { options: { retry: false } });

/** Drags as the system does, so that folders are real. */
async function drag(page, selector, data, types = ["dragEnter", "dragOver", "drop"]) {
  const session = await page.context().newCDPSession(page);
  const { x, y } = await page.locator(selector).first().boundingBox();
  for (const type of types) {
    await session.send("Input.dispatchDragEvent", {
      type,
      x: x + 9,
      y: y + 9,
      data: { items: [], dragOperationsMask: 1, ...data },
    });
  }
}

function filesOnDisk(...names) {
  const folder = scratchFolder();
  for (const name of names) {
    mkdirSync(join(folder, name, ".."), { recursive: true });
    writeFileSync(join(folder, name), "hello");
  }
  return (...paths) => ({ files: paths.map((path) => join(folder, path)) });
}

describe("in a form", () => {
  test("it gives its keys, is invalid while it is empty or busy, and is reset", async () => {
    const { page, choose, holdParts, rows, read, button, completed } = await open(field("multiple required"));
    const validity = () => [el.form.checkValidity(), el.validity.valueMissing, el.validationMessage];
    await read(validity).toEqual([false, true, "Choose a file to upload."]);
    await choose(file("a.bin"));
    await read(validity).toEqual([true, false, ""]);

    const { release, untilHeld } = holdParts();
    await choose(file("b.bin"));
    await untilHeld();
    await button("Pause b.bin").click();
    await read(validity).toEqual([false, false, "Wait until the uploads finish, or cancel them."]);
    release();
    await button("Resume b.bin").click();
    await read(validity).toEqual([true, false, ""]);
    await read(submitted).toEqual(completed.map(({ key }) => key));

    await button("Remove a.bin").click();
    await page.evaluate(() => el.setAttribute("name", "other"));
    await read(() => [...new FormData(el.form)]).toEqual([["other", completed[1].key]]);
    await page.evaluate(() => el.setCustomValidity("No."));
    await read(validity).toEqual([false, false, "No."]);
    await page.evaluate(() => [el.setCustomValidity(""), el.form.reset(), el.reportValidity()]);
    await rows().toEqual([]);
    await read(focused).toContain("Drop files here");
    await read(() => events.join()).toBe("change,uploaded a.bin,change,uploaded b.bin,change,removed a.bin,change");
  });

  test("its label names it and opens the picker, and a disabled fieldset closes every way in", async () => {
    const { page, rows, read, button } = await open();
    const [chooser] = await Promise.all([page.waitForEvent("filechooser"), page.getByText("Photos").click()]);
    await chooser.setFiles(file("a.bin"));
    await rows().toEqual(["a.bin done"]);
    const { nodes } = await (await page.context().newCDPSession(page)).send("Accessibility.getFullAXTree");
    expect(nodes.map(({ role, name }) => `${role?.value} ${name?.value}`)).toContain("group Photos");

    await page.evaluate(() => document.querySelector("fieldset").toggleAttribute("disabled"));
    await drag(page, "[part~=zone]", filesOnDisk("b.txt")("b.txt"));
    expect([await button("Remove a.bin").isDisabled(), await page.locator("[part~=zone]").isDisabled()]).toEqual([
      true,
      true,
    ]);
    await read(submitted).toEqual([]);
    await page.evaluate(() => document.querySelector("fieldset").toggleAttribute("disabled"));
    await read(submitted).toHaveLength(1);
    await rows().toEqual(["a.bin done"]);
    expect(await button("Remove a.bin").isDisabled()).toBe(false);
  });

  test("inside a label, a row's button does not open the picker", async () => {
    const { page, choose, button, rows, read } = await open(
      '<label>Photo <s3-upload endpoint="/api"></s3-upload></label>',
    );
    await choose(file("a.bin"));
    await rows().toEqual(["a.bin done"]);
    await page.evaluate(() =>
      el.shadowRoot.querySelector("input").addEventListener("click", () => events.push("picker")),
    );
    await button("Remove a.bin").click();
    await Promise.all([page.waitForEvent("filechooser"), page.locator("[part~=zone]").click()]);
    await read(() => events.slice(-2)).toEqual(["removed a.bin", "picker"]);
  });

  test("without multiple, a good file replaces the last, and a refused one or several do not", async () => {
    const { page, choose, rows, read } = await open(field('max-bytes="100"'));
    await choose(file("a.bin"));
    await rows().toEqual(["a.bin done"]);
    await choose(file("large.bin", 101));
    await drag(page, "[part~=zone]", filesOnDisk("x.txt", "y.txt")("x.txt", "y.txt"));
    await page.locator("[part=notice]", { hasText: "Choose only one file." }).waitFor();
    await rows().toEqual(["a.bin done", "large.bin failed"]);
    await choose(file("b.bin"));
    await rows().toEqual(["b.bin done"]);
    await read(submitted).toEqual([expect.stringMatching(/b\.bin$/)]);
    await read(() => events).toContain("removed a.bin");
  });
});

describe("settings", () => {
  test("properties from before the upgrade hold, under another tag too, and defining twice is harmless", async () => {
    const seen = [];
    const { page, choose, rows, read } = await open('<my-files endpoint="/wrong"></my-files>', {
      isDefined: false,
      input: (value) => value,
      authorize: ({ headers }, _action, { input }) =>
        seen.push(`${headers.get("x-user")} ${input.post}`) && { scope: "u" },
      onComplete: ({ input }) => ({ row: input.post }),
      sendResult: true,
    });
    await page.evaluate(() => {
      Object.assign(el, {
        endpoint: "/api",
        multiple: true,
        input: { post: 1 },
        headers: { "x-user": "ann" },
        text: { done: "Fertig" },
      });
      for (const tag of ["my-files", "my-files", undefined]) seam.defineUploadElement(tag);
    });
    await choose(file("a.bin"));
    await page.getByText("Fertig").waitFor();
    await page.evaluate(() => {
      Object.assign(el, { input: undefined, headers: async () => ({ "x-user": "bob" }) });
      el.setAttribute("input", '{"post":2}');
    });
    await choose(file("b.bin"));
    await rows().toEqual(["a.bin done", "b.bin done"]);
    expect([...new Set(seen)]).toEqual(["ann 1", "bob 2"]);
    await read(() => el.files.map(({ uploaded }) => uploaded.result.row)).toEqual([1, 2]);
    // Frameworks ask this before they set a property.
    await read(() =>
      ["input", "headers", "options", "text"].filter((name) => !(name in document.createElement("s3-upload"))),
    ).toEqual([]);
    const taken = page.evaluate(() => [
      customElements.define("x-y", class extends HTMLElement {}),
      seam.defineUploadElement("x-y"),
    ]);
    await expect(taken).rejects.toThrow("another element's name");
  });

  test("limits refuse a file before it is sent, with no Retry, and a change holds for the next file", async () => {
    const { page, choose, rows, read, server, button } = await open(
      field('multiple accept=".bin, image/*" max-bytes="100" max-files="2"'),
    );
    await page.getByText("BIN, images · at most 2 files · up to 100 bytes").waitFor();
    await choose(file("a.txt", 1, "text/plain"), file("b.bin", 101), file("c.bin"), file("d.bin"), file("e.bin"));
    await rows().toEqual(["a.txt failed", "b.bin failed", "c.bin done", "d.bin done", "e.bin failed"]);
    await read(() => el.files.flatMap(({ error }) => error?.refusal.reason ?? [])).toEqual(["type", "size", "count"]);
    expect([
      server.routes.filter((route) => route === "start").length,
      await page.getByRole("button", { name: "Retry" }).count(),
    ]).toEqual([2, 0]);

    await page.evaluate(() => void Object.assign(el, { accept: "text/plain", maxBytes: undefined }));
    await choose(file("f.txt", 200, "text/plain"));
    await read(() => [el.keys.length, el.validationMessage]).toEqual([3, "There are too many files. The limit is 2."]);
    await button("Remove f.txt").click();
    await read(() => [el.files.length, el.checkValidity()]).toEqual([5, true]);
  });

  test.each([
    ['endpoint=""', "needs an endpoint"],
    ['endpoint="/api" max-bytes="10MB"', 'max-bytes must be a number. Got "10MB".'],
    ['endpoint="/api" input="post=7"', "must be JSON"],
  ])("%s is shown and reported, and nothing is sent", async (attributes, message) => {
    const { page, choose, server, faults } = await open(`<s3-upload ${attributes}></s3-upload>`);
    await choose(file("a.bin"));
    await page.locator("[part=notice]", { hasText: message }).waitFor();
    await until(() => expect(faults).toEqual([expect.stringContaining(message)]));
    faults.length = 0;
    expect(server.routes).toEqual([]);
  });

  test("every word can be replaced, a refusal's too, and a file's name stays text", async () => {
    const { page, choose, rows, read } = await open(field('multiple max-bytes="100"'));
    const name = '<img src=x onerror="alert(1)">.bin';
    await choose(file(name), file("b.bin", 101));
    await rows().toEqual([`${name} done`, "b.bin failed"]);
    await page.evaluate(() => {
      el.text = {
        ...{ prompt: "Ablegen", hint: "", remove: "Weg", done: "Fertig", size: (bytes) => `${bytes} Byte` },
        buttonName: (action, filename) => `${filename}: ${action}`,
        error: ({ refusal }) => (refusal?.reason === "size" ? `Höchstens ${refusal.maxBytes}` : undefined),
      };
    });
    await read(() => el.shadowRoot.firstChild.textContent).toBe(
      `Ablegen BIN${name}Fertig · 10 ByteWegBINb.binHöchstens 100Weg`,
    );
    expect([await page.getByLabel("b.bin: Weg").count(), await page.locator("img").count()]).toEqual([1, 0]);
    await expect(page.evaluate(() => (el.text = { puase: "" }))).rejects.toThrow('text has no "puase"');
    await expect(page.evaluate(() => (el.text = { pause: () => "" }))).rejects.toThrow("text.pause must be a string");
  });
});

describe("ways in", () => {
  test("a dropped folder gives its files but the hidden ones, past the first hundred too", async () => {
    const { page, read } = await open(field('multiple max-bytes="1"'));
    const names = Array.from({ length: 105 }, (_, index) => `${index}.txt`);
    const paths = filesOnDisk(
      "one.txt",
      "d/sub/deep.txt",
      "d/.DS_Store",
      "e/.git/config",
      ...names.map((name) => `d/${name}`),
    );
    await drag(page, "[part~=zone]", paths("e"), ["dragEnter", "dragOver"]);
    await page.locator("[part~=over]").waitFor();
    await drag(page, "[part~=zone]", paths("e"));
    await page.locator("[part=notice]", { hasText: "no files" }).waitFor();
    await drag(page, "[part~=zone]", paths("one.txt", "d"));
    await read(() => el.files.map(({ name }) => name)).toEqual(["one.txt", ...names, "deep.txt"]);
    expect([await page.locator("[part~=over]").count(), await page.locator("[part=notice]").isVisible()]).toEqual([
      0,
      false,
    ]);
  });

  test("dragged text is left alone, and whole-page takes only what is not aimed at another element", async () => {
    const { page, rows, read } = await open(
      `${field("multiple whole-page")}<s3-upload id="other" endpoint="/api"></s3-upload>`,
    );
    await drag(page, "[part~=zone]", { items: [{ mimeType: "text/plain", data: "words" }] }, ["dragEnter", "dragOver"]);
    expect(await page.locator("[part~=over]").count()).toBe(0);
    await drag(page, "textarea", { items: [{ mimeType: "text/plain", data: "words" }] });
    await read(() => document.querySelector("textarea").value).toBe("words");
    const paths = filesOnDisk("a.txt", "b.txt");
    await drag(page, "#other", paths("b.txt"));
    await drag(page, "h1", paths("a.txt"));
    await read(() => other.keys).toEqual([expect.stringMatching(/b\.txt$/)]);
    await rows().toEqual(["a.txt done"]);
  });

  test("a pasted picture is taken while it has the focus, and with whole-page unless a field wants the text", async () => {
    const { page, rows, read } = await open();
    await page.context().grantPermissions(["clipboard-read", "clipboard-write"]);
    async function paste(selector, text?) {
      await page.evaluate(async (text) => {
        const canvas = new OffscreenCanvas(4, 4);
        canvas.getContext("2d");
        await navigator.clipboard.write([
          new ClipboardItem({ "image/png": canvas.convertToBlob(), ...(text && { "text/plain": text }) }),
        ]);
      }, text);
      await page.locator(selector).focus();
      await page.keyboard.press("ControlOrMeta+V");
    }
    await paste("textarea");
    await paste("s3-upload");
    await rows().toEqual(["image.png done"]);
    await page.evaluate(() => el.toggleAttribute("whole-page"));
    await paste("textarea", "words");
    await paste("textarea");
    await rows().toEqual(["image.png done", "image.png done"]);
    await read(() => document.querySelector("textarea").value).toBe("words");
  });
});

describe("uploads", () => {
  test("a picture gets a thumbnail, and a broken one keeps its extension", async () => {
    const { choose, read } = await open();
    const buffer = await sharp({ create: { width: 30, height: 9, channels: 3, background: "#f00" } })
      .png()
      .toBuffer();
    await choose(file("broken.png", 50, "image/png"), { name: "red.png", mimeType: "image/png", buffer });
    const previews = () =>
      [...el.shadowRoot.querySelectorAll("[part=preview]")].map(
        ({ firstChild: shown }) => shown.data ?? shown.getContext("2d").getImageData(0, 0, 1, 1).data.join(),
      );
    await read(previews).toEqual(["PNG", "255,0,0,255"]);
  });

  test("Retry is offered after an outage and not after the server's refusal", async () => {
    const { page, choose, rows, server, button } = await open();
    await page.evaluate(withoutRetries);
    await choose(file("a.html", 5, "text/html"));
    await rows().toEqual(["a.html failed"]);
    server.before = unavailable;
    await choose(file("b.bin"));
    await rows().toEqual(["a.html failed", "b.bin failed"]);
    await page.getByRole("listitem").getByText("The server is not available.").waitFor();
    expect(await button("Retry a.html").count()).toBe(0);
    server.before = () => {};
    await button("Retry b.bin").click();
    await rows().toEqual(["a.html failed", "b.bin done"]);
  });

  test("after a reload the same file goes on, and a cancelled one leaves nothing", async () => {
    const { page, choose, rows, read, server, holdParts, button, storedKeys } = await open();
    const { release, untilHeld } = holdParts(3);
    await page.evaluate(() => void Object.assign(el, { options: { concurrency: 1 } }));
    await choose(file("a.bin", 5000));
    await untilHeld();
    await read(() => el.shadowRoot.querySelector("progress").value).toBeGreaterThanOrEqual(0.6);
    await page.reload();
    release();
    server.routes.length = 0;
    await choose(file("a.bin", 5000));
    await rows().toEqual(["a.bin done"]);
    expect(server.routes.filter((route) => /start|part/.test(route))).toEqual(["part", "part"]);

    const held = holdParts();
    await choose(file("b.bin", 5000));
    await held.untilHeld();
    await button("Cancel b.bin").click();
    await until(async () => expect(await storedKeys()).toEqual([expect.stringMatching(/a\.bin$/)]));
  });

  test("it goes on while it is moved, to another document too, and takes a drop once", async () => {
    const { page, choose, rows, read, holdParts } = await open(
      `${field()}<form id="second"></form><iframe title="x"></iframe>`,
    );
    const { release, untilHeld } = holdParts();
    await choose(file("a.bin"));
    await untilHeld();
    await page.evaluate(() => el.remove());
    release();
    await rows().toEqual(["a.bin done"]);
    await page.evaluate(() => [document.body.append(el), second.append(el)]);
    await drag(page, "[part~=zone]", filesOnDisk("b.txt")("b.txt"));
    await rows().toEqual(["a.bin done", "b.txt done"]);
    await read(() => new FormData(second).getAll("keys")).toHaveLength(2);
    await page.evaluate(() => frames[0].document.body.append(el));
    await read(() => getComputedStyle(el).display).toBe("block");
  });
});

describe("by keyboard and screen reader", () => {
  test("the focus stays in the list as buttons change and rows go", async () => {
    const { page, rows, read, holdParts } = await open();
    const { release } = holdParts();
    await page.keyboard.press("Tab");
    await read(focused).toContain("Drop files here");
    page.on("filechooser", (chooser) => chooser.setFiles([file("a.bin"), file("b.bin")]));
    await rows().toEqual([]);
    await page.keyboard.press("Enter");
    await rows().toEqual(["a.bin uploading", "b.bin uploading"]);
    const press = async (...keys) => {
      for (const key of keys) await page.keyboard.press(key);
    };
    await press("Tab", "Space");
    await read(focused).toBe("Resume a.bin");
    await press("Enter");
    await read(focused).toBe("Pause a.bin");
    release();
    await rows().toEqual(["a.bin done", "b.bin done"]);
    await read(focused).toContain("a.binUploaded");
    await press("Enter", "Tab");
    await read(focused).toBe("Remove a.bin");
    await press("Enter");
    await read(focused).toContain("b.binUploaded");
    await press("Tab", "Enter");
    await read(focused).toContain("Drop files here");
  });

  test("many files make a message at the start and one at the end", async () => {
    const { page, choose, read, holdParts } = await open(field('multiple max-bytes="5000"'));
    await page.evaluate(() => {
      const region = el.shadowRoot.querySelector("[role=status]");
      window.said = [];
      new MutationObserver(() => said.push(region.textContent)).observe(region, { childList: true });
    });
    const { release } = holdParts();
    await choose(...Array.from({ length: 8 }, (_, index) => file(`${index}.bin`, 2500)), file("x.bin", 6000));
    await read(() => said).toHaveLength(1);
    release();
    await read(() => said).toEqual([
      "Uploading 8 files. x.bin failed. This file is 6 kB. The limit is 5 kB.",
      "Uploaded 8 files.",
    ]);
  });

  test("it can be read on a dark, narrow, right-to-left page, takes styles, and shows progress in forced colours", async () => {
    const { page, choose, rows, read, holdParts } = await open(field('multiple max-bytes="100"'));
    await page.setViewportSize({ width: 320, height: 900 });
    await choose(file("done.bin"));
    await rows().toEqual(["done.bin done"]);
    holdParts();
    await choose(file(`${"long".repeat(30)}.bin`), file("large.bin", 101));
    await rows().toContain("large.bin failed");
    expect(await accessibilityFaults(page)).toEqual([]);
    // With no `color-scheme`.
    await page.evaluate(() => {
      document.dir = "rtl";
      Object.assign(document.documentElement.style, { background: "#111", color: "#eee" });
    });
    expect(await accessibilityFaults(page)).toEqual([]);
    await read(() => document.documentElement.scrollWidth).toBe(320);

    const style = ([part, name]) => getComputedStyle(el.shadowRoot.querySelector(`[part~=${part}]`))[name];
    await read(style, ["zone", "transitionDuration"]).toBe("0s");
    await page.evaluate(() => {
      document.adoptedStyleSheets = [new CSSStyleSheet()];
      document.adoptedStyleSheets[0].replaceSync(
        "main { --s3-upload-accent: rgb(1, 2, 3) } ::part(file failed) { opacity: 0.5 }",
      );
    });
    await read(style, ["icon", "stroke"]).toBe("rgb(1, 2, 3)");
    await read(style, ["failed", "opacity"]).toBe("0.5");
    await page.emulateMedia({ forcedColors: "active" });
    await read(style, ["progress", "borderTopWidth"]).toBe("1px");
  });
});

describe("slips of the hand, and of frameworks", () => {
  test("a stored file stays when the server refuses its replacement", async () => {
    const { choose, rows, read } = await open(field(""), { maxBytes: 100 });
    await choose(file("a.bin"));
    await rows().toEqual(["a.bin done"]);
    await choose(file("large.bin", 101));
    await rows().toEqual(["a.bin done", "large.bin failed"]);
    await read(submitted).toEqual([expect.stringMatching(/a\.bin$/)]);
    await read(() => events.join()).toBe("change,uploaded a.bin,failed large.bin");
    await choose(file("b.bin"));
    await rows().toEqual(["b.bin done"]);
    await read(() => events.slice(3).join()).toBe("removed large.bin,removed a.bin,change,uploaded b.bin");
  });

  test("a double click removes one file, and one that is completing cannot be cancelled", async () => {
    const { choose, rows, button, server } = await open();
    await choose(file("a.bin"), file("b.bin"));
    await rows().toEqual(["a.bin done", "b.bin done"]);
    await button("Remove a.bin").dblclick();
    const { promise, resolve } = Promise.withResolvers();
    server.before = (route) => (route === "complete" ? promise : undefined);
    await choose(file("c.bin"));
    await rows().toEqual(["b.bin done", "c.bin completing"]);
    await button("Cancel c.bin").click({ force: true });
    resolve();
    await rows().toEqual(["b.bin done", "c.bin done"]);
  });

  test("a paste stays with the field that has the focus, wherever the pointer is", async () => {
    const { page, read } = await open();
    const paste = () => {
      const clipboardData = new DataTransfer();
      clipboardData.items.add(new File(["a"], "a.bin"));
      const init = { clipboardData, bubbles: true, cancelable: true };
      return document.activeElement.dispatchEvent(new ClipboardEvent("paste", init));
    };
    await page.getByLabel("Note").focus();
    await page.locator("[part~=zone]").hover();
    expect(await page.evaluate(paste)).toBe(true);
    await page.getByLabel("Note").blur();
    expect(await page.evaluate(paste)).toBe(false);
    await read(() => el.keys.length).toBe(1);
  });

  test("JSON in the input property is read, a later fetch is used, and a bare word in accept limits nothing", async () => {
    const { page, choose, rows, read, completed } = await open(field('multiple accept="*"'), {
      input: (value) => value,
    });
    for (const name of ["a", "b"]) {
      await page.evaluate((name) => {
        el.input = '{"postId":"7"}';
        el.options = { fetch: (...args) => Object.assign(window, { sentBy: name }).fetch(...args) };
      }, name);
      await choose(file(`${name}\u202e.bin`));
      await read(() => [el.keys.length, sentBy]).toEqual([name === "a" ? 1 : 2, name]);
    }
    await rows().toEqual(["a.bin done", "b.bin done"]);
    expect(completed.map(({ input }) => input)).toEqual([{ postId: "7" }, { postId: "7" }]);
  });
});
