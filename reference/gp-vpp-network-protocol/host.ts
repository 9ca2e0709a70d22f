/** A host: its link application and administration gates, and its pipe sessions. It does no input or output itself. */
import { equal } from "../common/bytes.ts";
import { constant, type Gate, serveRegistry, SESSIONS_PER_GATE } from "./gates.ts";
import {
  Admin,
  BYTE_COUNT,
  CONTROLLER,
  GATE_BINDING,
  type GateBinding,
  INITIAL_CREDIT,
  isDynamic,
  LinkEvent,
  Pipe,
  Status,
  UNREGISTERED,
  VERSION,
} from "./messages.ts";
import {
  type Binding,
  costOf,
  DEFAULT_MTU,
  encodeMessage,
  event,
  type Message,
  OVERHEAD,
  type Packet,
  packetsOf,
  Reassembler,
  response,
  routeOf,
} from "./packet.ts";
import { type Key, vnp, type VnpRules } from "./requirements.ts";

/** The credit that a peer is kept supplied with. */
const WINDOW = 4096;
/** Messages that wait for credit on one pipe. A gate's further replies are dropped. */
const MAX_WAITING = 64;

export interface PipeSession {
  peer: number;
  gate: Gate;
  /** The pipe on which this host receives. */
  own: number;
  /** The peer's, once it has answered. */
  theirs?: number;
  ended?: boolean;
  credit: number;
  unacknowledged: number;
  waiting: Uint8Array[];
}

export interface HostOptions {
  binding: Binding;
  gates: readonly Gate[];
  send(packet: Packet): void;
  /** A host of the chip takes its alias from any packet that reaches it. */
  learnsAlias?: boolean;
  /** Gets what the controller sends, and the alias that it was sent to. */
  onLink?(message: Message, destination: number): void;
}

export class Host {
  alias: number = UNREGISTERED;
  mtu: number = DEFAULT_MTU;
  sessions: PipeSession[] = [];
  /** The peers whose answer to a ping is still due. */
  readonly pinged: Set<number> = new Set();
  /** Aliases by identifier, from the host list, because a deregistration is announced by identifier. */
  known: { id: Uint8Array; alias: number }[] = [];
  readonly #reassembler = new Reassembler();

  constructor(private readonly rules: VnpRules, private readonly options: HostOptions) {}

  receive(packet: Packet): void {
    if (this.options.learnsAlias) this.alias = packet.destination;
    if (packet.pipe > Pipe.ADMIN) return this.#receiveData(packet);
    const message = this.#reassembler.add(packet);
    if (message && packet.pipe === Pipe.ADMIN) this.#administer(packet.source, message);
    else if (message) this.#hearLink(packet, message);
  }

  sendStatic(destination: number, pipe: number, message: Message): void {
    packetsOf({ source: this.alias, destination, pipe }, message, this.mtu).forEach((p) => this.options.send(p));
  }

  ping(peer: number): void {
    this.pinged.add(peer);
    this.#tell(peer, Admin.HOST_PING);
  }

  /** Asks for a session. It is open once it has `theirs`, and refused once it has `ended`. */
  bind(peer: number, gate: Gate): PipeSession | undefined {
    const session = this.#allot(peer, gate);
    if (session) this.#tell(peer, Admin.BIND, GATE_BINDING.encode({ gate: gate.id, pipe: session.own }));
    return session;
  }

  unbind(session: PipeSession): void {
    this.#tell(session.peer, Admin.UNBIND, [session.own]);
    this.#end((other) => other === session);
  }

  /** Ends every session with a peer that is gone. */
  forget(peer: number): void {
    this.#end((session) => session.peer === peer);
  }

  /** Sends as much as the credit allows, and the rest when more comes. */
  post(session: PipeSession, message: Message): void {
    if (session.waiting.length < MAX_WAITING) session.waiting.push(encodeMessage(message));
    this.#flush(session);
  }

