import assert from "node:assert/strict";
import { mutate } from "./mutate.ts";
import { TARGETS, tryCase } from "./targets.ts";

Deno.test("the fuzzer finds a planted crash, and the same case finds it again", async () => {
  const fragile = (random) => {
    const bytes = mutate(Uint8Array.of(2, 7, 7), random);
    return bytes[bytes[0]].toFixed();
  };
  const faults = await Promise.all(Array.from({ length: 20 }, (_, number) => tryCase(fragile, "planted", "1", number)));
  assert.match(await tryCase(fragile, "planted", "1", faults.findIndex(Boolean)), /TypeError/);
});

Deno.test("the first cases of every target give no crash", async () => {
  for (const [name, prepare] of Object.entries(TARGETS)) {
    const run = await prepare();
    for (let number = 0; number < 3; number++) assert.equal(await tryCase(run, name, "1", number), undefined, name);
  }
});
