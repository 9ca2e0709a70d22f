import { fromHex, fromUtf8 } from "../../../../reference/common/bytes.ts";
import { combine } from "../../../../reference/common/catalogue.ts";
import type { Rules } from "../../../../reference/common/rules.ts";
import { requirements as oflRequirements } from "../../../../reference/gp-ofl/requirements.ts";
import { VnpError } from "../../../../reference/gp-vpp-network-protocol/client.ts";
import { annotator } from "../../../../reference/gp-vpp-network-protocol/conversation.ts";
import { Agent, AgentError } from "../../../../reference/tca-ids-ofl-agent/agent.ts";
import { connectHttps } from "../../../../reference/tca-ids-ofl-agent/https.ts";
import { isRequest } from "../../../../reference/tca-ids-ofl-agent/messages.ts";
import { requirements } from "../../../../reference/tca-ids-ofl-agent/requirements.ts";
import { EDITION } from "../../../../reference/tca-ids-ofl-agent/verify.ts";
import { describe, formatOf } from "../../../../reference/tca-ids-ofl-agent/wire.ts";
import type { Link } from "../../../../transports/link.ts";
import { defineSuite, type SimulatorOptions, type Suite, type Visit } from "../../../engine/mod.ts";
import { LAYERS_ONLY } from "../../gp-ofl/common.ts";
import { tampered } from "../tampering.ts";
import { Stage } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as procedures } from "./procedures.ts";
import { type AgentShape, settings } from "./shape.ts";
import { tests as tls } from "./tls.ts";

/** Does what the hook `run` asks of a real agent. */
async function runAgent(world: SimulatorOptions<AgentShape>, link: Link, { args, input }: Visit): Promise<boolean> {
  const { variant, tamper = {}, dial, clock } = world;
  if (!args.tre) return false;
  const opened = [await dial(args.tre)];
  try {
    if (input) {
      const url = new URL(args.uri);
      const ca = tamper.tls?.trusting ? undefined : fromUtf8(input);
      opened.push(await connectHttps(await dial(`tcp://${url.host}`), url, { ca, ...tamper.tls }));
    }
    // The agent checks no rule of the network, and only asks which are waived.
    const rules = world.rules as Rules<string>;
    const agent = await Agent.connect(tampered(opened[1] ?? link, tamper), opened[0], { clock, rules }, {
      format: variant === "json" ? "json" : "der",
    });
    if (args.procedure === "delete") return await agent.delete(fromHex(args.firmware));
    if (args.procedure === "unicast") return await agent.unicast(fromHex(args.code));
    return (await (args.procedure === "pending" ? agent.pending() : agent.multicast())).every(Boolean);
  } catch (error) {
    if (error instanceof AgentError || error instanceof VnpError) return false;
    throw error;
  } finally {
    await Promise.all(opened.map((each) => each.close()));
  }
}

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
