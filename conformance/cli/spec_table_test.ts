import assert from "node:assert/strict";
import { README, withCurrentTable } from "./spec_table.ts";

Deno.test("the README's table is what `deno task table` would write", async () => {
  const readme = Deno.readTextFileSync(README);
  assert.equal(readme, await withCurrentTable(readme));
});
