import { fromHex, fromUtf8 } from "../../../../reference/common/bytes.ts";
import type { Rules } from "../../../../reference/common/rules.ts";
import { VnpError } from "../../../../reference/gp-vpp-network-protocol/client.ts";
import { Agent, AgentError } from "../../../../reference/tca-ids-ofl-agent/agent.ts";
import { connectHttps } from "../../../../reference/tca-ids-ofl-agent/https.ts";
import type { Link } from "../../../../transports/link.ts";
import type { SimulatorOptions, Visit } from "../../../engine/mod.ts";
import { tampered } from "../tampering.ts";
import type { AgentShape } from "./shape.ts";

/** Does what the hook `run` asks of a real agent. */
export async function runAgent(
  world: SimulatorOptions<AgentShape>,
  link: Link,
  { args, input }: Visit,
): Promise<boolean> {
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
