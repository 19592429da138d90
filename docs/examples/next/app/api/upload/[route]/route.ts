import { directUploadHandler } from "s3-seam/server";
import { s3Store } from "s3-seam/stores";
import { z } from "zod";
import { addPhoto, currentUser, mayEdit } from "@/lib/data";

export const POST = directUploadHandler({
  store: s3Store(),
  secret: process.env.UPLOAD_SECRET,
  basePath: "/api/upload",
  prefix: "posts/photos",
  allowedContentTypes: ["image/*"],
  maxBytes: 50_000_000,
  input: z.object({ postId: z.string() }),
  async authorize(_request, _action, { input }) {
    const user = await currentUser();
    return user && (mayEdit(user, input.postId) ? { scope: user.id } : { refuse: "You cannot edit this post." });
  },
  onComplete: ({ key, filename, input }) => ({ id: addPhoto({ key, filename, postId: input.postId }) }),
  sendResult: true,
});
