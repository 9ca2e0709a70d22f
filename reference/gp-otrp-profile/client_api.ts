/** The TEE's end of TEEC_InvokeCommand (section 3). */
import type { Agent } from "../tee/otrp/agent.ts";

export const OTRP_COMMAND = 0x00c30000;
/** Reserved for tests, and never defined. */
export const ERROR_COMMAND = 0x3fffffff;

/** The output buffer for an input buffer, or undefined where the command id is not OTrP's. */
export function invokeCommand(agent: Agent, command: number, input: Uint8Array): Uint8Array | undefined {
  const { checks } = agent.tee;
  if (checks.waived("client-api") || checks.broken("reserved-command", command !== OTRP_COMMAND)) return undefined;
  return agent.process(input);
}
