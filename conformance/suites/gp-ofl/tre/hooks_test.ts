import assert from "node:assert/strict";
import { utf8 } from "../../../../reference/common/bytes.ts";
import { verdictsWithHooks } from "../../../engine/simulator_support.ts";
import { suite } from "./suite.ts";

const verdicts = (...rest) => verdictsWithHooks(suite, ...rest);
const prints = (report) => () => utf8(JSON.stringify(report));

Deno.test("ofl.tre: a hook that is unset or sees nothing neither passes a chip nor blames it", async () => {
  const names = /^(execution|memory)\//;
  assert.deepEqual(await verdicts(names, () => ({})), Array(5).fill("skipped"));
  const blind = { execute: prints({ ran: false }), memory: prints({ data: "" }) };
  assert.deepEqual(await verdicts(names, (hooks) => ({ ...hooks, ...blind })), Array(5).fill("inconclusive"));
});

Deno.test("ofl.tre: a packer that pads does not pass a loader that does not", async () => {
  const padding = (hooks) => ({
    ...hooks,
    pack(call) {
      const { firmware, pieces } = JSON.parse(new TextDecoder().decode(call.input));
      const whole = pieces.filter(({ offset }) => offset === 0)
        .map((piece) => ({ ...piece, data: piece.data.padEnd(piece.of === "process" ? 128 : 64, "0") }));
      return hooks.pack({ ...call, input: utf8(JSON.stringify({ firmware, pieces: whole })) });
    },
  });
  assert.deepEqual(await verdicts(/zero-fill/, padding, "sim:?fault=gp-ofl/C/zero-fill"), ["inconclusive"]);
});
