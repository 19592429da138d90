// Puts the Convex example through the `convex` command with no deployment: its codegen, and then its bundler.
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { dirname, join } from "node:path";

/** Runs the command. With `CI` set, it reports no crash to its makers. */
const convex = (app, ...args) => app.run("node_modules/.bin/convex", args, { CI: "1", HOME: app.folder });

/** Writes `convex/_generated`. Only under this flag does codegen ask no deployment. */
export const generate = (app) => convex(app, "codegen", "--system-udfs", "--typecheck", "disable");

/** Gives what `convex deploy` would send, as the `schema` and `modules` that `convexTest` takes. */
export async function bundleForDeploy(app) {
  // The command needs an address, though it writes its request to a file.
  const deployment = createServer((_request, response) => response.writeHead(404).end()).listen(0, "127.0.0.1");
  await once(deployment, "listening");
  const target = ["--url", `http://127.0.0.1:${deployment.address().port}`, "--admin-key", "none"];
  const toFile = ["--push-all-modules", "--write-push-request", "push", "--codegen", "disable"];
  await convex(app, "deploy", ...target, ...toFile).finally(() => deployment.close());

  const { schema, changedModules } = JSON.parse(readFileSync(join(app.folder, "push.json"), "utf8")).appDefinition;
  const modules = { "./_generated/api.js": async () => ({}) };
  for (const { path, source } of [schema, ...changedModules]) {
    const file = join(app.folder, "node_modules/.deployed", path.replace(/\.ts$/, ".js"));
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, source);
    modules[`./${path}`] = () => import(file);
  }
  writeFileSync(join(app.folder, "node_modules/.deployed/package.json"), '{ "type": "module" }');
  const runtimes = new Set(changedModules.map(({ environment }) => environment));
  return { schema: (await modules[`./${schema.path}`]()).default, modules, runtimes };
}
