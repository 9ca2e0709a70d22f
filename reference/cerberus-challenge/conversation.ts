/** Follows both sides' packets, and judges them. The verifier and both suites use it. */
import { bigEndian, concat, equal } from "../common/bytes.ts";
import type { Direction } from "../common/transcript.ts";
import { Assembler, type AssemblyFault } from "../mctp/assembler.ts";
import { type Binding, type Frame, isIdle } from "../mctp/binding.ts";
import * as control from "../mctp/control.ts";
import * as mctp from "../mctp/packet.ts";
import { ErrorCode } from "./messages.ts";
import { isCerberus, MAX_MESSAGE, VENDOR } from "./header.ts";
import type { CerberusId } from "./requirements.ts";
import { DAMAGE_CODES } from "./transport_errors.ts";
import { judgeExchange, judgeLoneResponse, judgeRequestMessage } from "./judge/exchange.ts";
import type { Checker, Memory } from "./judge/memory.ts";

/** What the requester last sent under one tag. */
interface Pending extends mctp.Route {
  from?: number;
  body?: Uint8Array;
  /** The rule by which it must not be acted on, and the code of Table 9 for that. */
  damage?: { rule: CerberusId; code?: number };
  /** Whether the device is free to ignore it. */
  optional?: boolean;
  answered?: boolean;
}

const DAMAGE_RULES: Readonly<Record<AssemblyFault, CerberusId>> = {
  "no-start": "mctp/DSP0236/no-start",
  "sequence-gap": "mctp/DSP0236/sequence-gap",
  "uneven-packet": "mctp/DSP0236/uneven-packet",
  "overflow": "cerberus-challenge/3.5/overflow",
};

/** For the side that is not judged. */
export const UNJUDGED: Checker = { broken: (_, condition) => condition };

export class Conversation {
  /** Whole messages that have been seen, from either side. */
  messages = 0;
  readonly #pending = new Map<number, Pending>();
  readonly #requests = new Assembler(MAX_MESSAGE);
  /** It holds more than the limit, so that a long message is reported as that. */
  readonly #responses = new Assembler(2 * MAX_MESSAGE);
  #last?: Pending;
  #eid?: number;
  #address?: number;

  constructor(
    readonly binding: Binding,
    readonly memory: Memory,
    private readonly device: Checker,
    private readonly host: Checker,
  ) {}

  see(dir: Direction, wire: Uint8Array): void {
    if (isIdle(wire, this.binding)) return;
    const frame = this.binding.unwrap(wire);
    const rules = dir === "to-device" ? this.host : this.device;
    const packet = this.#judgeFrame(frame, rules);
    if (packet && dir === "to-device") this.#seeRequest(frame, packet);
    else if (packet) this.#seeResponse(frame, packet);
  }

