import { expect, test } from "vitest";
import { ENTRIES } from "../../scripts/entries.mjs";
import { typeFaultsInWorker } from "../tooling/worker-types.mjs";

const NOT_FOR_WORKERS = ["node", "testing", "client", "element", "uppy"];

test("every edge entry type-checks with Cloudflare's types alone, and without skipLibCheck", () => {
  const edge = ENTRIES.filter(({ name }) => !NOT_FOR_WORKERS.includes(name));
  const code = edge.map(({ specifier }, index) => `export * as entry${index} from "${specifier}";`).join("\n");
  expect(edge.map(({ name }) => name)).toEqual(expect.arrayContaining(["stores", "transfer", "server", "media"]));
  expect(typeFaultsInWorker(code)).toEqual([]);
});
