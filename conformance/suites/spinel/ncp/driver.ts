/** How tests talk to an NCP. Every frame that it sends goes through the judges that the verifier uses. */
import { describe } from "../../../../reference/spinel/print.ts";
import type { Binding } from "../../../../reference/spinel/binding.ts";
import { judgeReply } from "../../../../reference/spinel/conversation.ts";
import { type Edition, editionNamed } from "../../../../reference/spinel/editions.ts";
import {
  about,
  type Body,
  carrying,
  command,
  decodeFrame,
  type Frame,
  type Header,
  isRefusal,
  statusName,
  withHeader,
} from "../../../../reference/spinel/frame.ts";
import { type Check, judgeFrame } from "../../../../reference/spinel/judge.ts";
import { isResetCause, Status } from "../../../../reference/spinel/numbers.ts";
import type { Value } from "../../../../reference/spinel/packing.ts";
import { propertyId, type PropertyName } from "../../../../reference/spinel/properties.ts";
import type { Id } from "../../../../reference/spinel/requirements.ts";
import { LinkError } from "../../../../transports/link.ts";
import type { PollOptions, Session } from "../../../engine/mod.ts";
import { HdlcLine, type Line, SpiMaster } from "../line.ts";
import type { NcpShape } from "./shape.ts";

export interface Transactions {
  last: number;
  /** The ids that may yet be answered. */
  open: Set<number>;
}

export const NOOP: Body = command("NOOP");

/** Setting one of these makes OpenThread erase its stored network. */
const CREDENTIALS: readonly PropertyName[] = ["PHY_CHAN", "MAC_15_4_PANID", "NET_NETWORK_NAME", "MAC_15_4_LADDR"];

/** A restart takes longer than an answer. */
const TIMEOUTS_PER_RESET = 3;

export class NcpDriver {
  edition: Edition;
  /** The frames with transaction id 0 so far. */
  readonly updates: Frame[] = [];
  /** While a device starts, its line may carry anything. */
  #starting = false;
  readonly line: Line;
  readonly #check: Check;

  constructor(
    private readonly session: Session<NcpShape>,
    readonly binding: Binding,
    private readonly transactions: Transactions,
    judging: boolean = true,
  ) {
    this.edition = editionNamed(session.edition);
    this.#check = (id, condition, why) => judging ? session.rules.broken(id, condition, why) : condition;
    const checkLine: Check = (id, condition, why) => this.#starting ? condition : this.#check(id, condition, why);
    this.line = new (binding.framing === "spi" ? SpiMaster : HdlcLine)(session, binding, checkLine);
  }

  /** A frame on one line, for findings. */
  readonly show = (frame: Frame): string => describe(frame, this.edition);

  /** Puts a header on a body, with the next transaction id unless one is given. */
  frame(body: ArrayLike<number>, header: Partial<Header> = {}): Uint8Array {
    const { transactions } = this;
    const { tid = transactions.last = transactions.last % 15 + 1 } = header;
    transactions.open.add(tid);
    return withHeader(body, { ...header, tid });
  }

  /** The first frame from now on that `wanted` accepts, or undefined after silence. */
  async until(wanted: (frame: Frame) => boolean, options: PollOptions = {}): Promise<Frame | undefined> {
    const { clock, timeout } = this.session;
    const end = clock.now() + (options.timeout ?? timeout);
    for (let left = options.timeout; left === undefined || left > 0; left = end - clock.now()) {
      const bytes = await this.line.next({ ...options, timeout: left });
      if (!bytes) break;
      const frame = this.#heard(bytes);
      if (wanted(frame)) return frame;
    }
    return undefined;
  }

  /** As `until`, among the updates, those that have already come included. */
  async update(wanted: (frame: Frame) => boolean, timeout?: number): Promise<Frame | undefined> {
    return this.updates.find(wanted) ?? await this.until((frame) => frame.tid === 0 && wanted(frame), { timeout });
  }

