import { getSignedDownloadUrl, objectExists, S3SeamError } from "s3-seam";
import { directUploadHandler } from "s3-seam/server";
import { s3Store } from "s3-seam/stores";

type Env = { UPLOAD_SECRET?: string };
type Context = { waitUntil(promise: Promise<unknown>): void };

export default {
  async fetch(request: Request, env: Env, ctx: Context): Promise<Response> {
    // STAND-IN: everyone is "guest". Put your own sign-in check here.
    const user = "guest";
    if (request.method === "POST" && new URL(request.url).pathname === "/photos") return show(request, env, user);

    const upload = directUploadHandler({
      store: s3Store({ env }),
      secret: env.UPLOAD_SECRET,
      basePath: "/upload",
      prefix: "photos",
      allowedContentTypes: ["image/*"],
      maxBytes: 50_000_000,
      authorize: () => ({ scope: user }),
    });
    const response = upload(request);
    // This lets the handler finish its checks if the browser hangs up.
    ctx.waitUntil(response);
    return response;
  },
};

async function show(request: Request, env: Env, user: string): Promise<Response> {
  let html = "<!doctype html><title>Photos</title>";
  for (const key of (await request.formData()).getAll("photos").map(String)) {
    if (!(await isOwnPhoto(key, user, env))) return new Response("No such photo.", { status: 400 });
    html += `<img src="${await getSignedDownloadUrl(key, { env })}" alt="Your photo" height="240">`;
  }
  return new Response(html, { headers: { "Content-Type": "text/html" } });
}

/** A form can send any text, so check that the key is this user's and that its file exists. */
async function isOwnPhoto(key: string, user: string, env: Env): Promise<boolean> {
  try {
    return key.startsWith(`photos/${user}/`) && (await objectExists(key, { env }));
  } catch (error) {
    if (error instanceof S3SeamError && error.code === "STORAGE_INVALID_KEY") return false;
    throw error;
  }
}
