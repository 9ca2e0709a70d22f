import type { Link } from "../../transports/link.ts";
import { view } from "../common/bytes.ts";
import { CLIENT_FAMILY } from "./client.ts";
import { type Gate, withCoreGates } from "./gates.ts";
import { Host } from "./host.ts";
import { Any, CONTROLLER, LinkCommand, LinkEntry, Pipe, Status, UNREGISTERED } from "./messages.ts";
import { type Binding, command, OVERHEAD } from "./packet.ts";
import { PacketLink } from "./packet_link.ts";
import type { VnpRules } from "./requirements.ts";

/** Runs a host on a link to a router, until the link ends. One outside the chip begins by registering. */
export function serveHost(
  link: Link,
  rules: VnpRules,
  { binding, inChip, gates = [] }: { binding: Binding; inChip: boolean; gates?: readonly Gate[] },
): Promise<void> {
  const packets = new PacketLink(link, binding);
  const host: Host = new Host(rules, {
    binding,
    gates: withCoreGates(gates, rules),
    learnsAlias: inChip,
    send: (packet) => packets.send(packet),
    onLink({ type, instruction, data }, destination): void {
      if (type !== "response" || instruction !== Status.OK) return;
      if (host.alias === UNREGISTERED) {
        host.alias = destination;
        host.sendStatic(CONTROLLER, Pipe.LINK, command(Any.GET_PARAMETER, [LinkEntry.MTU]));
      } else if (data.length === 2) host.mtu = Math.max(OVERHEAD + 1, view(data).getUint16(0));
    },
  });
  if (!inChip) host.sendStatic(CONTROLLER, Pipe.LINK, command(LinkCommand.REGISTER_HOST, CLIENT_FAMILY));
  return packets.run((packet) => host.receive(packet));
}
