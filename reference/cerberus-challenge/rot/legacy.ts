/** The device's side of the register interface (8). */
import { concat, equal } from "../../common/bytes.ts";
import { sha256 } from "../../common/crypto/mod.ts";
import { withPec } from "../../mctp/binding.ts";
import { COMMANDS, NONCE_BYTES } from "../messages.ts";
import { BLOCK_BYTES, LegacyStatus, Register, REGISTER_WRITE, registerReply } from "../legacy.ts";
import { registerValue } from "../log.ts";
import { padded } from "../header.ts";
import { signed } from "../session.ts";
import { capabilitiesOf } from "./queries.ts";
import type { RotState } from "./state.ts";

export class LegacyRegisters {
  #offsets = new Map<number, number>();
  #versionArea = 0;
  #nonce = new Uint8Array(NONCE_BYTES);
  #status: number = LegacyStatus.complete;
  #measurement: Uint8Array = new Uint8Array(0);

  constructor(private readonly state: RotState) {}

  /** The reply to a block read. A block write has none. */
  hear(wire: Uint8Array): Uint8Array[] {
    const register = wire[1];
    if (wire.length === 2) {
      const offset = this.#offsets.get(register) ?? 0;
      this.#offsets.delete(register);
      const value = this.value(register);
      return value ? [registerReply(wire, value.subarray(offset, offset + BLOCK_BYTES))] : [];
    }
    const block = wire.subarray(0, 3 + wire[2]);
    const write = REGISTER_WRITE.decodeExactly(block.subarray(3));
    if (write && (wire.length === 3 + wire[2] || equal(wire, withPec(block)))) {
      this.#write(register, write.offset, write.data);
    }
    return [];
  }

  value(register: number): Uint8Array | undefined {
    const { settings, stored: { identity } } = this.state;
    switch (register) {
      case Register.status:
        return Uint8Array.of(this.#status, 0);
      case Register.firmwareVersion:
        return padded(settings.versions.at(this.#versionArea) ?? "", 32);
      case Register.deviceId:
        return COMMANDS.deviceId.response.encode(settings.ids);
      case Register.capabilities:
        return COMMANDS.capabilities.response.encode(capabilitiesOf(settings));
      case Register.certificateDigest:
        return sha256(identity.deviceId);
      case Register.certificate:
        return concat(identity.deviceId, identity.alias.certificate);
      case Register.measurement:
        return this.#measurement;
    }
  }

  #write(register: number, offset: number, data: Uint8Array): void {
    if (register !== Register.challenge) {
      this.#offsets.set(register, offset);
      if (register === Register.firmwareVersion && data.length > 0) this.#versionArea = data[0];
    } else if (offset + data.length > NONCE_BYTES) this.#status = LegacyStatus.error;
    else if (data.length > 0) this.#nonce.set(data, offset);
    else if (offset === 0) this.#measure();
  }

  #measure(): void {
    const digest = sha256(this.#nonce, sha256(registerValue(this.state.live.measurements, 0)));
    this.#measurement = concat([digest.length], digest, signed(this.state.stored.identity.alias.key, digest));
    this.#status = LegacyStatus.complete;
  }
}
