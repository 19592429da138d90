import { createUploader } from "s3-seam/client";
import { directUploadHandler, formUploadHandler } from "s3-seam/server";
import { expect, test } from "vitest";
import { testPolicy } from "../server/policy.mjs";

const LISTS = [["image/*"], ["*/*"], [".csv", ".dwg"], ["text/csv"], ["image/svg+xml", "audio/*"], ["application/*"]];
const NAMES = ["a.png", "A.JPG ", "a.csv", "a.svg", "a.dwg", "a.tga", "a.exe", "a.m4a", "a.html", "README", ".env", ""];
const TYPES = ["", "image/png", "image/pjpeg", "text/html", "application/vnd.ms-excel", "application/octet-stream"];

const headers = { Authorization: "alice" };
const shown = (error) => error && { code: error.code, message: error.message, refusal: error.refusal };

function refusalsInBrowser(limits, files) {
  const uploader = createUploader({ endpoint: "/api", autoStart: false, ...limits });
  uploader.add(files);
  return uploader.getSnapshot().files.map(({ error }) => shown(error));
}

test.each(LISTS.map((list) => [list]))("with %j, a file is refused only as the server would", async (list) => {
  const limits = { allowedContentTypes: list, maxBytes: 1024 };
  const handler = directUploadHandler(testPolicy(limits).policy);
  const files = NAMES.flatMap((name) =>
    TYPES.flatMap((type) => [1024, 2048].map((size) => new File([new Uint8Array(size)], name, { type }))),
  );
  for (const [index, refusal] of refusalsInBrowser(limits, files).entries()) {
    const { name, type, size } = files[index];
    const body = JSON.stringify({ filename: name || "file", contentType: type || undefined, size });
    const init = { method: "POST", headers: { ...headers, "Content-Type": "application/json" }, body };
    const { error } = await (await handler(new Request("http://app/api/start", init))).json();
    // Only the server can tell these extensions' types.
    const isForServer = /dwg|tga|exe|env/.test(name) && /^$|octet/.test(type);
    if (isForServer) expect(refusal?.refusal.reason, body).toBe(size > 1024 ? "size" : undefined);
    else expect(refusal, body).toEqual(shown(error));
  }
});

test.each([1, 2])("the file after %i is refused in the words of a form's handler", async (maxFiles) => {
  const files = ["a", "b", "c"].map((name) => new File([name], `${name}.txt`, { type: "text/plain" }));
  const body = new FormData();
  for (const file of files) body.append("file", file);
  const handler = formUploadHandler(testPolicy({ maxFiles }).policy);
  const { error } = await (await handler(new Request("http://app/api", { method: "POST", headers, body }))).json();
  expect(refusalsInBrowser({ maxFiles }, files)[maxFiles]).toEqual(shown(error));
});
