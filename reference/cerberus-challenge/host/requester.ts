/** The requester's MCTP endpoint: one request at a time, and its response. */
import type { Environment } from "../../common/endpoint.ts";
import { Assembler } from "../../mctp/assembler.ts";
import type { Binding } from "../../mctp/binding.ts";
import { CONTROL_TYPE, controlRequest } from "../../mctp/control.ts";
import { BASELINE, fragment, type Packet } from "../../mctp/packet.ts";
import * as commands from "../messages.ts";
import { type CommandName, commandOf, ErrorCode, type RequestOf, type ResponseOf } from "../messages.ts";
import type { RecordOf } from "../../common/layout.ts";
import * as message from "../header.ts";
import type { CerberusId } from "../requirements.ts";
import type { Session } from "../session.ts";

export type Places = Record<keyof typeof message.DEFAULT_PLACES, number>;

/** What a requester needs of its link, and how it gives up. */
export interface Channel {
  binding: Binding;
  send(wire: Uint8Array): Promise<void>;
  /** Undefined after `timeout` milliseconds of silence. */
  receive(timeout: number): Promise<Uint8Array | undefined>;
  /** Throws, because a response did not come. */
  unanswered(what: string): never;
  /** Throws, because a response is of no use. */
  unusable(why: string): never;
}

export interface Reply<T> {
  /** The response's fields, where the device did as it was asked. */
  value?: T;
  error?: RecordOf<typeof commands.ERROR_LAYOUT>;
  /** Whether the device did as it was asked. */
  served: boolean;
}

const BUSY_TRIES = 20;
const BUSY_PAUSE = 50;

export class Requester {
  /** What has been agreed with the device. */
  maxPacket: number = BASELINE;
  maxMessage: number = message.MAX_MESSAGE;
  /** Milliseconds for which a cryptographic command may take longer than `timeout`. */
  cryptoTimeout = 0;
  session?: Session;
  /** Milliseconds from the last request to the first packet of its response. */
  latency = 0;
  /** The tag of the last message that was taken for a response. */
  responseTag = 0;
  #tag = 0;
  #instance = 0;

  constructor(
    readonly channel: Channel,
    readonly environment: Environment<CerberusId>,
    readonly places: Places,
    readonly timeout: number,
  ) {}

  /** The packets of a request, under a new tag. */
  packets(body: Uint8Array, size: number = this.maxPacket, firstSequence: number = 0): Packet[] {
    const { eid: destination, hostEid: source } = this.places;
    this.#tag = (this.#tag + 1) % 8;
    return fragment({ destination, source, owner: true, tag: this.#tag, body }, size, firstSequence);
  }

  wrap(packet: Packet): Uint8Array {
    return this.channel.binding.wrap(packet, { to: this.places.address, from: this.places.hostAddress });
  }

  /** The body of the response to the packets, or undefined after silence. */
  async attempt(packets: Packet[], timeout: number = this.timeout): Promise<Uint8Array | undefined> {
    for (const packet of packets) await this.channel.send(this.wrap(packet));
    return await this.response(packets.at(-1)!.tag, timeout);
  }

  async response(tag: number, timeout: number): Promise<Uint8Array | undefined> {
    const { clock, rules } = this.environment;
    const assembler = new Assembler(message.MAX_MESSAGE);
    const began = clock.now();
    // Each packet of the response renews the deadline. Nothing else does, so no chatter can put it off.
    let deadline = began + timeout;
    for (
      let longest = 0, wire;
      clock.now() < deadline && (wire = await this.channel.receive(deadline - clock.now()));
    ) {
      const { packet, flaw, checksum } = this.channel.binding.unwrap(wire);
      if (!packet || packet.owner || rules.broken("cerberus-challenge/3.2/block-write", !!flaw)) continue;
      const bare = checksum === "absent" && packet.payload[0] !== CONTROL_TYPE;
      if (rules.broken("cerberus-challenge/3.2/bad-pec", checksum === "bad" || bare)) continue;
      if (rules.broken("cerberus-challenge/3.4/match-tag", packet.tag !== tag)) continue;
      if (packet.som) this.latency = clock.now() - began;
      const { message, fault, length } = assembler.add(packet);
      this.responseTag = packet.tag;
      if (message) return message.body;
      if (packet.som && rules.waived("cerberus-challenge/3.5.4/assembly")) return packet.payload;
      if (!fault && length > longest) [longest, deadline] = [length, Math.max(deadline, clock.now() + this.timeout)];
    }
    return undefined;
  }

  async exchange(body: Uint8Array, what: string, timeout: number = this.timeout): Promise<Uint8Array> {
    return await this.attempt(this.packets(body), timeout) ?? this.channel.unanswered(what);
  }

  controlBody(command: number, ...data: number[]): Uint8Array {
    return controlRequest(command, ++this.#instance, ...data);
  }

  /** The completion code of a control command, and what follows it. */
  async control(command: number, ...data: number[]): Promise<Uint8Array> {
    return (await this.exchange(this.controlBody(command, ...data), `control command ${command}`)).subarray(3);
  }

  /** Sends a command, encrypted under `session` if one is given. Its response may be under `next` instead. */
  async ask<N extends CommandName>(
    name: N,
    fields: RequestOf<N>,
    session?: Session,
    next?: Session,
  ): Promise<Reply<ResponseOf<N>>> {
    const content = message.request(name, fields);
    const timeout = this.timeout + (commandOf(name).type & 0x80 ? this.cryptoTimeout : 0);
    for (let tries = 1;; tries++) {
      const body = await this.exchange(session?.seal(content) ?? message.encodeMessage(content), name, timeout);
      const reply = this.read(name, body, session, next);
      if (reply.error?.code !== ErrorCode.busy) return reply;
      if (tries === BUSY_TRIES) this.channel.unusable(`The device stays too busy for ${name}.`);
      await this.environment.clock.sleep(BUSY_PAUSE);
    }
  }

  read<N extends CommandName>(name: N, body: Uint8Array, ...sessions: (Session | undefined)[]): Reply<ResponseOf<N>> {
    if (!message.isCerberus(body)) this.channel.unusable(`The response to ${name} is no Cerberus message.`);
    const encrypted = message.isEncrypted(body);
    const content = encrypted ? sessions.map((session) => session?.open(body)).find(Boolean) : message.contentOf(body);
    if (!content) return this.channel.unusable(`The response to ${name} cannot be decrypted.`);
    const { code, response } = commandOf(name);
    if (content.code === commands.ERROR_COMMAND) {
      const error = commands.ERROR_LAYOUT.decodeExactly(content.payload) ?? { code: content.payload[0], data: 0 };
      return { error, served: error.code === ErrorCode.none };
    }
    // Anyone on the bus could have sent data in clear. Only the answer to a close has to be.
    if (sessions[0] && !encrypted && name !== "keyExchange") {
      this.channel.unusable(`The response to ${name} is in clear.`);
    }
    const value = content.code === code && response ? response.decodeExactly(content.payload) : undefined;
    if (!value && name !== "keyExchange") this.channel.unusable(`The response to ${name} is malformed.`);
    return { value: value as ResponseOf<N> | undefined, served: true };
  }

  /** As `ask`, where only success will do. */
  async call<N extends CommandName>(name: N, fields: RequestOf<N>, session?: Session): Promise<ResponseOf<N>> {
    const { value, error, served } = await this.ask(name, fields, session);
    if (value || (served && !commandOf(name).response)) return value ?? {} as ResponseOf<N>;
    return this.channel.unusable(
      `${name} is answered with ${error ? commands.describeError(error) : "a malformed response"}.`,
    );
  }
}