  /** Says that all that was sent has had its time. A capture may end before its last request is answered. */
  settle(exceptLast: boolean = false): void {
    for (const pending of this.#pending.values()) if (!exceptLast || pending !== this.#last) this.#close(pending);
    if (!exceptLast) {
      this.device.broken("cerberus-challenge/3.4/sequence", this.#responses.held > 0, "A message has no end.");
    }
  }

  /** Says that the device had a right to leave all that was sent unanswered, or has been judged for it already. */
  forget(): void {
    for (const pending of this.#pending.values()) pending.optional = true;
  }

  #close(pending: Pending): void {
    const { answered, optional, damage, body } = pending;
    pending.optional = true;
    if (damage) this.device.broken(damage.rule, false);
    if (optional) return;
    if (damage?.code) this.device.broken("cerberus-challenge/6.5/transport-codes", !answered, "The device was silent.");
    else if (body && !damage) this.device.broken("cerberus-challenge/3.5.6/response", !answered);
  }

  #judgeFrame({ packet, flaw, checksum, expected }: Frame, rules: Checker): mctp.Packet | undefined {
    const smbus = this.binding.name === "smbus";
    const envelope = smbus ? "cerberus-challenge/3.2/block-write" : "mctp/DSP0253/frame";
    if (rules.broken(envelope, !!flaw, `A packet is malformed: ${flaw}.`) || !packet) return undefined;
    // The text exempts control messages from the PEC, and MCTP does not.
    const wrong = checksum === "bad" || (checksum === "absent" && !isControl(packet));
    const message = `The checksum is ${checksum === "bad" ? "wrong" : "missing"}; it should be 0x${
      expected.toString(16)
    }.`;
    rules.broken(smbus ? "cerberus-challenge/3.2/pec" : "mctp/DSP0253/checksum", wrong, message);
    const { version, payload, eom } = packet;
    rules.broken(
      "cerberus-challenge/3.4/header-version",
      version !== mctp.HEADER_VERSION,
      `Its first byte is ${version}.`,
    );
    rules.broken("cerberus-challenge/3.2/payload", payload.length === 0);
    rules.broken("mctp/DSP0236/baseline", !eom && payload.length < mctp.BASELINE, `It has ${payload.length}.`);
    const limit = this.memory.agreed("maxPacket");
    rules.broken(
      "cerberus-challenge/6.7/packet-size",
      payload.length > limit,
      `It has ${payload.length} bytes, of ${limit}.`,
    );
    return packet;
  }

  #judgeAssembly(fault: AssemblyFault | undefined, body: Uint8Array | undefined, length: number, rules: Checker): void {
    const disordered = fault === "no-start" || fault === "sequence-gap";
    rules.broken(
      "cerberus-challenge/3.4/sequence",
      disordered,
      "A packet is out of sequence, or continues no message.",
    );
    rules.broken("mctp/DSP0236/equal-sizes", fault === "uneven-packet");
    const limit = this.memory.agreed("maxMessage");
    rules.broken(
      "cerberus-challenge/6.7/message-size",
      length > limit,
      `A message has ${length} bytes or more, of ${limit}.`,
    );
    if (body?.[0] === control.CONTROL_TYPE) rules.broken("cerberus-challenge/3.5/control-size", length > mctp.BASELINE);
    if (body) this.messages++;
  }

  #seeRequest(frame: Frame, packet: mctp.Packet): void {
    const { host } = this;
    const { som, eom, owner, tag, destination, payload } = packet;
    // The answer to a request of the device's own, such as Discovery Notify.
    if (!owner && isControl(packet)) return;
    host.broken("cerberus-challenge/3.4/tag-owner", !owner);
    host.broken("cerberus-challenge/3.4/no-broadcast", destination === mctp.BROADCAST_EID);
    const earlier = this.#pending.get(tag);
    const pending: Pending = !som && earlier && !earlier.body ? earlier : { ...packet, from: frame.from };
    if (earlier && earlier !== pending) this.#close(earlier);
    this.#pending.set(tag, this.#last = pending);
    const elsewhere = (this.#address ?? frame.to) !== frame.to || this.#eid !== destination;
    pending.optional ||= elsewhere || (!eom && payload.length < mctp.BASELINE) || payload.length === 0;
    pending.damage ??= this.#damageOf(frame, packet);
    if (pending.damage && !pending.damage.rule.endsWith("missing-pec")) return;
    const { message, fault, length } = this.#requests.add(packet);
    this.#judgeAssembly(fault, message?.body, length, host);
    if (fault) pending.damage = { rule: DAMAGE_RULES[fault], code: DAMAGE_CODES[fault] };
    if (!message) return;
    const { body } = message;
    pending.body = body;
    const known = isCerberus(body) || control.isControlRequest(body);
    pending.optional ||= !known || length > this.memory.agreed("maxMessage");
    const headless = !isCerberus(body) && isCerberus(concat(body, [0, 0]));
    host.broken("cerberus-challenge/6.1/header", headless, "The message ends before its command.");
    if (isCerberus(body)) judgeRequestMessage(body, host, this.memory);
  }

