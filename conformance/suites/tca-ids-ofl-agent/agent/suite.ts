import { combine } from "../../../../reference/common/catalogue.ts";
import { requirements as oflRequirements } from "../../../../reference/gp-ofl/requirements.ts";
import { annotator } from "../../../../reference/gp-vpp-network-protocol/print.ts";
import { isRequest } from "../../../../reference/tca-ids-ofl-agent/messages.ts";
import { describe } from "../../../../reference/tca-ids-ofl-agent/print.ts";
import { requirements } from "../../../../reference/tca-ids-ofl-agent/requirements.ts";
import { EDITION } from "../../../../reference/tca-ids-ofl-agent/verify.ts";
import { formatOf } from "../../../../reference/tca-ids-ofl-agent/wire.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { LAYERS_ONLY } from "../../gp-ofl/common.ts";
import { Stage } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as procedures } from "./procedures.ts";
import { type AgentShape, settings } from "./shape.ts";
import { runAgent } from "./simulator.ts";
import { tests as tls } from "./tls.ts";

export const suite: Suite = defineSuite<AgentShape>({
  name: "ofl.agent",
  title: "OFL agent",
  role: "agent",
  device: "client",
  link: "http",
  transports: ["http", "https"],
  catalogue: combine(requirements, oflRequirements),
  editions: [EDITION],
  evidence: LAYERS_ONLY,
  settings,
  hooks: {
    run: "Runs the agent once: the server is $ASSAY_URI and the chip $ASSAY_TRE. It does $ASSAY_PROCEDURE, with " +
      "$ASSAY_CODE or $ASSAY_FIRMWARE, and trusts the TLS issuer in $ASSAY_FILE if that is set.",
  },
  links: {
    tre: {
      about: "Where Assay's chip waits for the agent: tcp://, or pty: for a serial port.",
      kind: "stream",
      listen: true,
    },
    tls: { about: "A tcp:// address on which Assay speaks TLS itself.", kind: "stream", listen: true },
  },

  async identify(session) {
    const stage = new Stage(session);
    await stage.play();
    const [{ message, bytes, http } = session.inconclusive("The agent sends no request.")] = stage.requests;
    if (!message || !isRequest(message)) session.inconclusive("The peer does not begin as an agent does.");
    return {
      identity: { agent: http?.headers?.["user-agent"] ?? "unnamed", format: formatOf(bytes) },
      facts: undefined,
    };
  },
  tools: (session) => ({ stage: new Stage(session) }),
  annotator({ settings }) {
    const packets = annotator(settings);
    return (entry) => entry.link === "tre" ? packets(entry) : { text: describe(entry) };
  },
  traffic: { kind: "ids" },
  tests: [procedures, tls].flat(),
  simulate: (world) => ({ serve: (link, visit) => runAgent(world, link, visit) }),
  variants: [{ name: "der" }, { name: "json" }],
  faults,
});
