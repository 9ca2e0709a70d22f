import { FramedLink } from "../../transports/framed.ts";
import type { Link } from "../../transports/link.ts";
import { equal } from "../common/bytes.ts";
import { answer, type Environment } from "../common/endpoint.ts";
import { UNJUDGED } from "../common/placed_rules.ts";
import { type Arrival, Bearer, framed, streamFramer } from "./bearer.ts";
import type { Command } from "./messages.ts";
import { type Id, idOf } from "./requirements.ts";
import { ADMINISTRATIVE, CHECKSUMMED, FIRST_COUNTER, type Security, TAR } from "./secured_packet.ts";
import { type SessionOptions, Sessions } from "./sessions.ts";

export interface EndpointOptions extends SessionOptions {
  /** Whether frames are short messages with GSM 03.48 packets, and not bare messages. */
  sms?: boolean;
  /** The key of the administrative level, and the last counter that was used with it, which is kept up to date. */
  administration?: { key: Uint8Array; counter?: number };
  /** With it, operational messages to the card carry a checksum. */
  operationalKey?: Uint8Array;
}

/** A gateway or a card on one link. */
export class SspEndpoint {
  readonly #sessions: Sessions;
  readonly #bearer: Bearer;

  constructor(
    private readonly link: Link,
    private readonly env: Environment<Id>,
    private readonly options: EndpointOptions,
  ) {
    this.#sessions = new Sessions(env, options);
    this.#bearer = new Bearer(options.sms ?? false, (spi) => {
      const operational = spi === CHECKSUMMED || env.rules.waived(idOf("18.4/two-keys"));
      return { kid: operational && options.operationalKey || options.administration?.key };
    });
  }

  /** Works until the link closes. */
  serve(): Promise<void> {
    return answer(new FramedLink(this.link, streamFramer), async ({ bytes }) => {
      const arrival = this.#bearer.read(this.link.kind === "stream" ? bytes.subarray(2) : bytes, UNJUDGED);
      const replies = arrival && this.#admits(arrival) ? this.#sessions.receive(arrival.commands) : [];
      if (replies.length > 0) await this.send(replies);
    });
  }

  /** Sends one message. A CONNECT_REQ gets its Connection ID here, and its outcome goes to `deliver`. */
  async send(commands: readonly Command[]): Promise<void> {
    const security = this.#security(commands);
    for (const frame of this.#bearer.frames(this.#sessions.sending(commands), security)) {
      await this.link.write(framed(frame, this.link.kind));
    }
  }

  #security(commands: readonly Command[]): Security | undefined {
    const { side, administration, operationalKey } = this.options;
    if (side !== "gateway") return undefined;
    if (!administration || !this.#sessions.isAdministrative(commands)) {
      return operationalKey && { spi: CHECKSUMMED, kid: operationalKey };
    }
    if (this.env.rules.waived(idOf("18.4/administrative"))) return undefined;
    const counter = administration.counter = (administration.counter ?? FIRST_COUNTER - 1) + 1;
    return { spi: ADMINISTRATIVE, kid: administration.key, counter };
  }

  #admits({ packet, commands }: Arrival): boolean {
    const { side, administration, operationalKey } = this.options;
    const { rules } = this.env;
    if (!packet) return true;
    if (!equal(packet.tar, TAR) || rules.broken(idOf("18.2/checksum"), packet.checksum === "bad")) return false;
    if (side === "gateway") return packet.spi === 0;
    const { spi, checksum, counter = 0 } = packet;
    const secured = spi === ADMINISTRATIVE && checksum !== "unchecked" && counter > (administration?.counter ?? 0);
    if (secured && administration) administration.counter = counter;
    const level = operationalKey ? spi === CHECKSUMMED && checksum !== "unchecked" : spi === 0;
    const operational = level && !this.#sessions.isAdministrative(commands);
    return !rules.broken(idOf("18.4/wrong-level"), !secured && !operational);
  }
}
