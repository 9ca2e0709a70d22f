/** One link to a device, on which a test sends what it likes. All that comes back is judged. */
import { CLIENT_FAMILY } from "../../../../reference/gp-vpp-network-protocol/client.ts";
import { Conversation } from "../../../../reference/gp-vpp-network-protocol/conversation.ts";
import {
  Any,
  CONTROLLER,
  HOST_ENTRY,
  type HostEntry,
  LinkCommand,
  Pipe,
  Status,
  UNREGISTERED,
} from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import {
  type Binding,
  command,
  DEFAULT_MTU,
  encodePacket,
  framer,
  type Message,
  type Packet,
  packetsOf,
  type Route,
} from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import type { VnpRules } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import type { Session, Wire } from "../../../engine/mod.ts";

export type Arrival = Route & Message;
type Setting = Pick<Session, "wire" | "defer" | "timeout" | "clock" | "inconclusive"> & {
  settings: Binding;
  rules: VnpRules;
};

export class Line {
  /** The device's packets, and the messages that no wait has taken yet. */
  readonly packets: Packet[] = [];
  readonly inbox: Arrival[] = [];
  /** Sees each packet first, and the message that it completes. True takes the message. */
  watch?: (packet: Packet, message?: Message) => Promise<boolean>;
  readonly #conversation: Conversation;
  readonly #registered = new Set<number>();

  constructor(private readonly session: Setting, readonly wire: Wire = session.wire, public mtu: number = DEFAULT_MTU) {
    wire.framer = framer(session.settings);
    this.#conversation = new Conversation(session.settings);
    session.defer(async () => {
      for (const alias of this.#registered) await this.deregister(alias);
    });
  }

  async sendPacket(packet: Packet): Promise<void> {
    const bytes = encodePacket(packet, this.session.settings);
    this.#conversation.hear(bytes);
    await this.wire.send(bytes);
  }

  async send(route: Route, message: Message): Promise<void> {
    for (const packet of packetsOf(route, message, this.mtu)) await this.sendPacket(packet);
  }

  /** Reads until `found` gives a value, or the time is up. */
  async until<T>(found: () => T | undefined, timeout: number = this.session.timeout): Promise<T | undefined> {
    const { clock, rules } = this.session;
    const end = clock.now() + timeout;
    while (true) {
      const value = found();
      if (value !== undefined || clock.now() >= end) return value;
      const read = await this.wire.poll({ timeout: end - clock.now() });
      if (!read) return undefined;
      const { packet, message } = this.#conversation.hear(read.bytes, rules);
      if (!packet) continue;
      this.packets.push(packet);
      const { source, destination, pipe } = packet;
      if (!await this.watch?.(packet, message) && message) this.inbox.push({ source, destination, pipe, ...message });
    }
  }

  /** Takes the first message that has these fields, or gives undefined where none comes. */
  poll(wanted: Partial<Arrival>, timeout?: number): Promise<Arrival | undefined> {
    return this.until(() => {
      const at = this.inbox.findIndex((arrival) => has(arrival, wanted));
      return at < 0 ? undefined : this.inbox.splice(at, 1)[0];
    }, timeout);
  }

  /** Takes all such messages that have come so far. */
  take(wanted: Partial<Arrival>): Arrival[] {
    const taken = this.inbox.filter((arrival) => has(arrival, wanted));
    for (const arrival of taken) this.inbox.splice(this.inbox.indexOf(arrival), 1);
    return taken;
  }

  /** A command to the link service gate, and its response if one comes. */
  async tryLink(source: number, request: Message): Promise<Arrival | undefined> {
    await this.send({ source, destination: CONTROLLER, pipe: Pipe.LINK }, request);
    return await this.poll({ source: CONTROLLER, pipe: Pipe.LINK, type: "response" });
  }

  async link(source: number, instruction: number, ...data: ArrayLike<number>[]): Promise<Arrival> {
    return await this.tryLink(source, command(instruction, ...data)) ??
      this.session.inconclusive(`The controller does not answer the command ${instruction}.`);
  }

  /** As `link`, for a step that has to succeed. */
  async linkOk(source: number, instruction: number, ...data: ArrayLike<number>[]): Promise<Arrival> {
    const reply = await this.link(source, instruction, ...data);
    if (reply.instruction === Status.OK) return reply;
    return this.session.inconclusive(`The controller refuses the command ${instruction} with ${reply.instruction}.`);
  }

  async entry(source: number, number: number): Promise<Uint8Array> {
    return (await this.linkOk(source, Any.GET_PARAMETER, [number])).data;
  }

  /** The response. The host is deregistered after the test. */
  async tryRegister(family: Uint8Array = CLIENT_FAMILY): Promise<Arrival> {
    const reply = await this.link(UNREGISTERED, LinkCommand.REGISTER_HOST, family);
    if (reply.instruction === Status.OK) this.#registered.add(reply.destination);
    return reply;
  }

  async register(family?: Uint8Array): Promise<number> {
    const { instruction, destination } = await this.tryRegister(family);
    return instruction === Status.OK
      ? destination
      : this.session.inconclusive("The controller refuses a registration.");
  }

  async deregister(alias: number): Promise<void> {
    this.#registered.delete(alias);
    await this.link(alias, LinkCommand.DEREGISTER_HOST);
  }

  /** After a power cycle, which has ended the registrations. */
  async reconnect(): Promise<void> {
    this.#registered.clear();
    await this.wire.reconnect();
  }

  async hosts(source: number, ...aliases: number[]): Promise<HostEntry[]> {
    return HOST_ENTRY.decodeAll((await this.linkOk(source, LinkCommand.GET_HOST_LIST, aliases)).data);
  }
}

function has(arrival: Arrival, wanted: Partial<Arrival>): boolean {
  return Object.entries(wanted).every(([name, value]) => arrival[name as keyof Arrival] === value);
}
