/** One end of the SPI framing protocol (A.2.1). Master and slave keep the same rules; only the clock differs. */
import type { Rules } from "../common/rules.ts";
import { MAX_FRAME } from "./binding.ts";
import type { Id } from "./requirements.ts";
import { type Checksum, decodeSpi, encodeSpi, fits, SPI_HEADER, SPI_PATTERN, type SpiFrame } from "./spi.ts";

/** A slave whose master never clocks drops its oldest frames beyond this many. */
const MAX_QUEUED = 256;

export class SpiSide {
  /** Whether this side sets the CRC bit. */
  crc = true;
  #outbox: Uint8Array[] = [];
  #reset = true;
  #ccf = false;
  /** The length of the frame that the peer last offered and could not deliver. */
  #awaited = 0;

  constructor(readonly checksum: Checksum, readonly rules: Rules<Id>) {}

  /** Whether either side is known to have a frame waiting. */
  get busy(): boolean {
    return this.sending || this.#awaited > 0;
  }

  /** Whether a frame of this side's has yet to be delivered. */
  get sending(): boolean {
    return this.#outbox.length > 0;
  }

  queue(frame: Uint8Array): void {
    if (this.#outbox.push(frame) > MAX_QUEUED) this.#outbox.shift();
  }

  restart(): void {
    this.#outbox = [];
    this.#reset = true;
    this.#ccf = false;
  }

  /** This side's half of the next transaction. The master chooses its size, and the slave is given it. */
  offer(size?: number): Uint8Array {
    const [data] = this.#outbox;
    const room = Math.max(data?.length ?? 0, this.#awaited);
    const recvLen = size === undefined ? room : MAX_FRAME;
    const header = { reset: this.#reset, crc: this.crc, ccf: this.#ccf, recvLen };
    return encodeSpi({ ...header, data }, this.checksum, size ?? SPI_HEADER + room + (this.crc && room > 0 ? 2 : 0));
  }

  /** Settles a transaction from its two halves, and gives the frame that it brought, if any. */
  settle(offered: Uint8Array, received: Uint8Array): Uint8Array | undefined {
    const mine = decodeSpi(offered, this.checksum);
    const theirs = decodeSpi(received, this.checksum);
    if (!mine || !theirs) return undefined;
    this.#reset = this.#ccf = false;
    if (this.rules.broken("spinel/A.2.1/bad-pattern", theirs.pattern !== SPI_PATTERN)) return undefined;
    if (mine.dataLen > 0 && !this.rules.broken("spinel/A.2.1/resend", !fits(mine, theirs))) this.#outbox.shift();
    const whole = theirs.dataLen <= mine.recvLen && theirs.data.length === theirs.dataLen;
    const accepted = whole && theirs.dataLen > 0 && this.#checked(mine, theirs);
    this.#awaited = fits(theirs, mine) ? 0 : Math.min(theirs.dataLen, MAX_FRAME);
    return accepted ? theirs.data.slice() : undefined;
  }

  #checked(mine: SpiFrame, { crc, crcGood }: SpiFrame): boolean {
    if (!mine.crc || !crc) return true;
    if (this.rules.broken("spinel/A.2.1/crc-short", crcGood === undefined)) return false;
    this.#ccf = this.rules.broken("spinel/A.2.1/crc-check", crcGood === false);
    return !this.#ccf;
  }
}
