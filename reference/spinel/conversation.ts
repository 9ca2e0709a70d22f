/** Judges the messages of a link in their order, each alone and each reply against its command. */
import { UNJUDGED } from "../common/placed_rules.ts";
import type { Rules } from "../common/rules.ts";
import type { Binding } from "./binding.ts";
import type { CommandName, Side } from "./commands.ts";
import type { Edition } from "./editions.ts";
import { decodeFrame, type Frame, isRefusal, SPINEL_FLAG } from "./frame.ts";
import { decodeHdlc } from "./hdlc.ts";
import { type Check, checkAt, hasItemLength, isFrameAttempt, judgeFrame, judgeHdlc, judgeSpi } from "./judge.ts";
import { frequencyOf, isResetCause, nameIn, Status } from "./numbers.ts";
import type { Id } from "./requirements.ts";
import { decodeSpi, delivered, type SpiFrame } from "./spi.ts";

/** A message, and where it stood in what was recorded. */
export interface Heard {
  from: Side;
  wire: Uint8Array;
  path: string;
  offset: number;
}

interface Request {
  frame: Frame;
  /** Blames the NCP, at the place of the request. */
  check: Check;
  /** The rule that any reply to it would break. */
  forbidden?: Id;
  /** Whether an NCP may leave it unanswered. */
  excused: boolean;
  /** Whether a later request was answered. */
  overtaken?: boolean;
}

/** The draft sets no size; this is the longest frame that OpenThread's RCP takes. */
const ALWAYS_TAKEN = 510;

const ANSWERS: Partial<Record<CommandName, [rule: Id, reply: CommandName]>> = {
  GET: ["spinel/4.3/get", "IS"],
  SET: ["spinel/6/mirror", "IS"],
  INSERT: ["spinel/4.8/inserted", "INSERTED"],
  REMOVE: ["spinel/4.9/removed", "REMOVED"],
};

export class Conversation {
  /** The sound frames of each side. */
  readonly frames: Record<Side, number> = { host: 0, ncp: 0 };
  /** By transaction id. Null where the host reused one, so that replies cannot be told apart. */
  readonly #pending = new Map<number, Request | null>();
  #master?: { half: SpiFrame; heard: Heard };
  #channel?: number;
  #resetting = false;

  constructor(
    readonly rules: Rules<Id>,
    readonly edition: Edition,
    readonly binding: Binding,
    readonly judged: readonly Side[],
  ) {}