  #waived(rule: Key): boolean {
    return this.rules.waived(vnp(rule));
  }

  #tell(peer: number, instruction: number, data: ArrayLike<number> = []): void {
    this.sendStatic(peer, Pipe.ADMIN, event(instruction, data));
  }

  #hearLink({ source, destination }: Packet, message: Message): void {
    const { type, instruction, data } = message;
    if (type === "command" && this.#waived("5.1/link-service")) this.sendStatic(source, Pipe.LINK, response(Status.OK));
    if (source !== CONTROLLER) return;
    const failed = instruction === LinkEvent.HOST_ACCESS_DENIED || instruction === LinkEvent.HOST_NOT_REACHABLE;
    if (type === "event" && failed && data.length === OVERHEAD && !this.#waived("3.10.3/link-events")) {
      this.forget(routeOf(data, this.options.binding).destination);
    } else if (
      type === "event" && instruction === LinkEvent.HOST_DEREGISTERED && !this.#waived("3.10.3/deregistered")
    ) {
      for (let at = 0; at < data.length; at += 16) {
        this.known.filter(({ id }) => equal(id, data.subarray(at, at + 16))).forEach(({ alias }) => this.forget(alias));
      }
    }
    this.options.onLink?.(message, destination);
  }

  #administer(peer: number, message: Message): void {
    const { type, instruction, data } = message;
    if (type === "command") {
      const reply = serveRegistry({ 1: constant(VERSION), 2: constant(VERSION) }, message, this.rules);
      return this.sendStatic(peer, Pipe.ADMIN, reply);
    }
    if (type !== "event") return;
    switch (instruction) {
      case Admin.BIND:
        return this.#hearBind(peer, GATE_BINDING.decodeAll(data));
      case Admin.UNBIND:
        if (this.#waived("5.5.3.3/unbind")) return;
        return this.#end((s) => s.peer === peer && (data.includes(s.theirs!) || this.#waived("5.5.3.3/unknown")));
      case Admin.CREDIT:
        return BYTE_COUNT.decodeAll(data).forEach(({ pipe, bytes }) => this.#credit(peer, pipe, bytes));
      case Admin.HOST_PING:
        if (!this.pinged.delete(peer) && !this.#waived("5.5.3.7/ping")) this.#tell(peer, Admin.HOST_PING);
        return;
      case Admin.ALL_PIPE_SESSIONS_CLOSED:
        if (!this.#waived("3.10.3/closed")) this.forget(peer);
        return;
      case Admin.GATE_NOT_REACHABLE:
        return this.#end((session) => session.peer === peer && data.includes(session.theirs!));
    }
  }

  /** One event can both answer this host's requests and make new ones. */
  #hearBind(peer: number, bindings: GateBinding[]): void {
    const answers: GateBinding[] = [];
    const opened: PipeSession[] = [];
    for (const { gate: id, pipe } of bindings) {
      const same = this.sessions.filter((session) => session.peer === peer && equal(session.gate.id, id));
      const repeated = same.find((session) => session.theirs === pipe);
      const asked = repeated ? undefined : same.find((session) => session.theirs === undefined);
      const free = isDynamic(pipe) && !this.sessions.some((s) => s.peer === peer && s.theirs === pipe);
      const gate = this.options.gates.find((gate) => equal(gate.id, id) || this.#waived("5.5.3.2/reject"));
      const session = free ? asked ?? (gate && same.length < SESSIONS_PER_GATE && this.#allot(peer, gate)) : undefined;
      if (session) opened.push(Object.assign(session, { theirs: pipe }));
      else if (asked) this.#end((other) => other === asked);
      if (repeated && this.#waived("5.5.3.2/repeat")) repeated.credit = INITIAL_CREDIT;
      // A refusal is never answered, or two hosts would refuse each other for ever.
      if (!asked && pipe !== Pipe.REJECTED) {
        answers.push({ gate: id, pipe: (session || repeated)?.own ?? Pipe.REJECTED });
      }
    }
    if (answers.length > 0 || (bindings.length === 0 && this.#waived("5.5.3.2/empty"))) {
      this.#tell(peer, Admin.BIND, GATE_BINDING.encodeAll(answers));
    }
    const credits = opened.map(({ own }) => ({ pipe: own, bytes: WINDOW - INITIAL_CREDIT }));
    if (credits.length > 0) this.#tell(peer, Admin.CREDIT, BYTE_COUNT.encodeAll(credits));
  }

  #allot(peer: number, gate: Gate): PipeSession | undefined {
    let own: number = Pipe.FIRST;
    const taken = (): boolean => this.sessions.some((session) => session.peer === peer && session.own === own);
    while (taken() && !this.#waived("5.5.1/unique-pipes")) own++;
    if (own > Pipe.LAST) return undefined;
    this.sessions.push({ peer, gate, own, credit: INITIAL_CREDIT, unacknowledged: 0, waiting: [] });
    return this.sessions.at(-1);
  }

  #end(chosen: (session: PipeSession) => boolean): void {
    for (const session of this.sessions.filter(chosen)) {
      session.ended = true;
      this.#reassembler.forget({ source: session.peer, destination: this.alias, pipe: session.own });
    }
    this.sessions = this.sessions.filter(({ ended }) => !ended);
  }

  #credit(peer: number, pipe: number, bytes: number): void {
    const session = this.sessions.find((session) => session.peer === peer && session.theirs === pipe);
    if (!session) return;
    session.credit = bytes + (this.#waived("5.5.3.4/accumulates") ? 0 : session.credit);
    this.#flush(session);
  }

  #receiveData(packet: Packet): void {
    const { source, pipe } = packet;
    const session = this.sessions.find(({ peer, own, theirs }) =>
      (peer === source || this.#waived("3.10.2/per-peer")) && theirs !== undefined &&
      (own === pipe || this.#waived("3.10.2/unbound"))
    );
    if (!session) {
      if (!this.#waived("5.5.3.9/notify")) this.#tell(source, Admin.GATE_NOT_REACHABLE, [pipe]);
      return;
    }
    session.unacknowledged += costOf(packet.fragment, this.options.binding);
    while (session.unacknowledged >= (packet.last ? 1 : WINDOW / 2)) {
      const bytes = Math.min(session.unacknowledged, 0xffff);
      session.unacknowledged -= bytes;
      for (const kind of [Admin.RECEIVED, Admin.CREDIT]) this.#tell(source, kind, BYTE_COUNT.encode({ pipe, bytes }));
    }
    const message = this.#reassembler.add(this.#waived("4.4.2/reassembly") ? { ...packet, last: true } : packet);
    const reply = message && session.gate.serve(message);
    if (reply) this.post(session, reply);
  }

  #flush(session: PipeSession): void {
    const { waiting, peer, theirs } = session;
    const extra = Number(this.options.binding.creditCountsPipeByte);
    while (waiting.length > 0 && theirs !== undefined) {
      if (session.credit <= extra && !this.#waived("6.2.4/stops")) return;
      const credit = this.#waived("5.5.3.4/limit") || session.credit <= extra ? Infinity : session.credit - extra;
      const fragment = waiting[0].subarray(0, Math.min(credit, this.#waived("4.4.2/mtu") ? 999 : this.mtu - OVERHEAD));
      const last = fragment.length === waiting[0].length;
      waiting[0] = waiting[0].subarray(fragment.length);
      if (last) waiting.shift();
      session.credit -= fragment.length + extra;
      this.options.send({ source: this.alias, destination: peer, pipe: theirs, last, fragment });
    }
  }
}