  #damageOf({ checksum }: Frame, packet: mctp.Packet): Pending["damage"] {
    if (checksum === "bad") {
      if (this.binding.name === "serial") return { rule: "mctp/DSP0253/bad-checksum" };
      return isControl(packet)
        ? undefined
        : { rule: "cerberus-challenge/3.2/bad-pec", code: ErrorCode.invalidChecksum };
    }
    if ((packet.version & 0x0f) !== mctp.HEADER_VERSION) return { rule: "mctp/DSP0236/other-version" };
    if (!packet.owner) return { rule: "mctp/DSP0236/stray-response" };
    return checksum === "absent" && !isControl(packet) ? { rule: "cerberus-challenge/3.2/missing-pec" } : undefined;
  }

  #seeResponse(frame: Frame, packet: mctp.Packet): void {
    const { device } = this;
    const { message, fault, length } = this.#responses.add(packet);
    this.#judgeAssembly(fault, message?.body, length, device);
    if (!message) return;
    const { body, owner, tag } = message;
    const unasked = owner && (control.isControlRequest(body) || !this.#last || !!this.#last.answered);
    if (device.broken("cerberus-challenge/3.1/response-only", unasked, "The device sent a request.")) return;
    if (!this.#last) return this.#judgeAlone(body);
    // Damage may have hit the tag, and each packet of a broken message may get its own error.
    const pending = [this.#pending.get(tag), this.#last].find((one) => one && (one.damage || !one.answered));
    const wrongTag = !pending || owner || (pending.tag !== tag && !pending.damage);
    device.broken(
      "cerberus-challenge/3.4/reply-tag",
      wrongTag,
      `It has tag ${tag}${owner ? " and TO" : ""}, for ${this.#last.tag}.`,
    );
    if (!pending) return;
    pending.answered = true;
    if (message.source === pending.destination) this.#eid ??= message.source;
    if (pending.damage) return this.#judgeDamaged(pending.damage, body);
    this.#judgeRoute(pending, message, frame);
    if (!pending.body) this.#judgeAlone(body);
    else if (isCerberus(pending.body)) judgeExchange(pending.body, body, device, this.memory);
    else if (control.isControlRequest(pending.body)) this.#judgeControl(pending.body, body);
  }

  #judgeAlone(body: Uint8Array): void {
    if (body[0] !== control.CONTROL_TYPE) return void judgeLoneResponse(body, this.device);
    control.judgeControl(body, body, this.device);
  }

  #judgeDamaged({ rule, code }: NonNullable<Pending["damage"]>, body: Uint8Array): void {
    const given = isCerberus(body) ? judgeLoneResponse(body, this.device) : undefined;
    this.device.broken(rule, !given, "The device answered as if nothing were wrong.");
    // The packets that follow a dropped one continue no message.
    if (code && given) {
      const wrong = given !== code && given !== ErrorCode.outOfOrder;
      this.device.broken("cerberus-challenge/6.5/transport-codes", wrong, `It got the code 0x${given.toString(16)}.`);
    }
  }

  #judgeRoute(asked: Pending, { source, destination }: mctp.Route, { to, from }: Frame): void {
    const setsEid = asked.body?.[0] === control.CONTROL_TYPE && asked.body[2] === control.Control.setEid;
    const anySource = asked.destination === mctp.NULL_EID || asked.destination === mctp.BROADCAST_EID || setsEid;
    const wrong = destination !== asked.source || to !== asked.from || (!anySource && source !== asked.destination);
    this.device.broken("cerberus-challenge/3.4/reply-eids", wrong, `It goes from EID ${source} to ${destination}.`);
    this.#address ??= from;
  }

  #judgeControl(request: Uint8Array, response: Uint8Array): void {
    const { Control, Completion, BASE_SPECIFICATION, NO_MORE_SETS } = control;
    const { device } = this;
    control.judgeControl(request, response, device);
    const asked = (...bytes: number[]): boolean => equal(request.subarray(2), Uint8Array.from(bytes));
    const served = response[3] === Completion.success;
    if (asked(Control.getEid) || asked(Control.getVersions, BASE_SPECIFICATION) || asked(Control.getMessageTypes)) {
      device.broken(
        "cerberus-challenge/3.3/control-commands",
        !served,
        `${control.controlName(request[2])} is refused.`,
      );
    }
    if (served && request[2] === Control.setEid) this.#eid = response[5];
    if (served && asked(Control.getVendorSupport, 0) && response[4] === NO_MORE_SETS) {
      device.broken("cerberus-challenge/6/vendor-support", !equal(response.subarray(5), CERBERUS_SET));
    }
  }
}

/** How Get Vendor Defined Message Support names this protocol. */
export const CERBERUS_SET: Uint8Array = concat([0], bigEndian(VENDOR.id, 2), bigEndian(VENDOR.commandSet, 2));

function isControl({ som, payload }: mctp.Packet): boolean {
  return som && payload[0] === control.CONTROL_TYPE;
}
