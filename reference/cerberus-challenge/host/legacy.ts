/** The requester's side of the register interface (8). */
import { concatAll } from "../../common/bytes.ts";
import { withPec } from "../../mctp/binding.ts";
import { BLOCK_BYTES, LegacyStatus, readReply, Register, registerRead, registerWrite } from "../legacy.ts";
import { MAX_MESSAGE } from "../header.ts";
import type { Client } from "./client.ts";

export interface LegacyOptions {
  /** Whether each transaction ends in a PEC. */
  pec: boolean;
  /** The measurement register's code, which Table 99 has lost. */
  measurement: number;
  /** Hears each block that is read. */
  onBlock?(block: { data: Uint8Array; pecGood: boolean }): void;
}

/** A block has room for the offset too. */
const WRITE_BYTES = BLOCK_BYTES - 2;

export class LegacyClient {
  constructor(private readonly client: Client, private readonly options: LegacyOptions) {}

  async write(register: number, offset: number, data: Uint8Array = new Uint8Array(0)): Promise<void> {
    const wire = registerWrite(this.client.places.address, register, offset, data);
    await this.client.channel.send(this.options.pec ? withPec(wire) : wire);
  }

  /** One block, or undefined where the device gives none. */
  async block(register: number): Promise<Uint8Array | undefined> {
    const { channel, places, timeout } = this.client;
    const read = registerRead(places.address, register);
    await channel.send(read);
    const wire = await channel.receive(timeout);
    const reply = wire && readReply(read, wire);
    // A bus that nobody drives reads as ones.
    if (!reply || wire.subarray(1).every((byte) => byte === 0xff)) return undefined;
    this.options.onBlock?.(reply);
    return reply.data;
  }

  /** A register of any length, which ends with a short block. */
  async read(register: number): Promise<Uint8Array | undefined> {
    const blocks: Uint8Array[] = [];
    for (let offset = 0; offset < MAX_MESSAGE; offset += blocks.at(-1)!.length) {
      await this.write(register, offset);
      const block = await this.block(register);
      if (!block) return undefined;
      if (blocks.push(block) && block.length < BLOCK_BYTES) break;
    }
    return concatAll(blocks);
  }

  /** Writes and seals a nonce, and gives the last status that was read while waiting up to `patience`. */
  async challenge(nonce: Uint8Array, patience: number): Promise<Uint8Array | undefined> {
    for (let at = 0; at < nonce.length; at += WRITE_BYTES) {
      await this.write(Register.challenge, at, nonce.subarray(at, at + WRITE_BYTES));
    }
    await this.write(Register.challenge, 0);
    if (this.client.environment.rules.waived("cerberus-challenge/8.7.7/poll")) return Uint8Array.of(0, 0);
    const waiting = (status?: Uint8Array): boolean => status?.[0] === LegacyStatus.inProgress;
    return await this.client.until(() => this.block(Register.status), (status) => !waiting(status), patience);
  }

  /** Table 102. */
  async measurement(): Promise<{ digest: Uint8Array; signature: Uint8Array } | undefined> {
    const bytes = await this.read(this.options.measurement);
    return bytes && { digest: bytes.subarray(1, 1 + bytes[0]), signature: bytes.subarray(1 + bytes[0]) };
  }
}
