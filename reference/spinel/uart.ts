/** A UART's flow control (A.1). */
import type { Link, LinkKind, Message } from "../../transports/link.ts";
import type { Rules } from "../common/rules.ts";
import { XOFF, XON } from "./hdlc.ts";
import type { Id } from "./requirements.ts";

/** A sender that is held for good drops its oldest writes beyond this many. */
const MAX_WAITING = 256;

/** A link whose writes wait while the peer is not ready: after XOFF, or else while `clearToSend` says so. */
export class Uart implements Link {
  readonly kind: LinkKind;
  readonly #waiting: Uint8Array[] = [];
  #held = false;

  constructor(private readonly link: Link, private readonly software: boolean, private readonly rules: Rules<Id>) {
    this.kind = link.kind;
  }

  async clearToSend(ready: boolean): Promise<void> {
    this.#held = this.rules.broken("spinel/A.1/flow-control", !ready);
    if (!this.#held) await Promise.all(this.#waiting.splice(0).map((bytes) => this.link.write(bytes)));
  }

  async write(bytes: Uint8Array): Promise<void> {
    if (!this.#held) await this.link.write(bytes);
    else if (this.#waiting.push(bytes) > MAX_WAITING) this.#waiting.shift();
  }

  async read(signal?: AbortSignal): Promise<Message> {
    const isControl = (byte: number): boolean => byte === XON || byte === XOFF;
    while (true) {
      const message = await this.link.read(signal);
      const control = this.software ? message.bytes.findLast(isControl) : undefined;
      if (control === undefined) return message;
      await this.clearToSend(control === XON);
      const bytes = message.bytes.filter((byte) => !isControl(byte));
      if (bytes.length > 0) return { bytes };
    }
  }

  close(): Promise<void> {
    return this.link.close();
  }
}
