import assert from "node:assert/strict";
import { runSuite } from "../../engine/run.ts";
import { suite as host } from "./host/suite.ts";
import { suite as ncp } from "./ncp/suite.ts";

/** Each fault fails a test that handles the key, so that its whole transcript is kept. */
const RUNS = [[ncp, "no-sensitivity", "uart"], [ncp, "no-erase", "spi"], [host, "no-commissioner", "uart"]];

for (const [suite, fault, variant] of RUNS) {
  Deno.test(`${suite.name} over ${variant} reports no network key`, async () => {
    const keys = [];
    const see = (frame) => void (frame.property?.name === "NET_MASTER_KEY" && keys.push(frame.payload.toHex()));
    const spy = (tamper) => () => {
      const { incoming, outgoing } = tamper();
      return {
        incoming: (frame, send) => see(frame) ?? incoming?.(frame, send),
        outgoing: (frame, cause) => see(frame) ?? outgoing?.(frame, cause),
      };
    };
    const watched = { ...suite, simulate: (options) => suite.simulate({ ...options, tamper: spy(options.tamper) }) };
    const target = `sim:?fault=${fault}&variant=${variant}`;
    const report = JSON.stringify(await runSuite(watched, { target }, { seed: "1", destructive: true }));
    const pieces = keys.flatMap((key) => key.match(/.{8}/g) ?? []);
    assert.ok(pieces.length > 0);
    assert.match(report, /NET_MASTER_KEY = \(secret\)/);
    assert.deepEqual(pieces.filter((piece) => report.includes(piece)), []);
  });
}
