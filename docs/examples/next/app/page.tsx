import { connection } from "next/server";
import { getSignedDownloadUrl } from "s3-seam";
import { allPhotos, posts } from "@/lib/data";
import { AddPhotos } from "./add-photos";

async function Photo({ photo }: { photo: { key: string; filename: string } }) {
  const url = await getSignedDownloadUrl(photo.key, { stableForSec: 3600 });
  return <img src={url} alt={photo.filename} height={120} style={{ marginRight: 8 }} />;
}

export default async function Page() {
  // Presigned URLs expire, so the page is rendered for each request and not by the build.
  await connection();
  const photos = allPhotos();
  return posts.map((post) => (
    <section key={post.id} aria-label={post.title}>
      <h2>{post.title}</h2>
      {photos.map((photo) => photo.postId === post.id && <Photo key={photo.id} photo={photo} />)}
      <AddPhotos postId={post.id} />
    </section>
  ));
}
