/** Plays a host's peer, and where the device has no router, its controller too. */
import { bigEndian, equal, toBigInt } from "../../../../reference/common/bytes.ts";
import { inChip } from "../../../../reference/gp-vpp-network-protocol/controller.ts";
import { constant, serveRegistry } from "../../../../reference/gp-vpp-network-protocol/gates.ts";
import {
  Admin,
  Any,
  BYTE_COUNT,
  CONTROLLER,
  Domain,
  GATE_BINDING,
  type GateBinding,
  HOST_ENTRY,
  IDENTITY_GATE,
  INITIAL_CREDIT,
  isDynamic,
  LinkCommand,
  LinkEntry,
  LOOP_DATA,
  Pipe,
  Status,
} from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import {
  command,
  costOf,
  encodeMessage,
  event,
  type Message,
  OVERHEAD,
  type Packet,
  response,
} from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import type { Session } from "../../../engine/mod.ts";
import { type Arrival, Line } from "../common/line.ts";
import type { HostShape } from "./shape.ts";

/** A pipe session, as the test sees it. */
export interface Pipes {
  own: number;
  theirs: number;
  /** What the test may still send, what it has sent, and what the host has acknowledged. */
  credit: number;
  sent: number;
  acknowledged: number;
  /** Whether the host gets its credit back as it uses it. */
  generous: boolean;
}

/** The aliases where Assay is the router. */
const [DEVICE, PEER] = [0x21, 0x42];
const SETTLING_PIPE = 0x70;

export class HostDriver {
  readonly line: Line;
  alias: number = DEVICE;
  peer: number = PEER;
  registeredAs?: number;
  /** The peer's identifier, once the host has asked Assay's controller for the list. */
  listedPeer?: Uint8Array;
  readonly #sessions: Pipes[] = [];
  readonly #routed: boolean;

  private constructor(private readonly session: Session<HostShape>) {
    this.line = new Line(session, session.wire, session.settings.mtu);
    this.line.watch = (packet, message) => this.#watch(packet, message);
    this.#routed = session.settings.attach === "behind-router";
  }

