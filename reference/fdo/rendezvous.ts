/** The rendezvous server: TO0 (5.3) and TO1 (5.4). */
import { hex } from "../common/bytes.ts";
import { answerSigInfo, type EpidVerifier } from "./epid.ts";
import { type Blob, type Body, ERROR_CODES, type Message } from "./messages.ts";
import type { FdoEnvironment } from "./party.ts";
import { Refusal } from "./refusals.ts";
import type { Knowledge, Run } from "./run.ts";
import type { Responder } from "./server.ts";
import type { Voucher } from "./voucher.ts";
import type { Trust } from "./judge_voucher.ts";

const MAX_WAIT_SECONDS = 14 * 24 * 3600;
const MAX_REGISTRATIONS = 100_000;

interface Registration {
  voucher: Voucher;
  blob: Blob;
  expires: number;
}

export class Rendezvous implements Responder {
  readonly serves: readonly number[] = [20, 30];
  readonly knows: Knowledge;
  readonly #registrations = new Map<string, Registration>();

  /** Without `trust`, any device CA is accepted. Without `epid`, a device that attests with EPID is refused. */
  constructor(private readonly environment: FdoEnvironment, trust?: Trust, epid?: EpidVerifier) {
    this.knows = { trust, epid };
  }

  /** Registers without TO0, which 5.3 allows. The result is the granted number of seconds. */
  register(voucher: Voucher, blob: Blob, offered: number = MAX_WAIT_SECONDS): number {
    const { clock, rules } = this.environment;
    const [guid, seconds] = [hex(voucher.header.value.guid), Math.min(offered, MAX_WAIT_SECONDS)];
    if (this.#registrations.size >= MAX_REGISTRATIONS) this.#sweep();
    if (rules.waived("fdo/5.3.4/replaces") && this.#registrations.has(guid)) return seconds;
    this.#registrations.set(guid, { voucher, blob, expires: clock.now() + 1000 * seconds });
    return seconds;
  }

  respond({ type, body }: Message, run: Run): Message {
    const { random } = this.environment;
    if (type === 20) return { type: 21, body: { nonce: random.bytes(16) } };
    if (type === 22) {
      const { voucher, waitSeconds } = body.to0d.value;
      return { type: 23, body: { waitSeconds: this.register(voucher, body.blob, waitSeconds) } };
    }
    if (type === 30) return { type: 31, body: this.#greet(body, run) };
    return { type: 33, body: run.knows.blob! };
  }

  #greet({ guid, sigInfo }: Body<30>, run: Run): Body<31> {
    const { clock, random, rules } = this.environment;
    const found = this.#registrations.get(hex(guid));
    if (!found || rules.broken("fdo/5.3.4/expires", found.expires <= clock.now())) {
      throw new Refusal(ERROR_CODES.notFound, "No owner has registered this GUID.");
    }
    run.knows = { ...found, epid: this.knows.epid };
    return { nonce: random.bytes(16), sigInfo: answerSigInfo(sigInfo, this.knows.epid) };
  }

  #sweep(): void {
    const now = this.environment.clock.now();
    for (const [guid, { expires }] of this.#registrations) if (expires <= now) this.#registrations.delete(guid);
    if (this.#registrations.size >= MAX_REGISTRATIONS) throw new Refusal(ERROR_CODES.internal, "The server is full.");
  }
}
