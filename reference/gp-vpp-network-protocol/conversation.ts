/** Follows the packets on one link, in both directions: it words each, and judges what it shows of its sender. */
import { equal, hex } from "../common/bytes.ts";
import type { Detail } from "../common/rules.ts";
import {
  Admin,
  BYTE_COUNT,
  CONTROLLER,
  describe,
  fits,
  GATE_BINDING,
  IDENTITY_GATE,
  INITIAL_CREDIT,
  isDynamic,
  LinkCommand,
  LinkEvent,
  LOOPBACK_GATE,
  nameOf,
  Pipe,
  recognise,
  Status,
  UNREGISTERED,
} from "./messages.ts";
import {
  type Binding,
  costOf,
  decodePacket,
  keyOf,
  type Message,
  OVERHEAD,
  type Packet,
  Reassembler,
  routeOf,
} from "./packet.ts";
import { type Key, vnp, type VnpRules } from "./requirements.ts";

/** A pipe that a host has bound, by the route of the packets that reach it. */
interface Bound {
  owner: number;
  peer: number;
  pipe: number;
  gate: Uint8Array;
  credit: number;
  partner?: Bound;
}

export interface Heard {
  packet?: Packet;
  /** Where the packet completes one. */
  message?: Message;
  text: string;
}

type Check = (rule: Key, broken: boolean, message?: string) => void;

export class Conversation {
  readonly #reassembler = new Reassembler();
  readonly #bound = new Map<number, Bound>();
  /** The unanswered command, by the route of its response. */
  readonly #asked = new Map<number, number>();

  constructor(private readonly binding: Binding) {}

  /** With `rules`, the packet is judged. */
  hear(bytes: Uint8Array, rules?: VnpRules, place: Detail = {}): Heard {
    const check: Check = (rule, broken, message) => void rules?.broken(vnp(rule), broken, { ...place, message });
    const packet = decodePacket(bytes, this.binding);
    check("4.3.1/packet", !packet);
    if (!packet) return { text: `no packet: ${hex(bytes.subarray(0, 16))}` };
    const { source, destination, pipe, fragment } = packet;
    check("3.10.1/reserved", pipe > Pipe.ADMIN && !isDynamic(pipe));
    const bound = this.#bound.get(keyOf(packet));
    const core = pipe <= Pipe.ADMIN || [IDENTITY_GATE, LOOPBACK_GATE].some((id) => bound && equal(id, bound.gate));
    if (bound && core) {
      const cost = costOf(fragment, this.binding);
      check("5.5.3.4/limit", cost > bound.credit, `A fragment of ${cost} bytes, on a credit of ${bound.credit}.`);
      bound.credit = Math.max(0, bound.credit - cost);
    }
    const message = this.#reassembler.add(packet);
    const route = `${hex(Uint8Array.of(source))} to ${hex(Uint8Array.of(destination))}, pipe ${
      hex(Uint8Array.of(pipe))
    }`;
    if (!message) return { packet, text: `${route}: a fragment of ${fragment.length} bytes` };
    const asked = message.type === "response" ? this.#answered(packet) : undefined;
    if (core) this.#judge(packet, message, asked, check);
    // An alias that is given out again starts with no session.
    if (pipe === Pipe.LINK && asked === LinkCommand.REGISTER_HOST && message.instruction === Status.OK) {
      this.#closeAll(destination);
    }
    if (message.type === "event") this.#follow(packet, message, check);
    return { packet, message, text: `${route}: ${describe(pipe, message, asked)}` };
  }

  #answered(packet: Packet): number | undefined {
    // The response to a registration goes to the new alias.
    const keys = [keyOf(packet), ...packet.pipe === Pipe.LINK ? [keyOf({ ...packet, destination: UNREGISTERED })] : []];
    const key = keys.find((key) => this.#asked.has(key)) ?? -1;
    const asked = this.#asked.get(key);
    this.#asked.delete(key);
    return asked;
  }

