import assert from "node:assert/strict";
import { suiteNames } from "../lookup.ts";
import { suggestion } from "./nearest.ts";

Deno.test("a slip leads to the name that was meant, and no far name is guessed", () => {
  assert.match(suggestion("rpc", ["uart", "spi", "rcp"]), /nearest valid one is "rcp"/);
  assert.match(suggestion("psa", ["cel", "dpe", "eat", "psa-token"]), /nearest valid one is "psa-token"/);
  assert.match(suggestion("ofl", ["cel", "gp-ofl", "tca-ids-ofl-agent"]), /nearest valid one is "gp-ofl"/);
  assert.match(suggestion("thread", suiteNames), /^The valid ones are .*spinel\.ncp/);
});
