import { getSignedDownloadUrl, objectExists, S3SeamError } from "s3-seam";
import { directUploadHandler } from "s3-seam/server";
import { s3Store } from "s3-seam/stores";

// STAND-IN: everyone is "guest". Put your own sign-in check here, and return null for a stranger.
const userOf = (_request: Request): string | null => "guest";

const upload = directUploadHandler({
  store: s3Store(),
  secret: Deno.env.get("UPLOAD_SECRET"),
  basePath: "/upload",
  prefix: "photos",
  allowedContentTypes: ["image/*"],
  maxBytes: 50_000_000,
  authorize(request) {
    const user = userOf(request);
    return user ? { scope: user } : null;
  },
});

async function show(request: Request): Promise<Response> {
  const user = userOf(request);
  if (!user) return new Response("Sign in first.", { status: 401 });
  let html = "<!doctype html><title>Photos</title>";
  for (const key of (await request.formData()).getAll("photos").map(String)) {
    if (!(await isOwnPhoto(key, user))) return new Response("No such photo.", { status: 400 });
    html += `<img src="${await getSignedDownloadUrl(key)}" alt="Your photo" height="240">`;
  }
  return reply(html, "text/html");
}

/** A form can send any text, so check that the key is this user's and that its file exists. */
async function isOwnPhoto(key: string, user: string): Promise<boolean> {
  try {
    return key.startsWith(`photos/${user}/`) && (await objectExists(key));
  } catch (error) {
    if (error instanceof S3SeamError && error.code === "STORAGE_INVALID_KEY") return false;
    throw error;
  }
}

const reply = (text: string, type: string) => new Response(text, { headers: { "Content-Type": type } });

export default {
  async fetch(request: Request): Promise<Response> {
    const { pathname } = new URL(request.url);
    if (pathname === "/") return reply(await Deno.readTextFile("public/index.html"), "text/html");
    if (pathname === "/page.js") return reply(await Deno.readTextFile("public/page.js"), "text/javascript");
    if (pathname === "/photos" && request.method === "POST") return show(request);
    return upload(request);
  },
};