  /** Sends a command and gives its reply. Without one, the test ends. */
  async ask(body: ArrayLike<number>, header?: Partial<Header>): Promise<Frame> {
    const request = decodeFrame(this.frame(body, header), this.edition);
    await this.line.send(request.bytes);
    const reply = await this.until(({ tid, status }) => tid === request.tid && status !== Status.IN_PROGRESS);
    if (reply) {
      judgeReply(this.#check, request, reply);
      return reply;
    }
    const message = `${this.show(request)} got no reply.`;
    await this.repliesTo(() => {});
    this.#check("spinel/2.1.3/reply-tid", true, `${message} The NOOP after it did.`);
    return this.session.inconclusive(message);
  }

  /** The replies to whatever `act` sends. The answer to a NOOP after it shows that no more will come, with no wait. */
  async repliesTo(act: () => unknown): Promise<Frame[]> {
    await act();
    const replies: Frame[] = [];
    const barrier = this.frame(NOOP);
    await this.line.send(barrier);
    const isLast = (frame: Frame): boolean => {
      if (frame.tid === (barrier[0] & 15)) return true;
      if (frame.tid !== 0) replies.push(frame);
      return false;
    };
    if (await this.until(isLast)) return replies;
    throw new LinkError("io", `The NCP did not answer NOOP within ${this.session.timeout} ms.`);
  }

  get(name: PropertyName): Promise<Frame> {
    return this.ask(about("GET", name));
  }

  set(name: PropertyName, ...values: Value[]): Promise<Frame> {
    return this.ask(carrying(this.edition, "SET", name, values));
  }

  insert(name: PropertyName, ...fields: Value[]): Promise<Frame> {
    return this.ask(carrying(this.edition, "INSERT", name, fields));
  }

  remove(name: PropertyName, ...fields: Value[]): Promise<Frame> {
    return this.ask(carrying(this.edition, "REMOVE", name, fields));
  }

  /** The first field of a property that the test cannot do without. */
  async read<T extends Value = number>(name: PropertyName): Promise<T> {
    return (await this.#value(name)).values[0] as T;
  }

  /** A reply that the test needs to be a success. */
  need(reply: Frame, what: string): Frame {
    return isRefusal(reply)
      ? this.session.inconclusive(`${what} was refused with ${statusName(reply.status!)}.`)
      : reply;
  }

  /** Has a property put back as it is now, once the test is over. */
  async keep(name: PropertyName): Promise<void> {
    if (this.edition.savesUnasked && CREDENTIALS.includes(name) && await this.#isSaved()) {
      this.session.skip(`Setting ${name} would erase the stored network. Clear it first, with NET_CLEAR.`);
    }
    const { payload } = await this.#value(name);
    this.session.defer(async () => this.need(await this.ask(about("SET", name, payload)), `Restoring ${name}`));
  }

  /** Sets a property for the length of the test. */
  async change(name: PropertyName, ...values: Value[]): Promise<void> {
    await this.keep(name);
    this.need(await this.set(name, ...values), `Setting ${name}`);
  }

  /** Sends a command that restarts the NCP, and gives what it says next of its status or of that command. */
  async restart(
    body: Body = command("RESET"),
    header: Partial<Header> = { tid: 0 },
    options?: PollOptions,
  ): Promise<Frame | undefined> {
    const request = this.frame(body, header);
    await this.line.send(request);
    this.#starting = true;
    const answers = ({ tid, status }: Frame): boolean =>
      isResetCause(status) || (tid !== 0 && tid === (request[0] & 15) && status !== Status.OK);
    const frame = await this.until(answers, { ...options, timeout: TIMEOUTS_PER_RESET * this.session.timeout });
    this.#starting = false;
    this.updates.length = 0;
    return frame;
  }

  /** A restart that the test cannot do without. */
  async reset(): Promise<void> {
    if (!isResetCause((await this.restart())?.status)) this.session.inconclusive("The NCP did not restart on RESET.");
  }

  /** Expects an error status, and where a rule recommends one, that very status. */
  expectRefusal(id: Id, reply: Frame, what: string, code?: [rule: Id, status: number]): void {
    const { expect } = this.session;
    const refused = expect(id, reply, `the reply to ${what}`, this.show).toSatisfy(isRefusal, "an error status");
    if (refused && code) expect(code[0], reply.status, `the status for ${what}`, statusName).toBe(code[1]);
  }

  expectSuccess(id: Id, reply: Frame, what: string): boolean {
    const succeeded = (frame: Frame): boolean => !isRefusal(frame);
    return this.session.expect(id, reply, `the reply to ${what}`, this.show).toSatisfy(succeeded, "no error");
  }

  async #value(name: PropertyName): Promise<Frame> {
    const reply = await this.get(name);
    const usable = reply.propertyId === propertyId(name) && reply.content?.whole;
    return usable ? reply : this.session.inconclusive(`${name} cannot be read: ${this.show(reply)}.`);
  }

  async #isSaved(): Promise<boolean> {
    return (await this.get("NET_SAVED")).values[0] === true;
  }

  #heard(bytes: Uint8Array): Frame {
    const frame = decodeFrame(bytes, this.edition);
    const { tid, command: name, status } = frame;
    const { open } = this.transactions;
    judgeFrame(this.#check, frame, "ncp", this.edition);
    if (tid === 0) this.updates.push(frame);
    this.#check("spinel/4.15/solicited", name === "VALUES_ARE" && tid === 0, "VALUES_ARE came unasked.");
    // The draft does not say which id the NCP's own commands carry.
    if (tid === 0 || name?.startsWith("HBO_")) return frame;
    this.#check("spinel/2.1.3/unsolicited-tid", !open.has(tid), () => `${this.show(frame)} answers no command.`);
    if (status !== Status.IN_PROGRESS) open.delete(tid);
    return frame;
  }
}
