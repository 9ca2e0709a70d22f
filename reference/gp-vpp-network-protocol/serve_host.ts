import type { Link } from "../../transports/link.ts";
import { view } from "../common/bytes.ts";
import { CLIENT_FAMILY } from "./client.ts";
import { type Gate, withCoreGates } from "./gates.ts";
import { Host } from "./host.ts";
import { Any, CONTROLLER, HOST_ENTRY, LinkCommand, LinkEntry, LinkEvent, Pipe, Status } from "./messages.ts";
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
      // A departure is told by identifier, which only the list ties to an alias.
      if (type === "event" && instruction === LinkEvent.HOST_REGISTERED && asked === undefined) {
        ask(LinkCommand.GET_HOST_LIST);
      }
      if (type !== "response") return;
      const answered = asked;
      asked = undefined;
      if (instruction !== Status.OK) return;
      if (answered === LinkCommand.REGISTER_HOST) {
        host.alias = destination;
        ask(Any.GET_PARAMETER, [LinkEntry.MTU]);
      } else if (answered === LinkCommand.GET_HOST_LIST) host.known = HOST_ENTRY.decodeAll(data);
      else if (data.length === 2) host.mtu = Math.max(OVERHEAD + 1, view(data).getUint16(0));
    },
  });
  let asked: number | undefined;
  const ask = (instruction: number, data: ArrayLike<number> = []): void =>
    host.sendStatic(CONTROLLER, Pipe.LINK, command(asked = instruction, data));
  if (!inChip) ask(LinkCommand.REGISTER_HOST, CLIENT_FAMILY);
  return packets.run((packet) => host.receive(packet));
}