  #judge(packet: Packet, message: Message, asked: number | undefined, check: Check): void {
    const { source, destination, pipe } = packet;
    const { type, instruction, data } = message;
    const form = recognise(pipe, message, asked);
    const section = pipe !== Pipe.LINK ? "5.5" : type === "event" && source === CONTROLLER ? "5.4" : "5.3";
    check("5.1/type", type === "reserved");
    check(`${section}/parameters`, !fits(form, data), `${form.name} has ${data.length} bytes of parameters.`);
    if (type === "response") check("5.2.3/code", !nameOf(Status, instruction) || (instruction > 0 && data.length > 0));
    if (type !== "command") return;
    const registering = pipe === Pipe.LINK && instruction === LinkCommand.REGISTER_HOST;
    if (registering) check("3.7/unregistered", source !== UNREGISTERED);
    const back = pipe <= Pipe.ADMIN ? pipe : this.#bound.get(keyOf(packet))?.partner?.pipe;
    if (back === undefined) return;
    const key = keyOf({ source: destination, destination: source, pipe: back });
    // Several unregistered hosts share one alias.
    check("5.1/one-command", this.#asked.has(key) && source !== UNREGISTERED);
    this.#asked.set(key, instruction);
  }

  #follow({ source, destination, pipe }: Packet, { instruction, data }: Message, check: Check): void {
    const inward = (pipe: number): number => keyOf({ source: destination, destination: source, pipe });
    if (pipe === Pipe.LINK) {
      const failed = instruction === LinkEvent.HOST_ACCESS_DENIED || instruction === LinkEvent.HOST_NOT_REACHABLE;
      if (failed && data.length === OVERHEAD) this.#closeAll(destination, routeOf(data, this.binding).destination);
      if (instruction === LinkEvent.HOST_REGISTERED) data.forEach((alias) => this.#closeAll(alias));
      // It names no alias, so none of the host's sessions is followed further.
      if (instruction === LinkEvent.HOST_DEREGISTERED) this.#closeAll(destination);
    } else if (pipe === Pipe.ADMIN && instruction === Admin.BIND) {
      for (const binding of GATE_BINDING.decodeAll(data)) {
        check("5.5.3.2/range", binding.pipe < Pipe.FIRST || binding.pipe > Pipe.REJECTED);
        const earlier = this.#bound.get(inward(binding.pipe));
        check("5.5.1/unique-pipes", !!earlier?.partner && !equal(earlier.gate, binding.gate));
        this.#bind(inward(binding.pipe), { ...binding, owner: source, peer: destination, credit: INITIAL_CREDIT });
      }
    } else if (pipe === Pipe.ADMIN && instruction === Admin.UNBIND) {
      check("5.5.3.3/range", !data.every(isDynamic));
      for (const each of data) this.#close(this.#bound.get(inward(each)));
    } else if (pipe === Pipe.ADMIN && instruction === Admin.CREDIT) {
      for (const { pipe, bytes } of BYTE_COUNT.decodeAll(data)) {
        const bound = this.#bound.get(inward(pipe));
        if (bound) bound.credit += bytes;
      }
    } else if (pipe === Pipe.ADMIN && instruction === Admin.GATE_NOT_REACHABLE) {
      for (const each of data) this.#close(this.#bound.get(inward(each)));
    } else if (pipe === Pipe.ADMIN && instruction === Admin.ALL_PIPE_SESSIONS_CLOSED) {
      this.#closeAll(source, destination);
    }
  }

  #bind(key: number, bound: Bound): void {
    if (this.#bound.has(key)) return;
    bound.partner = this.#bound.values().find(({ owner, peer, gate, partner }) =>
      owner === bound.peer && peer === bound.owner && !partner && equal(gate, bound.gate)
    );
    if (bound.partner) bound.partner.partner = bound;
    if (isDynamic(bound.pipe)) this.#bound.set(key, bound);
    else this.#close(bound.partner);
  }

  #close(bound: Bound | undefined): void {
    for (const { owner, peer, pipe } of [bound, bound?.partner].filter((half) => half !== undefined)) {
      const route = { source: peer, destination: owner, pipe };
      this.#bound.delete(keyOf(route));
      this.#asked.delete(keyOf(route));
      this.#reassembler.forget(route);
    }
  }

  /** Ends a host's sessions with one other, or with all. */
  #closeAll(one: number, other?: number): void {
    for (const bound of this.#bound.values()) {
      const ends = [bound.owner, bound.peer];
      if (ends.includes(one) && ends.includes(other ?? one)) this.#close(bound);
    }
  }
}
