import { EDITION_NAMES } from "../../../../reference/cerberus-challenge/editions.ts";
import { UNJUDGED } from "../../../../reference/cerberus-challenge/conversation.ts";
import { Register } from "../../../../reference/cerberus-challenge/legacy.ts";
import { requirements } from "../../../../reference/cerberus-challenge/requirements.ts";
import { defineSuite, type Identification, type Session, type Suite } from "../../../engine/mod.ts";
import { annotator, traffic } from "../common.ts";
import { Driver } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as requests } from "./requests.ts";
import { type HostShape, settings } from "./shape.ts";
import { simulate, variants } from "./simulator.ts";
import { tests as trust } from "./trust.ts";

async function identify(session: Session<HostShape>): Promise<Identification<HostShape>> {
  const { commands, registers, exchangedKeys, encrypted } = await new Driver(session, UNJUDGED).visit();
  const legacy = session.settings.interface === "legacy";
  const speaks = legacy ? registers.some((wire) => wire[1] === Register.challenge) : commands.length > 0;
  if (!speaks) {
    session.inconclusive(`The peer sends no ${legacy ? "nonce to the challenge register" : "Cerberus request"}.`);
  }
  return {
    identity: { role: "a Cerberus requester", uses: legacy ? "legacy registers" : [...new Set(commands)].join(", ") },
    facts: {
      binding: session.wire.kind === "stream" ? "serial" : "smbus",
      exchangesKeys: exchangedKeys,
      encrypts: encrypted,
    },
    features: encrypted ? ["sessions"] : [],
  };
}

export const suite: Suite = defineSuite<HostShape>({
  name: "cerberus.host",
  title: "Cerberus requester: a BMC, an agent, or a platform RoT toward its components",
  role: "host",
  device: "client",
  link: "datagram",
  transports: ["tcp", "udp", "serial", "exec", "exec-pty"],
  catalogue: requirements,
  editions: EDITION_NAMES,
  evidence: {
    kind: "single layers",
    text: "The device that Assay plays answers twelve recordings as the open Cerberus firmware did, and MCTP framing " +
      "is checked against pymctp. No independent requester has been run.",
  },
  settings,
  identify,
  tools: (session) => ({ host: new Driver(session) }),
  annotator,
  traffic,
  tests: [...requests, ...trust],
  simulate,
  variants,
  faults,
});
