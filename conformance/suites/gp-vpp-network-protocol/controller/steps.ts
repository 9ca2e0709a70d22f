import { equal } from "../../../../reference/common/bytes.ts";
import {
  Admin,
  Any,
  IDENTITY_GATE,
  LinkCommand,
  LinkEntry,
  Pipe,
  UNREGISTERED,
} from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import { event } from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import type { Context } from "../../../engine/mod.ts";
import { Line } from "../common/line.ts";
import type { ControllerShape } from "./shape.ts";

type Setting = Context<ControllerShape>;

export const PING = event(Admin.HOST_PING);

/** Whether a ping from one of the test's hosts reaches another. */
export async function passes(
  { line, settings }: Pick<Setting, "line" | "settings">,
  source: number,
  destination: number,
  { from = line, to = line, expected = true }: { from?: Line; to?: Line; expected?: boolean } = {},
): Promise<boolean> {
  await from.send({ source, destination, pipe: Pipe.ADMIN }, PING);
  // Once the controller has answered a later packet, the router has had the ping.
  await from.link(UNREGISTERED, Any.GET_PARAMETER, [LinkEntry.MTU]);
  return !!await to.poll({ source, destination, pipe: Pipe.ADMIN }, expected ? undefined : settings.patience);
}

/** Whether a host of the chip is heard to answer a request to bind. */
export async function chipAnswers(
  { line, facts, settings }: Setting,
  source: number,
  expected = true,
): Promise<boolean> {
  for (const { alias: destination } of facts.chipHosts) {
    const route = { source, destination, pipe: Pipe.ADMIN };
    await line.send(route, event(Admin.BIND, IDENTITY_GATE, [Pipe.FIRST]));
    const wanted = { source: destination, destination: source, instruction: Admin.BIND };
    const answer = await line.poll(wanted, expected ? undefined : settings.patience);
    await line.send(route, event(Admin.UNBIND, [Pipe.FIRST]));
    if (answer && equal(answer.data.subarray(0, 16), IDENTITY_GATE)) return true;
  }
  return false;
}

export async function setWhitelists(
  line: Line,
  alias: number,
  hosts: Uint8Array[],
  domains: Uint8Array[],
): Promise<void> {
  await line.linkOk(alias, LinkCommand.SET_HOST_WHITELIST, ...hosts);
  await line.linkOk(alias, LinkCommand.SET_HOST_DOMAIN_WHITELIST, ...domains);
}

/** The host of the chip that the link `tre` stands for. It learns its alias from the controller's first packet. */
export async function chipHost(context: Setting): Promise<{ inside: Line; alias: number }> {
  const inside = new Line(context, context.link("tre"), context.facts.mtu);
  return { inside, alias: (await inside.linkOk(UNREGISTERED, LinkCommand.GET_HOST_LIST)).destination };
}
