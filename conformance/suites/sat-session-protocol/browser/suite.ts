import { equal, fromHex } from "../../../../reference/common/bytes.ts";
import { streamFramer } from "../../../../reference/sat-session-protocol/bearer.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { COMMON, HOOKS } from "../common/definition.ts";
import { SspDriver } from "../common/driver.ts";
import { tests as receiving } from "../common/receiving.ts";
import type { SspShape } from "../common/shape.ts";
import { KEYED, NAME, simulate, WHO } from "../common/simulator.ts";
import { faults } from "./faults.ts";
import { tests as sessions } from "./sessions.ts";
import { tests as sms } from "./sms.ts";

export const suite: Suite = defineSuite<SspShape>({
  ...COMMON,
  name: "ssp.browser",
  title: "S@T browser",
  role: "browser",
  device: "client",
  hooks: { ...HOOKS, powerCycle: "Takes the card's power away, and gives it back." },
  async identify(session) {
    const ssp = new SspDriver(session, "browser");
    const [id, { value }] = [await ssp.open(), session.settings];
    // Noise can begin with the code of CONNECT_REQ, but does not end where a command does.
    if (session.rules.findings.some(({ requirement }) => /\/(7\/complete|13\/command)$/.test(requirement))) {
      session.inconclusive("The peer does not begin as an S@T browser does; check the setting bearer.");
    }
    await ssp.send([{ ...ssp.probe(id), value: value ? fromHex(value) : WHO }]);
    const { transaction } = await ssp.find(({ type }) => type === "DATA_RSP" || type === "REPLY_RSP") ?? {};
    return {
      identity: { role: "S@T browser" },
      facts: { ...ssp.facts, answers: transaction === undefined ? [] : ["DATA_REQ"] },
      simulator: ssp.received.some(({ value }) => value && equal(value, NAME)),
    };
  },
  tools: (session, facts) => ({ ssp: new SspDriver(session, "browser", facts) }),
  traffic: { kind: "ssp", framer: () => streamFramer, deviceIs: "client" },
  tests: [receiving, sessions, sms].flat(),
  variants: [...COMMON.variants!, { name: KEYED }],
  simulate: (options) => simulate("card", options),
  faults,
});
