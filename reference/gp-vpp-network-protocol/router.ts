/** 3.4: the router inside a chip, with its controller, its arbiter and the chip's own hosts. */
import type { Link } from "../../transports/link.ts";
import type { Random } from "../common/random.ts";
import { randomUuid } from "../common/uuid.ts";
import { Arbiter } from "./arbiter.ts";
import { AGENT_DOMAIN, Controller, inChip, type Member, type Port } from "./controller.ts";
import { type Gate, withCoreGates } from "./gates.ts";
import { Host } from "./host.ts";
import { CONTROLLER, Domain, LinkEvent, Pipe, Status, UNREGISTERED } from "./messages.ts";
import {
  type Binding,
  encodePacket,
  event,
  type Message,
  OVERHEAD,
  type Packet,
  packetsOf,
  Reassembler,
  response,
} from "./packet.ts";
import { PacketLink } from "./packet_link.ts";
import { type Key, vnp, type VnpRules } from "./requirements.ts";

/** A chip's network: its router, its controller and its own hosts. */
export class Router {
  readonly controller: Controller;
  readonly #arbiter: Arbiter<Packet>;
  /** The gates that the controller has as any host does. */
  readonly #core: Host;
  readonly #residents = new Map<Member, Host>();
  readonly #commands = new WeakMap<Port, Reassembler>();
  /** Hosts in this process answer at once, so packets queue here to keep their order. */
  readonly #queue: [Port, Packet][] = [];

  constructor(private readonly rules: VnpRules, private readonly random: Random, readonly binding: Binding) {
    this.controller = new Controller(rules, random, {
      tell: (member, message) => this.#tell(member.port, member.alias, message),
      left: (member) => this.#left(member),
    });
    // One host of the chip runs at a time.
    this.#arbiter = new Arbiter(1, (alias, packet) => this.controller.members.get(alias)?.port.send(packet));
    const send = (packet: Packet): void => this.controller.members.get(packet.destination)?.port.send(packet);
    this.#core = new Host(rules, { binding, gates: withCoreGates([], rules), send });
    this.#core.alias = CONTROLLER;
  }

  /** Registers a host of the chip that runs in this process, as the firmware loader does. */
  install(family: Uint8Array, gates: readonly Gate[] = [], version?: Uint8Array): Member | undefined {
    const host: Host = new Host(this.rules, {
      binding: this.binding,
      gates: withCoreGates(gates, this.rules, version),
      learnsAlias: true,
      send: (packet) => this.receive(port, packet),
    });
    const port: Port = { domain: Domain.TRE, send: (packet) => (host.receive(packet), restIfIdle(host)) };
    const member = this.controller.register(port, family);
    if (member) this.#residents.set(member, host);
    return member;
  }

  /** Serves one link until it ends, and then deregisters its hosts. */
  async serve(link: Link, domain: Uint8Array = AGENT_DOMAIN): Promise<void> {
    const packets = new PacketLink(link, this.binding);
    const port: Port = { domain, send: (packet) => packets.send(packet) };
    await packets.run((packet) => this.receive(port, packet));
    this.#dropWhere((member) => member.port === port);
  }

  /** Lets a link stand for a host of the chip, which stays registered afterward. */
  serveAs(link: Link, member: Member): Promise<void> {
    const packets = new PacketLink(link, this.binding);
    const port = member.port = { domain: Domain.TRE, send: (packet: Packet): void => packets.send(packet) };
    return packets.run((packet) => this.receive(port, packet));
  }

  /** A power cycle: only the chip's own hosts stay registered. */
  restart(): void {
    this.#dropWhere((member) => !inChip(member));
    for (const member of this.controller.members.values()) {
      if (this.#waived("5.3.2.3/persistent")) Object.assign(member, { id: randomUuid(this.random), domains: [] });
      this.#arbiter.rest(member.alias);
    }
  }

  receive(port: Port, packet: Packet): void {
    if (this.#queue.push([port, packet]) > 1) return;
    for (; this.#queue.length > 0; this.#queue.shift()) this.#route(...this.#queue[0]);
  }

  #waived(rule: Key): boolean {
    return this.rules.waived(vnp(rule));
  }

  #dropWhere(chosen: (member: Member) => boolean): void {
    [...this.controller.members.values()].filter(chosen).forEach((member) => this.controller.deregister(member));
  }

  #left(member: Member): void {
    this.#residents.delete(member);
    this.#arbiter.remove(member.alias);
    this.#core.forget(member.alias);
    for (const host of this.#residents.values()) {
      const had = host.sessions.length > 0;
      host.forget(member.alias);
      if (had) restIfIdle(host);
    }
  }

  #tell(port: Port, destination: number, message: Message): void {
    packetsOf({ source: CONTROLLER, destination, pipe: Pipe.LINK }, message).forEach((packet) => port.send(packet));
  }

  #route(port: Port, packet: Packet): void {
    const { members } = this.controller;
    // A host of the chip that has not yet learnt its alias is known by its link.
    const nameless = packet.source === UNREGISTERED;
    const sender = nameless && inChip(port)
      ? [...members.values()].find((member) => member.port === port)
      : members.get(packet.source);
    if (!nameless && (!sender || (sender.port !== port && !this.#waived("3.4.1/source")))) return;
    if (packet.destination === CONTROLLER && packet.pipe === Pipe.LINK) return this.#hearLink(port, sender, packet);
    const target = members.get(packet.destination);
    const report = (rule: Key, instruction: number): void => {
      const quoted = encodePacket(packet, this.binding).subarray(0, OVERHEAD);
      if (!this.#waived(rule)) this.#tell(port, packet.source, event(instruction, quoted));
    };
    if (sender && packet.destination === CONTROLLER) this.#core.receive(packet);
    else if (sender && !target) report("5.4.4.3/not-reachable", LinkEvent.HOST_NOT_REACHABLE);
    else if (!sender || !this.controller.admits(target!, sender)) {
      report("5.4.4.2/denied", LinkEvent.HOST_ACCESS_DENIED);
    } else if (!this.#forward(sender, target!, packet)) report("5.4.4.3/not-reachable", LinkEvent.HOST_NOT_REACHABLE);
  }

  #forward(sender: Member, target: Member, packet: Packet): boolean {
    if (inChip(target) && this.#waived("3.4.1/routes")) return false;
    if (this.#residents.has(target)) return this.#arbiter.offer(target.alias, sender.priority, packet);
    target.port.send(packet);
    return true;
  }

  #hearLink(port: Port, sender: Member | undefined, packet: Packet): void {
    const message = this.#commands.getOrInsertComputed(port, () => new Reassembler()).add(packet);
    if (message?.type === "event" && message.instruction === LinkEvent.END_OF_OPERATION && sender) {
      this.#arbiter.rest(sender.alias);
      if (this.#waived("5.3.4.2/no-response")) this.#tell(port, sender.alias, response(Status.OK));
    }
    if (message?.type !== "command") return;
    const { reply, registered } = this.controller.serve(port, sender, message);
    if (sender?.domains.length === 0 && this.#waived("3.4.2/controller")) return;
    this.#tell(port, (registered ?? sender)?.alias ?? UNREGISTERED, reply);
  }
}

function restIfIdle(host: Host): void {
  if (host.sessions.length === 0) host.sendStatic(CONTROLLER, Pipe.LINK, event(LinkEvent.END_OF_OPERATION));
}
