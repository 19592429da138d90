import { putObject, S3SeamError, serveObject } from "s3-seam";
import { signedInUser } from "./signed-in-user.ts";

type Context = { waitUntil(promise: Promise<unknown>): void };

export default {
  async fetch(request: Request, env: { API_TOKEN?: string }, ctx: Context): Promise<Response> {
    const user = await signedInUser(request, env.API_TOKEN);
    if (!user) return new Response("Sign in first.", { status: 401 });
    const name = /^\/videos\/([\w-]{1,100}\.mp4)$/.exec(new URL(request.url).pathname)?.[1];
    if (!name) return new Response("Not found.", { status: 404 });
    const key = `videos/${user}/${name}`;

    if (request.method !== "PUT") return serveObject(key, request, { env });
    const storing = putObject(key, request, { env, contentType: "video/mp4", maxBytes: 20_000_000 });
    // This lets the upload clean up after a client that hangs up.
    ctx.waitUntil(storing.catch(() => {}));
    try {
      return Response.json(await storing, { status: 201 });
    } catch (error) {
      if (!(error instanceof S3SeamError) || error.code !== "STORAGE_OBJECT_TOO_LARGE") throw error;
      return new Response(error.message, { status: 413 });
    }
  },
};
