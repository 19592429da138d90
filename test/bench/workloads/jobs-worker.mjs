import { imagesBindingEngine, mediaLibrary } from "s3-seam/media";
import { memoryStore, s3Store, syncStores } from "s3-seam/stores";

const store = memoryStore();

export default {
  async fetch(request, env) {
    const { pathname } = new URL(request.url);
    if (pathname === "/sync") {
      const options = await request.json();
      return Response.json(await syncStores(s3Store({ env }), s3Store({ env, access: "public" }), options));
    }
    const library = mediaLibrary({ store, prefix: "media", engines: [imagesBindingEngine(env.IMAGES)] });
    const bytes = await request.bytes();
    const { id } = pathname === "/insert" ? await library.insert(bytes) : (await library.query(bytes))[0].entry;
    return Response.json(id);
  },
};
