import { headObject } from "s3-seam";
import { directUploadHandler } from "s3-seam/server";
import { s3Store } from "s3-seam/stores";

type Env = { UPLOAD_SECRET?: string };

export default {
  async fetch(request: Request, env: Env): Promise<Response> {
    // Put your own sign-in check here. As it stands, anyone can upload.
    const user = "guest";
    if (request.method === "POST" && new URL(request.url).pathname === "/reports") return report(request, env, user);
    return directUploadHandler({
      store: s3Store({ env }),
      secret: env.UPLOAD_SECRET,
      basePath: "/upload",
      prefix: "reports",
      allowedContentTypes: ["image/*", ".pdf"],
      maxBytes: 50_000_000,
      authorize: () => ({ scope: user }),
    })(request);
  },
};

async function report(request: Request, env: Env, user: string): Promise<Response> {
  const form = await request.formData();
  const files = [];
  for (const key of form.getAll("files").map(String)) {
    // A form can send any text, so check that each key is this user's and that its file exists.
    const file = key.startsWith(`reports/${user}/`) && (await headObject(key, { env }));
    if (!file) return new Response("A file is missing. Upload it again.", { status: 400 });
    files.push({ key, size: file.size });
  }
  return Response.json({ title: form.get("title"), files });
}
