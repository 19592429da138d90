import { uploadFile } from "s3-seam/client";
import { directUploadHandler } from "s3-seam/server";
import { expect, test } from "vitest";
import { testPolicy } from "../server/policy.mjs";
import { serve } from "./fixture.mjs";

test.each([
  ["/shop", "/api"],
  ["/shop/api", "/"],
])("parts reach the handler through a proxy that strips %s, and does not say so", async (stripped, basePath) => {
  const { policy } = testPolicy({ basePath });
  const handler = directUploadHandler(policy);
  const origin = await serve(async (request) =>
    request.url.includes(stripped)
      ? handler(new Request(request.url.replace(stripped, ""), request))
      : new Response(null, { status: 404 }),
  );
  const options = { endpoint: `${origin}/shop/api`, headers: { authorization: "ann" } };
  const { key } = await uploadFile(new File(["hello"], "a.txt"), options);
  expect(await (await policy.store.get(key)).text()).toBe("hello");
});
