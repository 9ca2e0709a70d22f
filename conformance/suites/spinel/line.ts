/** Frames over a test's wire, in either binding. All that the device sends is judged on the way in. */
import { Rules } from "../../../reference/common/rules.ts";
import type { Binding } from "../../../reference/spinel/binding.ts";
import { decodeHdlc, encodeHdlc, hdlcFramer } from "../../../reference/spinel/hdlc.ts";
import { type Check, isFrameAttempt, judgeHdlc, judgeSpi } from "../../../reference/spinel/judge.ts";
import { POLL_MS } from "../../../reference/spinel/port.ts";
import { requirements } from "../../../reference/spinel/requirements.ts";
import {
  decodeSpi,
  encodeSpi,
  SPI_PATTERN,
  SPI_PREFIX,
  type SpiFrame,
  spiFramer,
} from "../../../reference/spinel/spi.ts";
import { SpiSide } from "../../../reference/spinel/spi_side.ts";
import type { PollOptions, Session } from "../../engine/mod.ts";

type Tools = Pick<Session, "wire" | "clock" | "timeout" | "inconclusive">;

export interface Line {
  send(frame: Uint8Array): Promise<void>;
  /** The next sound frame, or undefined after silence. */
  next(options?: PollOptions): Promise<Uint8Array | undefined>;
}

export class HdlcLine implements Line {
  /** What `send` writes; a test may replace it. */
  encode = (frame: Uint8Array): Uint8Array[] => [encodeHdlc(frame, this.binding.fcs)];

  constructor(private readonly tools: Tools, readonly binding: Binding, private readonly check: Check) {
    tools.wire.framer = hdlcFramer;
  }

  async send(frame: Uint8Array): Promise<void> {
    for (const [index, piece] of this.encode(frame).entries()) {
      if (index > 0) await this.tools.clock.sleep(1);
      await this.tools.wire.send(piece);
    }
  }

  next(options?: PollOptions): Promise<Uint8Array | undefined> {
    return this.tools.wire.pollFor(({ bytes }) => {
      const hdlc = decodeHdlc(bytes);
      const sound = isFrameAttempt(hdlc) && judgeHdlc(this.check, hdlc, this.binding.fcs);
      return sound && hdlc.frame.length > 0 ? hdlc.frame : undefined;
    }, options);
  }
}

abstract class SpiLine {
  /** The device's half of each transaction so far. */
  readonly halves: SpiFrame[] = [];
  readonly side: SpiSide;

  constructor(protected readonly tools: Tools, readonly binding: Binding, private readonly check: Check) {
    tools.wire.framer = spiFramer;
    this.side = new SpiSide(binding, new Rules(requirements));
  }

  protected judged(theirs: Uint8Array, mine: Uint8Array): SpiFrame | undefined {
    const half = decodeSpi(theirs, this.binding);
    // A line that nobody drives reads as all ones or all zeros, which the pattern is there to reveal.
    if (!half || theirs[SPI_PREFIX] === 0xff || theirs[SPI_PREFIX] === 0) return undefined;
    judgeSpi(this.check, half, decodeSpi(mine, this.binding));
    this.halves.push(half);
    return half.pattern === SPI_PATTERN ? half : undefined;
  }
}

/** Assay clocks, and the device is the slave. */
export class SpiMaster extends SpiLine implements Line {
  readonly #inbox: Uint8Array[] = [];

  async send(frame: Uint8Array): Promise<void> {
    this.side.queue(frame);
    if (!await this.#clockUntil(() => !this.side.sending)) this.tools.inconclusive("The slave never took the frame.");
  }

  async next({ timeout }: PollOptions = {}): Promise<Uint8Array | undefined> {
    await this.#clockUntil(() => this.#inbox.length > 0, timeout);
    return this.#inbox.shift();
  }

  /** One transaction made by hand, repeated until the slave is ready for it. It takes no frame from the slave. */
  async transact(frame: Partial<SpiFrame> = {}, size?: number): Promise<SpiFrame> {
    const { wire, clock, timeout, inconclusive } = this.tools;
    const mine = encodeSpi({ crc: true, ...frame }, this.binding, size);
    for (const end = clock.now() + timeout; clock.now() < end; await clock.sleep(POLL_MS)) {
      const half = this.judged((await wire.request(mine)).bytes, mine);
      if (half && half.recvLen >= (frame.data?.length ?? 0)) return half;
    }
    return inconclusive("The slave was never ready.");
  }

  async #clockUntil(done: () => boolean, timeout: number = this.tools.timeout): Promise<boolean> {
    const { wire, clock } = this.tools;
    for (const end = clock.now() + timeout; !done() && clock.now() < end;) {
      const mine = this.side.offer();
      const { bytes } = await wire.request(mine, undefined, { what: "the slave's half of a transaction" });
      const ready = this.judged(bytes, mine) !== undefined;
      const frame = this.side.settle(mine, bytes);
      if (frame) this.#inbox.push(frame);
      if (!done()) await clock.sleep(ready && this.side.busy ? 0 : POLL_MS);
    }
    return done();
  }
}

/** The device clocks, and Assay is the slave. */
export class SpiSlave extends SpiLine implements Line {
  /** May give a half to send in place of the proper one. Nothing is delivered by such a transaction. */
  override?: (master: SpiFrame) => Partial<SpiFrame> | undefined;
  /** Reserved bits to set in every proper half. */
  reserved = 0;

  send(frame: Uint8Array): Promise<void> {
    return Promise.resolve(this.side.queue(frame));
  }

  async next(options: PollOptions = {}): Promise<Uint8Array | undefined> {
    const { wire, clock } = this.tools;
    let message = await wire.poll(options);
    for (const end = clock.now() + (options.timeout ?? this.tools.timeout); message;) {
      const size = message.bytes.length - SPI_PREFIX;
      const proper = this.side.offer(size);
      const master = this.judged(message.bytes, proper);
      const other = master && this.override?.(master);
      if (size > 0) proper[SPI_PREFIX] |= this.reserved << 2;
      await wire.send(other ? encodeSpi({ crc: true, ...other }, this.binding, size) : proper);
      const frame = other ? undefined : this.side.settle(proper, message.bytes);
      if (frame) return frame;
      message = clock.now() < end ? await wire.poll({ ...options, timeout: end - clock.now() }) : undefined;
    }
    return undefined;
  }
}