  static async attach(session: Session<HostShape>): Promise<HostDriver> {
    const driver = new HostDriver(session);
    const { line } = driver;
    if (driver.#routed) {
      driver.peer = await line.register();
      line.mtu = Math.max(OVERHEAD + 1, Number(toBigInt(await line.entry(driver.peer, LinkEntry.MTU))));
      driver.alias = session.settings.hostAlias ??
        (await line.hosts(driver.peer)).find((host) => inChip(host) && host.alias !== CONTROLLER)?.alias ??
        session.inconclusive("The chip has no host.");
    } else if (session.settings.attach === "outside") await driver.#awaitRegistration();
    session.defer(async () => {
      if (driver.#sessions.length > 0) await driver.tell(Admin.UNBIND, driver.#sessions.map(({ own }) => own));
      await driver.tell(Admin.ALL_PIPE_SESSIONS_CLOSED);
      if (!driver.#routed) await driver.settle(0);
    });
    return driver;
  }

  /** A second peer. */
  stranger(): Promise<number> {
    return this.#routed ? this.line.register() : Promise.resolve(PEER + 1);
  }

  send(pipe: number, message: Message, source: number = this.peer): Promise<void> {
    return this.line.send({ source, destination: this.alias, pipe }, message);
  }

  tell(instruction: number, ...data: ArrayLike<number>[]): Promise<void> {
    return this.send(Pipe.ADMIN, event(instruction, ...data));
  }

  hear(instruction: number, timeout?: number): Promise<Arrival | undefined> {
    return this.line.poll({ destination: this.peer, pipe: Pipe.ADMIN, type: "event", instruction }, timeout);
  }

  /** The answers, which may come in several events. They are fewer where the host falls silent. */
  async bindAll(requests: GateBinding[], timeout?: number): Promise<GateBinding[]> {
    await this.tell(Admin.BIND, GATE_BINDING.encodeAll(requests));
    const answers: GateBinding[] = [];
    for (let heard; answers.length < requests.length && (heard = await this.hear(Admin.BIND, timeout));) {
      // The host may be asking for sessions of its own meanwhile.
      answers.push(
        ...GATE_BINDING.decodeAll(heard.data).filter((b) => requests.some(({ gate }) => equal(gate, b.gate))),
      );
    }
    return answers;
  }

  track(own: number, theirs: number, generous: boolean = true): Pipes {
    const pipes = { own, theirs, generous, credit: INITIAL_CREDIT, sent: 0, acknowledged: 0 };
    this.#sessions.push(pipes);
    return pipes;
  }

  async open(gate: Uint8Array, own: number = 0x10, generous?: boolean): Promise<Pipes> {
    const [answer] = await this.bindAll([{ gate, pipe: own }]);
    if (!answer || !isDynamic(answer.pipe)) this.session.inconclusive("The host does not bind one of its core gates.");
    return this.track(own, answer.pipe, generous);
  }

  /** Sends within the host's credit. A message that fits in one packet waits until it can go whole. */
  async post(pipes: Pipes, message: Message, room: number = this.line.mtu - OVERHEAD): Promise<void> {
    const { settings, inconclusive } = this.session;
    const extra = Number(settings.creditCountsPipeByte);
    for (let rest = encodeMessage(message); rest.length > 0;) {
      const needed = extra + (settings.fragmentation ? 1 : rest.length);
      await this.line.until(() => (this.#count(), pipes.credit >= needed || undefined)) ??
        inconclusive("The host gives no further credit.");
      const fragment = rest.subarray(0, Math.min(room, pipes.credit - extra));
      rest = rest.subarray(fragment.length);
      pipes.credit -= costOf(fragment, settings);
      pipes.sent += costOf(fragment, settings);
      const route = { source: this.peer, destination: this.alias, pipe: pipes.theirs };
      await this.line.sendPacket({ ...route, last: rest.length === 0, fragment });
    }
  }

  reply(pipes: Pipes, timeout?: number): Promise<Arrival | undefined> {
    return this.line.poll({ destination: this.peer, pipe: pipes.own }, timeout);
  }

  async ask(pipes: Pipes, request: Message): Promise<Arrival | undefined> {
    await this.post(pipes, request);
    return await this.reply(pipes);
  }

  /** Undefined unless the entry can be read. */
  async read(pipes: Pipes, entry: number): Promise<Uint8Array | undefined> {
    const reply = await this.ask(pipes, command(Any.GET_PARAMETER, [entry]));
    return reply?.type === "response" && reply.instruction === Status.OK ? reply.data : undefined;
  }

  async echo(pipes: Pipes, data: Uint8Array): Promise<Uint8Array | undefined> {
    const reply = await this.ask(pipes, event(LOOP_DATA, data));
    return reply?.type === "event" && reply.instruction === LOOP_DATA ? reply.data : undefined;
  }

  /** Whether a loopback pipe that should be dead still echoes. */
  async stillEchoes({ own, theirs }: Pipes, source?: number): Promise<boolean> {
    await this.send(theirs, event(LOOP_DATA, [1, 2, 3]), source);
    await this.settle();
    return this.line.take({ pipe: own }).length > 0;
  }

  /** Returns once the host has answered a later request, and then been given time for anything slower. */
  async settle(patience: number = this.session.settings.patience): Promise<void> {
    const answers = await this.bindAll([{ gate: IDENTITY_GATE, pipe: SETTLING_PIPE }]);
    if (answers.length === 0) this.session.inconclusive("The host has stopped answering.");
    await this.tell(Admin.UNBIND, [SETTLING_PIPE]);
    await this.line.until(() => undefined, patience);
    this.#count();
  }

  async acknowledged(pipes: Pipes): Promise<number> {
    await this.line.until(() => (this.#count(), pipes.acknowledged >= pipes.sent || undefined));
    return pipes.acknowledged;
  }

  /** Books the credits and acknowledgements that have come. */
  #count(): void {
    for (const [instruction, field] of [[Admin.CREDIT, "credit"], [Admin.RECEIVED, "acknowledged"]] as const) {
      for (const { data } of this.line.take({ destination: this.peer, pipe: Pipe.ADMIN, type: "event", instruction })) {
        for (const { pipe, bytes } of BYTE_COUNT.decodeAll(data)) {
          const pipes = this.#sessions.findLast(({ theirs }) => theirs === pipe);
          if (pipes) pipes[field] += bytes;
        }
      }
    }
  }

  /** A host that has just started registers. One that did so in an earlier test answers at once. */
  async #awaitRegistration(): Promise<void> {
    await this.tell(Admin.BIND, IDENTITY_GATE, [SETTLING_PIPE]);
    await this.line.until(() =>
      this.registeredAs ?? this.line.take({ pipe: Pipe.ADMIN, instruction: Admin.BIND }).at(0)
    );
    await this.tell(Admin.ALL_PIPE_SESSIONS_CLOSED);
    await this.line.until(() => undefined, this.registeredAs === undefined ? 0 : this.session.settings.patience);
    this.line.inbox.length = this.line.packets.length = 0;
  }

  async #watch(packet: Packet, message?: Message): Promise<boolean> {
    const pipes = packet.destination === this.peer && this.#sessions.findLast(({ own }) => own === packet.pipe);
    if (pipes && pipes.generous) {
      const count = BYTE_COUNT.encode({ pipe: pipes.own, bytes: costOf(packet.fragment, this.session.settings) });
      for (const kind of [Admin.RECEIVED, Admin.CREDIT]) await this.tell(kind, count);
    }
    if (this.#routed || packet.pipe !== Pipe.LINK || message?.type !== "command") return false;
    if (message.instruction === LinkCommand.REGISTER_HOST) this.registeredAs = packet.source;
    await this.send(Pipe.LINK, this.#control(message), CONTROLLER);
    return true;
  }

  #control(request: Message): Message {
    const { instruction } = request;
    if (instruction === LinkCommand.REGISTER_HOST) return response(Status.OK, bigEndian(1, 4));
    if (instruction === LinkCommand.GET_HOST_LIST) {
      const entry = { id: Domain.TEE, domain: Domain.TEE, family: Domain.TEE, alias: PEER, priority: 1, security: 1 };
      this.listedPeer = entry.id;
      return response(Status.OK, HOST_ENTRY.encode(entry));
    }
    if (instruction !== Any.GET_PARAMETER) return response(Status.OK);
    const values = [[16], [16], [0], bigEndian(1, 4), bigEndian(this.line.mtu, 2)];
    return serveRegistry([undefined, ...values.map(constant)], request, this.session.rules);
  }
}