  hear(heard: Heard): void {
    const { wire, from } = heard;
    if (this.binding.framing === "spi") return this.#hearSpi(heard);
    if (this.binding.framing === "bare") return this.#hearFrame(wire, heard);
    const hdlc = decodeHdlc(wire);
    if (!isFrameAttempt(hdlc)) return;
    if (judgeHdlc(this.#check(from, heard), hdlc, this.binding.fcs)) this.#hearFrame(hdlc.frame, heard, !hdlc.opened);
    else if (from === "host" && hdlc.frame.length > 0) {
      this.#expect(decodeFrame(hdlc.frame, this.edition), heard, true, "spinel/A.1.2/discard");
    }
  }

  /** Reports the requests that the NCP passed over, and gives the number that the recording ended on. */
  end(): number {
    const open = [...this.#pending.values()].filter((request) => request?.excused === false) as Request[];
    for (const { check, frame, overtaken = false } of open) {
      check(
        "spinel/2.1.3/reply-tid",
        overtaken,
        `The command with TID ${frame.tid} has no reply, and a later one has.`,
      );
    }
    return open.filter(({ overtaken }) => !overtaken).length;
  }

  #check(blamed: Side, { path, offset, wire }: Heard): Check {
    return this.judged.includes(blamed) ? checkAt(this.rules, path, offset, wire.length) : UNJUDGED.broken;
  }

  #hearSpi(heard: Heard): void {
    const half = decodeSpi(heard.wire, this.binding);
    const master = this.#master;
    this.#master = half && heard.from === "host" ? { half, heard } : undefined;
    if (!half || !master || heard.from === "host") return;
    judgeSpi(this.#check("host", master.heard), master.half, half);
    judgeSpi(this.#check("ncp", heard), half, master.half);
    if (delivered(half, master.half)) this.#hearFrame(half.data, heard);
    if (delivered(master.half, half)) this.#hearFrame(master.half.data, master.heard);
  }

  #hearFrame(bytes: Uint8Array, heard: Heard, unopened: boolean = false): void {
    if (bytes.length === 0) return;
    const { from } = heard;
    const frame = decodeFrame(bytes, this.edition);
    const check = this.#check(from, heard);
    judgeFrame(check, frame, from, this.edition);
    this.frames[from]++;
    if (from === "ncp") return frame.flag === SPINEL_FLAG ? this.#answered(frame, check) : undefined;
    if (frame.flag !== SPINEL_FLAG) return this.#expect(frame, heard, true, "spinel/2.1.1/other-flag");
    if (frame.command === "RESET") this.#resetting = true;
    if (frame.property?.name === "PHY_CHAN" && frame.command === "SET") this.#channel = undefined;
    // A packet's status comes when it has been sent, which may be long after.
    const slow = frame.property?.access === "in-out";
    const unanswerable = frame.command === "RESET" || frame.command?.startsWith("HBO_") === true;
    this.#expect(frame, heard, unopened || slow || unanswerable || this.#resetting || bytes.length > ALWAYS_TAKEN);
  }

  #expect(frame: Frame, heard: Heard, excused: boolean, forbidden?: Id): void {
    if (frame.tid === 0) return;
    const earlier = this.#pending.get(frame.tid);
    if (earlier?.excused === false && forbidden) return;
    const reused = earlier === null || (earlier?.excused === false && !earlier.overtaken);
    if (earlier?.excused === false && earlier.overtaken) {
      earlier.check("spinel/2.1.3/reply-tid", true, `The command with TID ${frame.tid} has no reply.`);
    }
    this.#pending.delete(frame.tid);
    this.#pending.set(frame.tid, reused ? null : { frame, check: this.#check("ncp", heard), excused, forbidden });
  }

  #answered(reply: Frame, check: Check): void {
    const { tid, property, values, status } = reply;
    if (reply.command === "IS" && property?.name === "PHY_CHAN") this.#channel = values[0] as number;
    if (reply.command === "IS" && property?.name === "PHY_FREQ") this.#judgeFrequency(values[0] as number, check);
    if (tid === 0 && isResetCause(status)) return this.#restarted(status!, check);
    if (tid === 0 || this.frames.host === 0 || reply.command?.startsWith("HBO_")) return;
    const request = this.#pending.get(tid);
    if (request === null) return;
    check("spinel/2.1.3/unsolicited-tid", !request, `No command with TID ${tid} was waiting for a reply.`);
    if (!request) return;
    for (const earlier of this.#pending.values()) {
      if (earlier === request) break;
      if (earlier) earlier.overtaken = true;
    }
    // The outcome of a command in progress follows under the same id.
    if (status === Status.IN_PROGRESS) request.excused = true;
    else this.#pending.delete(tid);
    if (request.forbidden) check(request.forbidden, true, `The NCP answered the frame with TID ${tid}.`);
    else judgeReply(check, request.frame, reply);
  }

  #restarted(cause: number, check: Check): void {
    const wrong = this.#resetting && this.frames.ncp > 1 && cause !== Status.RESET_SOFTWARE;
    check("spinel/4.2/software-cause", wrong, `The cause is ${nameIn(Status, cause)}.`);
    this.#resetting = false;
    this.#channel = undefined;
    for (const request of this.#pending.values()) if (request && !request.overtaken) request.excused = true;
  }

  #judgeFrequency(kilohertz: number | undefined, check: Check): void {
    const due = frequencyOf(this.#channel ?? 0);
    if (due === undefined || kilohertz === undefined) return;
    check("spinel/5.7.4/frequency", kilohertz !== due, {
      message: `PHY_FREQ is ${kilohertz} kHz on channel ${this.#channel}.`,
      expected: String(due),
      seen: String(kilohertz),
    });
  }
}

export function judgeReply(check: Check, request: Frame, reply: Frame): void {
  const { command, idFlaws, nli } = request;
  if (nli !== 0 || !command) return;
  const overlong = idFlaws.some(({ kind }) => kind === "overlong");
  if (overlong) check("spinel/3.2/overlong", !isRefusal(reply), "An id of more than three bytes was accepted.");
  if (idFlaws.length > 0) return;
  if (command === "NOOP") check("spinel/4.1/noop", reply.status !== Status.OK, "NOOP was not answered with OK.");
  const [rule, due] = ANSWERS[command] ?? [];
  if (!rule) return;
  const mirrors = reply.command === due && reply.propertyId === request.propertyId;
  // An NCP that repeats the host's own mistake is not to blame for it.
  if (mirrors && due !== "IS" && !hasItemLength(request)) {
    const noLength = due === "INSERTED" ? "spinel/4.8/no-length" : "spinel/4.9/no-length";
    check(noLength, hasItemLength(reply), `The item in ${due} follows its length.`);
  }
  // Section 6 lets a change be reported by the whole new value, or by a bare status.
  const whole = reply.command === "IS" && reply.propertyId === request.propertyId;
  const status = command === "GET" ? isRefusal(reply) : reply.status !== undefined;
  check(rule, !mirrors && !whole && !status, `The reply to ${command} is not about the property that it named.`);
}
