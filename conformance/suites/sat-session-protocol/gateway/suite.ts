import { equal, fromHex } from "../../../../reference/common/bytes.ts";
import { streamFramer } from "../../../../reference/sat-session-protocol/bearer.ts";
import type { CommandType } from "../../../../reference/sat-session-protocol/messages.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { COMMON, HOOKS } from "../common/definition.ts";
import { SspDriver } from "../common/driver.ts";
import { tests as receiving } from "../common/receiving.ts";
import type { SspShape } from "../common/shape.ts";
import { NAME, simulate, WHO } from "../common/simulator.ts";
import { faults } from "./faults.ts";
import { tests as sessions } from "./sessions.ts";

export const suite: Suite = defineSuite<SspShape>({
  ...COMMON,
  name: "ssp.gateway",
  title: "S@T gateway",
  role: "gateway",
  device: "server",
  hooks: HOOKS,
  async identify(session) {
    const ssp = new SspDriver(session, "gateway");
    const [id, { value }] = [await ssp.open(), session.settings];
    const answers: CommandType[] = [];
    for (const type of ["GET_REQ", "POST_REQ", "DATA_REQ"] as const) {
      const probe = { ...ssp.probe(id, type), value: value ? fromHex(value) : WHO };
      await ssp.send([probe]);
      if (await ssp.find((one) => one.type.endsWith("RSP") && one.transaction === probe.transaction)) {
        answers.push(type);
      }
    }
    return {
      identity: { role: "S@T gateway", answers: answers.join(", ") || "no request" },
      facts: { ...ssp.facts, answers },
      simulator: ssp.received.some(({ value }) => value && equal(value, NAME)),
    };
  },
  tools: (session, facts) => ({ ssp: new SspDriver(session, "gateway", facts) }),
  traffic: { kind: "ssp", framer: () => streamFramer },
  tests: [receiving, sessions].flat(),
  simulate: (options) => simulate("gateway", options),
  faults,
});
