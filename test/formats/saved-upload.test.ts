import { uploadFile } from "s3-seam/client";
import { expect, test } from "vitest";
import { mapStorage } from "../client/fixture.mjs";
import { endpoint, file, name, value } from "../fixtures/formats/saved-upload-1.json";
import withInput from "../fixtures/formats/saved-upload-1-input.json";

test.each([{ name, input: undefined }, withInput])(
  "a browser's note of format 1 is resumed, with the input $input",
  async ({ name, input }) => {
    const targets = [2, 3].map((partNumber) => ({ partNumber, uploadUrl: "part", headers: {}, expiresInSec: 900 }));
    const replies = { status: { state: "open" }, sign: { targets }, part: {}, complete: { key: "k" } };
    const calls = [];
    async function fetch(url, { body }) {
      const route = url.split("/").pop();
      calls.push([route, route === "part" ? await body.text() : JSON.parse(body)]);
      return Response.json(replies[route], { headers: { ETag: '"new"' } });
    }
    const storage = mapStorage(new Map([[name, JSON.stringify(value)]]));
    await uploadFile(new File([file.text], file.name, { type: file.type }), {
      endpoint,
      storage,
      fetch,
      input,
      concurrency: 1,
    });
    const { token } = value;
    const parts = ['"one"', '"new"', '"new"'].map((etag, index) => ({ partNumber: index + 1, etag }));
    expect(calls).toEqual([
      ["status", { token }],
      ["sign", { token, partNumbers: [2, 3] }],
      ["part", "second.."],
      ["part", "third"],
      ["complete", { token, parts }],
    ]);
  },
);
