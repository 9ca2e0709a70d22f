import assert from "node:assert/strict";
import { utf8 } from "../../../../reference/common/bytes.ts";
import { verdictsWithHooks } from "../../../engine/simulator_support.ts";
import { suite } from "./suite.ts";

const verdicts = (...rest) => verdictsWithHooks(suite, /^storage\//, ...rest);
const idle = (written) => (hooks) => ({ ...hooks, alter: () => utf8(JSON.stringify({ written })) });

Deno.test("fdo.device: storage passes if it refuses a write, and not for a hook that only claims one", async () => {
  assert.deepEqual(await verdicts(() => ({})), ["skipped", "skipped"]);
  assert.deepEqual(await verdicts(idle(false)), ["pass", "pass"]);
  assert.deepEqual(await verdicts(idle(true)), ["inconclusive", "inconclusive"]);
});

Deno.test("fdo.device: storage with only a checksum gets a warning", async () => {
  assert.deepEqual(await verdicts((hooks) => hooks, "sim:?fault=fdo/3.4.1/secret-linked"), ["pass", "warn"]);
});
