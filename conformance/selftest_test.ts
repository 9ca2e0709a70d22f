import assert from "node:assert/strict";
import { selftestSuite } from "./engine/selftest.ts";
import { selftestKind } from "./engine/specimens.ts";
import { kinds, loadSuite, suiteNames } from "./lookup.ts";

for (const name of suiteNames) {
  Deno.test(`${name} passes its self-test`, async () => {
    const suite = await loadSuite(name);
    assert.equal(suite.name, name);
    assert.deepEqual((await selftestSuite(suite)).problems, []);
  });
}

for (const [name, kind] of kinds) {
  Deno.test(`verify --as ${name} passes its self-test`, async () => {
    assert.deepEqual((await selftestKind(name, kind)).problems, []);
  });
}
