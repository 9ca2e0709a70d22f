/** How tests talk to a host: through a reference NCP, whose frames they can hold back, change or add to. */
import { equal, indexOf, utf8 } from "../../../../reference/common/bytes.ts";
import { SIMULATOR_NAME } from "../../../../reference/common/endpoint.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import { describe } from "../../../../reference/spinel/print.ts";
import { type Edition, editionNamed } from "../../../../reference/spinel/editions.ts";
import { about, type Body, decodeFrame, type Frame, withHeader } from "../../../../reference/spinel/frame.ts";
import { type Check, judgeFrame } from "../../../../reference/spinel/judge.ts";
import { Ncp } from "../../../../reference/spinel/ncp/ncp.ts";
import { pack } from "../../../../reference/spinel/packing.ts";
import { requirements } from "../../../../reference/spinel/requirements.ts";
import type { Session } from "../../../engine/mod.ts";
import { HdlcLine, type Line, SpiSlave } from "../line.ts";
import type { HostShape } from "./shape.ts";

/** Not the simulator's name, which would hide a simulated host's own. */
const FIRMWARE = "Assay/1.0; Jan 1 2026 00:00:00";

/** A host that polls without end has shown its ways after this many frames. */
const MAX_REQUESTS = 100;

/** Gives the bodies to send in place of one of the NCP's frames, or undefined to leave it. */
export type Change = (frame: Frame) => Body | Body[] | undefined;

export class HostDriver {
  readonly edition: Edition;
  readonly line: Line;
  /** All that the host has sent. */
  readonly requests: Frame[] = [];
  change?: Change;
  readonly #ncp: Ncp;
  readonly #outbox: Uint8Array[] = [];
  readonly #check: Check;

  constructor(private readonly session: Session<HostShape>, judging: boolean = true) {
    const { settings, clock, random, rules } = session;
    const rcp = settings.peer === "rcp";
    this.edition = editionNamed(session.edition);
    this.#check = (id, condition, why) => judging ? rules.broken(id, condition, why) : condition;
    this.line = new (settings.framing === "spi" ? SpiSlave : HdlcLine)(session, settings, this.#check);
    const env = { clock, random, rules: new Rules(requirements) };
    this.#ncp = new Ncp(env, { send: (frame) => void this.#outbox.push(frame) }, { edition: this.edition.name, rcp });
    session.defer(() => this.#ncp.stop());
  }

  /** A frame on one line, for findings. */
  readonly show = (frame: Frame): string => describe(frame, this.edition);

  /** The host's next frame, or undefined once it has been silent for `timeout`, or has hung up. */
  async next(timeout: number = this.session.settings.patience): Promise<Frame | undefined> {
    const { wire, inconclusive } = this.session;
    const first = this.requests.length === 0;
    // Some hosts wait for the NCP to say that it has started.
    if (first) await this.flush();
    if (wire.closed || this.requests.length >= 2 * MAX_REQUESTS) return undefined;
    const bytes = await this.line.next(first ? {} : { timeout, closing: true });
    if (!bytes) return first ? inconclusive("The host sent no frame.") : undefined;
    const frame = decodeFrame(bytes, this.edition);
    judgeFrame(this.#check, frame, "host", this.edition);
    this.requests.push(frame);
    return frame;
  }

  async answer(request: Frame): Promise<void> {
    this.#ncp.receive(request.bytes);
    await this.flush();
  }

  /** The NCP's reply to a command, which is not sent. */
  replyTo(request: Frame): Uint8Array {
    this.#ncp.receive(request.bytes);
    const index = this.#outbox.findIndex(([header]) => (header & 15) === request.tid);
    return index < 0 ? this.session.inconclusive("The host's command has no reply.") : this.#outbox.splice(index, 1)[0];
  }

  /** Sends what the NCP has to say. */
  async flush(): Promise<void> {
    for (const bytes of this.#outbox.splice(0)) {
      let frame = decodeFrame(bytes, this.edition);
      if (frame.property?.name === "NCP_VERSION") {
        frame = decodeFrame(withHeader(about("IS", "NCP_VERSION", pack("U", [FIRMWARE])), frame), this.edition);
      }
      const bodies = [this.change?.(frame) ?? frame.bytes.subarray(1)].flat();
      for (const body of bodies) if (!this.session.wire.closed) await this.line.send(withHeader(body, frame));
    }
  }

  /** Serves the host until it falls silent, or has sent `count` frames in all. */
  async serve(count: number = MAX_REQUESTS, timeout?: number): Promise<void> {
    while (this.requests.length < count) {
      const request = await this.next(timeout);
      if (!request) return;
      await this.answer(request);
    }
  }

  /** Serves the host up to the first command that `wanted` accepts, and leaves that unanswered. */
  async reach(wanted: (request: Frame) => boolean): Promise<Frame | undefined> {
    for (let request = await this.next(); request; request = await this.next()) {
      if (wanted(request)) return request;
      await this.answer(request);
    }
    return undefined;
  }

  /** What the host sends, unanswered, until it falls silent. It is not going on if it only repeats itself. */
  async listen(): Promise<Frame[]> {
    const news: Frame[] = [];
    const { clock, settings: { patience } } = this.session;
    for (const end = clock.now() + patience; clock.now() < end;) {
      const frame = await this.next(end - clock.now());
      if (!frame) break;
      const repeats = (earlier: Frame): boolean =>
        earlier !== frame && equal(earlier.bytes.subarray(1), frame.bytes.subarray(1));
      if (!this.requests.some(repeats)) news.push(frame);
    }
    return news;
  }

  /** Whether the host has called itself one of Assay's simulators. */
  get simulated(): boolean {
    return this.requests.some(({ payload }) => indexOf(payload, utf8(SIMULATOR_NAME)) >= 0);
  }
}
