/** A root of trust on a link: MCTP packets in, and packets out. */
import { FramedLink } from "../../../transports/framed.ts";
import type { Link } from "../../../transports/link.ts";
import { answer } from "../../common/endpoint.ts";
import { Assembler } from "../../mctp/assembler.ts";
import { type Binding, type Frame, MCTP_COMMAND_CODE } from "../../mctp/binding.ts";
import { answerControl, CONTROL_TYPE, isControlRequest } from "../../mctp/control.ts";
import { fragment, HEADER_VERSION, NULL_EID, type Packet, replyRoute } from "../../mctp/packet.ts";
import { ErrorCode } from "../messages.ts";
import { encodeMessage, errorContent, isCerberus, VENDOR } from "../header.ts";
import { DAMAGE_CODES } from "../transport_errors.ts";
import { LegacyRegisters } from "./legacy.ts";
import type { Rot } from "./rot.ts";

/** The MCTP endpoint in front of a root of trust. */
export class RotPort {
  readonly assembler: Assembler;
  readonly legacy: LegacyRegisters;

  constructor(readonly rot: Rot, readonly binding: Binding) {
    const { rules, state } = rot;
    this.assembler = new Assembler(
      state.live.maxMessage,
      (fault, found) => rules.broken(`mctp/DSP0236/${fault}`, found),
    );
    this.legacy = new LegacyRegisters(state);
  }

  /** What the device sends after hearing `wire`. */
  hear(wire: Uint8Array): Uint8Array[] {
    const { binding, rot } = this;
    const { address } = rot.state.settings;
    if (binding.name === "smbus") {
      if (wire[0] !== address << 1) return [];
      if (wire[1] !== MCTP_COMMAND_CODE) return this.legacy.hear(wire);
    }
    const frame = binding.unwrap(wire);
    const { packet } = frame;
    const body = packet && !frame.flaw && this.#isForUs(packet) ? this.#take(frame, packet) : undefined;
    if (!packet || !body) return [];
    return fragment({ ...replyRoute(packet), body }, Math.min(rot.state.live.maxPacket, binding.maxPayload))
      .map((reply) => binding.wrap(reply, { to: frame.from ?? 0, from: address }));
  }

  #isForUs({ version, destination, source, owner }: Packet): boolean {
    const { rules, eid, edition } = this.rot;
    if (source === NULL_EID && destination === NULL_EID && !edition.answersNullPair) return false;
    const ours = destination === eid || (destination === NULL_EID && !rules.waived("cerberus-challenge/3.4/null-eid"));
    return !rules.broken("mctp/DSP0236/other-version", (version & 0x0f) !== HEADER_VERSION) &&
      !rules.broken("mctp/DSP0236/other-eid", !ours) && !rules.broken("mctp/DSP0236/stray-response", !owner);
  }

  #take({ checksum, expected }: Frame, packet: Packet): Uint8Array | undefined {
    const { rules, state } = this.rot;
    const control = packet.som && packet.payload[0] === CONTROL_TYPE;
    const badSum = this.binding.name === "smbus" ? "cerberus-challenge/3.2/bad-pec" : "mctp/DSP0253/bad-checksum";
    if (
      rules.broken(badSum, checksum === "bad") ||
      rules.broken("cerberus-challenge/3.2/missing-pec", checksum === "absent" && !control)
    ) return control ? undefined : this.#damage(ErrorCode.invalidChecksum, expected);
    this.assembler.limit = state.live.maxMessage;
    const { message, fault, length } = this.assembler.add(packet);
    if (!fault) return message && this.respond(message.body);
    return this.#damage(
      DAMAGE_CODES[fault],
      fault === "overflow" ? length : fault === "uneven-packet" ? packet.payload.length : 0,
    );
  }

  /** The response to a whole message, if it gets one. */
  respond(body: Uint8Array): Uint8Array | undefined {
    const { rot } = this;
    if (isControlRequest(body)) {
      const endpoint = { eid: rot.eid, staticEid: rot.state.settings.role === "platform", vendor: VENDOR };
      const response = answerControl(body, endpoint, rot.rules);
      if (!rot.rules.waived("cerberus-challenge/3.6/set-eid")) rot.eid = endpoint.eid;
      return response;
    }
    return rot.rules.broken("mctp/DSP0236/other-type", !isCerberus(body)) ? undefined : rot.handle(body);
  }

  #damage(code: number, data: number): Uint8Array | undefined {
    const silent = !this.rot.edition.reportsDamage || this.rot.rules.waived("cerberus-challenge/6.5/transport-codes");
    return silent ? undefined : encodeMessage(errorContent(code, data));
  }
}

/** Answers until the link ends. */
export function serveRot(link: Link, port: RotPort): Promise<void> {
  return answer(new FramedLink(link, port.binding.framer), async ({ bytes }) => {
    for (const wire of port.hear(bytes)) await link.write(wire);
  });
}
