/** Devices that differ from the reference and are correct all the same. */
import assert from "node:assert/strict";
import { about, withHeader } from "../../../reference/spinel/frame.ts";
import { Cap } from "../../../reference/spinel/numbers.ts";
import { runSuite } from "../../engine/run.ts";
import { suite as host } from "./host/suite.ts";
import { suite as ncp } from "./ncp/suite.ts";
import { lacks, matches, reports } from "./tampering.ts";

function tolerates(what, suite, test, verdict, tamper, { variant = "uart", edition = "draft-00", seed = "1" } = {}) {
  Deno.test(`${suite.name}/${test} does not blame ${what}`, async () => {
    const other = { ...suite, simulate: (options) => suite.simulate({ ...options, tamper }) };
    const profile = { target: `sim:?variant=${variant}`, edition };
    const { tests } = await runSuite(other, profile, { seed, destructive: true, only: [test] });
    assert.deepEqual(tests.filter(({ id }) => id.endsWith(test)).map((result) => result.verdict), [verdict]);
  });
}

tolerates("an NCP that has no address while its interface is down", ncp, "packing/big-endian", "pass", () => {
  let up = false;
  return {
    incoming: (frame) => void (matches("SET NET_IF_UP", frame) && ([up] = frame.values)),
    ...reports("IPV6_LL_ADDR", (right) => up ? right : new Uint8Array(16))(),
  };
});

for (const test of ["properties/layers", "properties/writable"]) {
  const minimal = () => ({ ...lacks("NET_PSKC")(), ...reports("CAPS", () => [Cap.CONFIG_MTD])() });
  tolerates("a minimal end device without a PSKc", ncp, test, "pass", minimal, { edition: "openthread-4.3" });
}

for (const test of ["radio/sniff", "radio/filter"]) {
  const plain = reports("CAPS", () => [Cap.CONFIG_MTD]);
  tolerates("OpenThread without raw access", ncp, test, "not-applicable", plain, { edition: "openthread-4.3" });
}

tolerates("an NCP without a preferred id", ncp, "network/running", "pass", lacks("THREAD_PREFERRED_ROUTER_ID"));
tolerates("a fixed router role", ncp, "network/router-role", "not-applicable", lacks("THREAD_ROUTER_ROLE_ENABLED"));
tolerates(
  "an NCP that is no border router",
  ncp,
  "network/on-mesh",
  "not-applicable",
  lacks("THREAD_ALLOW_LOCAL_NET_DATA_CHANGE"),
);

for (const [test, name] of [["leader", "THREAD_LEADER_RID"], ["preferred-id", "THREAD_RLOC16"]]) {
  tolerates(`an NCP without ${name}`, ncp, `network/${test}`, "not-applicable", lacks(name));
}
tolerates("an NCP that does not loop back to its RLOC", ncp, "network/passthru", "skipped", () => ({
  outgoing: (frame) => matches("IS STREAM_NET", frame) && frame.values[0].toHex().includes("00fffe00") ? [] : undefined,
}));

// The random bytes of this seed have an XOFF that no XON follows.
tolerates("software flow control", ncp, "hdlc/recovery", "pass", undefined, { variant: "minimal", seed: "4" });

tolerates("a host that reacts to each packet", host, "replies/partial-metadata", "pass", () => {
  let packets = 0;
  return {
    incoming: (frame) => void (packets += Number(matches("IS STREAM_NET", frame))),
    outgoing(frame) {
      const reactions = new Array(packets).fill(withHeader(about("GET", "PHY_RSSI"), {}));
      packets = 0;
      return [...reactions, frame.bytes];
    },
  };
});
