// Builds the manual's components with each framework's own compiler, for a server and for a browser.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { build } from "esbuild";
import { compile } from "svelte/compiler";
import { compileScript, parse } from "vue/compiler-sfc";

/** Each `server` exports a function that gives HTML, and each `browser` hydrates `#app`. */
const ENTRIES = {
  tsx: {
    server: `import { renderToString } from "react-dom/server"; export default () => renderToString(<App {...props} />);`,
    browser: `import { StrictMode } from "react"; import { hydrateRoot } from "react-dom/client";
      hydrateRoot(app, <StrictMode><App {...props} /></StrictMode>);`,
  },
  svelte: {
    server: `import { render } from "svelte/server"; export default () => render(App, { props }).body;`,
    browser: `import { hydrate } from "svelte"; hydrate(App, { target: app, props, recover: false });`,
  },
  vue: {
    server: `import { createSSRApp } from "vue"; import { renderToString } from "vue/server-renderer";
      export default () => renderToString(createSSRApp(App, props));`,
    browser: `import { createSSRApp } from "vue"; createSSRApp(App, props).mount(app);`,
  },
};

function compilers(isServer) {
  const load = (toScript) => (file) => ({ contents: toScript(readFileSync(file.path, "utf8")), loader: "ts" });
  const svelte = (source) => compile(source, { generate: isServer ? "server" : "client", dev: true }).js.code;
  const vueOptions = { id: "uploads", inlineTemplate: true, templateOptions: { ssr: isServer, ssrCssVars: [] } };
  const vue = (source) => compileScript(parse(source).descriptor, vueOptions).content;
  return {
    name: "components",
    setup({ onLoad }) {
      onLoad({ filter: /\.svelte$/ }, load(svelte));
      onLoad({ filter: /\.vue$/ }, load(vue));
    },
  };
}

/** Development builds, which warn of a mismatch in hydration and of a store that breaks the contract. */
export async function bundle(example, side) {
  const isServer = side === "server";
  const head = `import App from "./docs/examples/bindings/${example}"; const props = { postId: "p1" };`;
  const flags = ["__VUE_OPTIONS_API__", "__VUE_PROD_DEVTOOLS__", "__VUE_PROD_HYDRATION_MISMATCH_DETAILS__"];
  const { outputFiles } = await build({
    stdin: { contents: head + ENTRIES[example.split(".")[1]][side], resolveDir: ".", loader: "jsx" },
    alias: { "s3-seam/client": "./src/client/index.ts" },
    plugins: [compilers(isServer)],
    define: { "process.env.NODE_ENV": '"development"', ...Object.fromEntries(flags.map((flag) => [flag, "false"])) },
    conditions: ["development"],
    ...(isServer && { platform: "node", format: "cjs" }),
    ...{ jsx: "automatic", bundle: true, write: false },
  });
  return outputFiles[0].text;
}

export async function renderOnServer(example) {
  const module = { exports: {} };
  new Function("module", "require", await bundle(example, "server"))(module, createRequire(import.meta.url));
  return module.exports.default();
}
