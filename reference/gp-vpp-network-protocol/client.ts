/** A host outside the chip that registers, finds a service, and sends it commands. */
import { equal, view } from "../common/bytes.ts";
import { uuidFromName } from "../common/uuid.ts";
import { withCoreGates } from "./gates.ts";
import { Host, type PipeSession } from "./host.ts";
import {
  Any,
  CONTROLLER,
  Domain,
  HOST_ENTRY,
  type HostEntry,
  LinkCommand,
  LinkEntry,
  Pipe,
  Status,
  statusName,
  UNREGISTERED,
} from "./messages.ts";
import { type Binding, command, type Message, OVERHEAD, type Packet } from "./packet.ts";
import type { VnpRules } from "./requirements.ts";

/** The network refused what a client needs. The message is a sentence. */
export class VnpError extends Error {
  override name = "VnpError";
}

export interface Carrier {
  send(packet: Packet): void;
  /** A wait has begun, or has come nearer to its end. Packets that do neither must not put a deadline off. */
  renew?(): void;
  /** It rejects where the time is up. */
  receive(): Promise<Packet>;
}

export type Ask = (request: Message) => Promise<Message>;

export const CLIENT_FAMILY: Uint8Array = uuidFromName("urn:assay.example:client");

/** A host outside the chip, which registers and then uses services. */
export class Client {
  readonly host: Host;
  #reply?: Message & { destination: number };

  constructor(private readonly carrier: Carrier, binding: Binding, rules: VnpRules) {
    this.host = new Host(rules, {
      binding,
      gates: withCoreGates([], rules),
      send: (packet) => carrier.send(packet),
      onLink: (message, destination) => {
        if (message.type === "response") this.#reply = { ...message, destination };
      },
    });
  }

  async register(family: Uint8Array = CLIENT_FAMILY): Promise<void> {
    await this.link(command(LinkCommand.REGISTER_HOST, family));
    this.host.alias = this.#reply!.destination;
    const mtu = await this.link(command(Any.GET_PARAMETER, [LinkEntry.MTU]));
    if (mtu.length !== 2 || view(mtu).getUint16(0) <= OVERHEAD) throw new VnpError("The controller has no usable MTU.");
    this.host.mtu = view(mtu).getUint16(0);
  }

  async deregister(): Promise<void> {
    for (const session of this.host.sessions) this.host.unbind(session);
    await this.link(command(LinkCommand.DEREGISTER_HOST));
    this.host.alias = UNREGISTERED;
  }

  /** The parameters of the controller's ANY_OK. */
  async link(request: Message): Promise<Uint8Array> {
    this.#reply = undefined;
    this.host.sendStatic(CONTROLLER, Pipe.LINK, request);
    const { instruction, data } = await this.#until(() => this.#reply);
    if (instruction !== Status.OK) throw new VnpError(`The controller answers ${statusName(instruction)}.`);
    return data;
  }

  async hosts(): Promise<HostEntry[]> {
    return this.host.known = HOST_ENTRY.decodeAll(await this.link(command(LinkCommand.GET_HOST_LIST)));
  }

  /** Binds the gate in the first host of the chip that has it. */
  async find(gate: Uint8Array): Promise<Ask> {
    for (const { alias, domain } of await this.hosts()) {
      const ask = equal(domain, Domain.TRE) && alias !== CONTROLLER && await this.open(alias, gate);
      if (ask) return ask;
    }
    throw new VnpError("No host of the chip has the gate.");
  }

  /** Undefined where the peer refuses. */
  async open(peer: number, id: Uint8Array): Promise<Ask | undefined> {
    let reply: Message | undefined;
    const serve = (message: Message): undefined => void (message.type === "response" && (reply = message));
    const session: PipeSession | undefined = this.host.bind(peer, { id, serve });
    if (session) await this.#until(() => session.ended ?? session.theirs);
    if (!session || session.ended) return undefined;
    return async (request) => {
      reply = undefined;
      this.host.post(session, request);
      await this.#until(() => reply ?? session.ended);
      if (!reply) throw new VnpError("The pipe session ended before the response.");
      return reply;
    };
  }

  async #until<T>(found: () => T | undefined): Promise<T> {
    let last: number | undefined;
    while (found() === undefined) {
      const unsent = this.host.sessions.reduce((sum, { waiting }) => sum + (waiting[0]?.length ?? 0), 0);
      if (last === undefined || unsent < last) this.carrier.renew?.();
      last = Math.min(unsent, last ?? unsent);

      this.host.receive(await this.carrier.receive());
    }
    return found()!;
  }
}
