import { putObject } from "s3-seam";
import { expect, onTestFinished } from "vitest";
import { test } from "../faults/fixture.mjs";
import { ffmpeg } from "../node/media/clips.mjs";
import { writeGenerated } from "../runtimes/runtimes.mjs";
import { startBareWorkerd } from "../tooling/bare-workerd.mjs";
import { startChromium } from "../tooling/chromium.mjs";
import { stallInReply } from "../tooling/faults.mjs";
import { env } from "../tooling/storage.mjs";

const WORKER = `import { serveObject } from "s3-seam";
export default {
  fetch(request, env) {
    const key = new URL(request.url).pathname.slice(1);
    if (key) return serveObject(key, request, { env, disposition: "inline" });
    return new Response("<video></video>", { headers: { "content-type": "text/html" } });
  },
};`;

async function openPage(proxy, path = "") {
  const [worker, browser] = await Promise.all([
    startBareWorkerd(writeGenerated("mjs", WORKER), proxy.env),
    startChromium(),
  ]);
  const close = () => Promise.all([browser.close(), worker.stop()]);
  onTestFinished(close);
  const page = await browser.newPage();
  await page.goto(`${worker.origin}/${path}`);
  return { page, close };
}

test("a video seeks in Chromium to bytes that have not been downloaded", async ({ proxy, key }) => {
  // Twenty seconds of noise, so that it is large. It is red, and blue from the fifteenth second.
  const video = await ffmpeg(
    "mp4",
    "-f lavfi -i color=red:s=320x240:d=15:r=10 -f lavfi -i color=blue:s=320x240:d=5:r=10",
    "-filter_complex concat=n=2,noise=alls=40:allf=t -g 10 -crf 10 -preset ultrafast -pix_fmt yuv420p -movflags +faststart",
  );
  await putObject(key, video, { env, contentType: "video/mp4" });
  proxy.inject({ key }, stallInReply(0.1));
  const { page, close } = await openPage(proxy);
  const [red, , blue] = await page.evaluate(async (source) => {
    const element = document.querySelector("video");
    const when = (name) => new Promise((resolve) => element.addEventListener(name, resolve));
    element.src = source;
    await when("loadeddata");
    element.currentTime = 18;
    await when("seeked");
    const canvas = new OffscreenCanvas(1, 1).getContext("2d");
    canvas.drawImage(element, 0, 0, 1, 1);
    return [...canvas.getImageData(0, 0, 1, 1).data];
  }, `/${key}`);
  await close();
  expect([red < 100, blue > 150]).toEqual([true, true]);
  const offsets = proxy.seen({ key }).map(({ headers }) => Number(/\d+/.exec(headers.range)));
  expect(Math.max(...offsets)).toBeGreaterThan(video.length / 2);
  expect(proxy.seen({ key, operation: "HeadObject" })).toEqual([]);
});

test("a page that is served inline cannot run its script", async ({ proxy, key }) => {
  await putObject(key, "<title>safe</title><script>document.title = 'ran'</script>", { env, contentType: "text/html" });
  const { page } = await openPage(proxy, key);
  expect(await page.title()).toBe("safe");
});

test("Chromium reads text right in UTF-8, UTF-16 and Windows' own encoding, though none was stated", async ({
  proxy,
  key,
}) => {
  const text = "Grüße aus Köln, schön ist es hier";
  const encoded = [Buffer.from(text), Buffer.from(`\ufeff${text}`, "utf16le"), Buffer.from(text, "latin1")];
  const { page } = await openPage(proxy);
  for (const [index, bytes] of encoded.entries()) {
    await putObject(`${key}-${index}`, bytes, { env, contentType: "text/plain" });
    await page.goto(new URL(`/${key}-${index}`, page.url()).href);
    expect(await page.evaluate(() => document.body.textContent)).toBe(text);
  }
});
