import { readFile } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { diskStore, toBlobStore } from "s3-seam/node";

const store = diskStore({ directory: "./files", fileMode: 0o640 });
await store.put("notes/hello.txt", "Hello", { contentType: "text/plain", metadata: { title: "Greeting" } });

console.log(await readFile("./files/notes/hello.txt", "utf8")); // Hello
const info = await store.head("notes/hello.txt");
console.log(info?.contentType, info?.metadata.title); // text/plain Greeting

const blobs = toBlobStore(store);
await pipeline(blobs.createReadStream("notes/hello.txt"), blobs.createWriteStream("notes/copy.txt"));

for await (const { key } of store.list({ prefix: "notes/" })) console.log(key);
