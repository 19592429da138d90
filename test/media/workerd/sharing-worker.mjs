// Requests that meet in one isolate. An engine's first call for a width ends only once /open has been asked for it.
import { mediaHandler, mediaLibrary, transformMedia } from "s3-seam/media";
import { memoryStore } from "s3-seam/stores";

const GIF = "GIF89a\x01\0\x01\0\0\0\0;";
const store = memoryStore();
const state = { arrived: 0, runs: {}, opened: [] };
const until = async (isSo) => {
  while (!isSo()) await new Promise((resolve) => setTimeout(resolve, 5));
};

async function transform(_, { width, height }) {
  state.runs[width] = (state.runs[width] ?? 0) + 1;
  if (state.runs[width] === 1) await until(() => state.opened.includes(width));
  const bytes = new TextEncoder().encode(`width ${width}`);
  return { body: height ? new Response(bytes).body : bytes, contentType: "image/gif", extension: "gif" };
}
const settings = { store, engines: [{ name: "held", kinds: ["image"], transform }], limits: { concurrency: 1 } };
const library = mediaLibrary({ ...settings, prefix: "m" });

export default {
  async fetch(request, _, context) {
    const { pathname, searchParams } = new URL(request.url);
    const wanted = Object.fromEntries([...searchParams].map(([name, value]) => [name, Number(value)]));
    if (pathname === "/start") await store.put("a", GIF, { contentType: "image/gif" });
    if (pathname === "/open") state.opened.push(wanted.width);
    if (/^\/(?:served|called|anew)/.test(pathname)) state.arrived++;

    if (pathname === "/served/a")
      return mediaHandler({ ...settings, basePath: "/served", allowUnsigned: true, authorize: () => true })(request);
    if (pathname === "/called") return new Response((await transformMedia("a", wanted, settings)).body);
    if (pathname === "/anew")
      return new Response((await transformMedia("a", wanted, { ...settings, store: { ...store } })).body);
    if (pathname === "/dropped") {
      // Without waitUntil, workerd drops this work with the request, and it never reaches a `finally`.
      transformMedia("a", wanted, settings);
      await until(() => state.runs[wanted.width]);
    }
    if (pathname === "/insert") {
      const id = await new Promise((resolve, reject) => {
        context.waitUntil(library.insert(request.body, { variants: { thumb: wanted }, onId: resolve }).catch(reject));
      });
      return new Response(id);
    }
    if (pathname.startsWith("/entry/")) return Response.json(await library.get(pathname.slice(7)));
    return Response.json(state);
  },
};
