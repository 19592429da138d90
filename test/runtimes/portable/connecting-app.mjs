import { createTarget, putObject } from "s3-seam";

/** Writes to the endpoint in the request's body, and answers with the error. */
export default {
  async fetch(request) {
    const credentials = { accessKeyId: "id", secretAccessKey: "secret" };
    const target = createTarget({ endpoint: await request.text(), bucket: "files", credentials });
    return Response.json(await putObject("k", "x", { target, retry: false }).catch((error) => error.toJSON()));
  },
};
