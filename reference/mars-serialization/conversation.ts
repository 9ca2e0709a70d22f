/** Follows a conversation with a MARS, live or recorded, and judges each exchange by what has gone before. */
import { concat, concatAll, equal, hex } from "../common/bytes.ts";
import type { Reporter } from "./judge.ts";
import {
  codeName,
  type Command,
  type CommandName,
  type Defect,
  RC,
  readCommand,
  readResponse,
  type Response,
} from "./messages.ts";
import { CAPABILITIES, type Capabilities, hashFor } from "./profiles.ts";
import type { Id } from "./requirements.ts";

const MAX_EXCUSED = 64;

export class Witness {
  readonly known: Partial<Capabilities>;
  /** The input of the open sequence, or why none is open. */
  #sequence: Uint8Array[] | "none" | "interrupted" | "unknown" = "none";
  readonly #pcrs = new Map<number, Uint8Array>();
  #failed = false;
  readonly #implemented = new Set<CommandName | undefined>();
  /** Wrong commands that got rc_failure or rc_command, which is right only in failure mode or without that command. */
  #excused: { name?: CommandName; defects: Defect[]; code: number }[] = [];

  constructor(private readonly rules: Reporter, known: Partial<Capabilities> = {}) {
    this.known = { ...known };
  }

  /** Judges the device's side. */
  exchange(sent: Uint8Array, received: Uint8Array): Response {
    const command = readCommand(sent, this.known);
    const response = readResponse(received, command.name, this.known, this.rules);
    const { code } = response;
    const defects = command.defects.filter(({ soft }) => !soft);
    // A device in failure mode gives that one answer to everything but a valid CapabilityGet.
    const judged = code !== undefined && (code !== RC.failure || (command.name === "CapabilityGet" && !defects.length));
    if (judged && defects.length > 0) this.#refusal(defects, code);
    else if (judged) this.#valid(command, response);
    this.#followExcuses(command, defects, code);
    if (!judged || command.defects.length > 0) {
      if (this.#sequence !== "none" || code === RC.success) this.#sequence = "unknown";
    }
    return response;
  }

  /** A success shows that the device has that command and, but for CapabilityGet, that it is not in failure mode. */
  #followExcuses({ name }: Command, defects: Defect[], code: number | undefined): void {
    if (code === RC.success) this.#implemented.add(name);
    const excused = code === RC.failure || (code === RC.command && name !== undefined);
    if (excused && defects.length > 0) {
      this.#excused = [...this.#excused.slice(1 - MAX_EXCUSED), { name, defects, code }];
    }
    // After a failed self-test the mode is real, and a later success only shows a reset.
    if (name === "SelfTest" && code === RC.failure && defects.length === 0) this.#failed = true;
    const healthy = code === RC.success && name !== "CapabilityGet";
    this.#excused = this.#excused.filter((one) => {
      const lapsed = one.code === RC.command ? this.#implemented.has(one.name) : healthy;
      if (lapsed && !(one.code === RC.failure && this.#failed)) this.#refusal(one.defects, one.code, false);
      return !lapsed;
    });
    if (healthy) this.#failed = false;
  }

  /** `mayLack` is whether the device may be one without the command. */
  #refusal(defects: Defect[], code: number, mayLack: boolean = true): void {
    const lacks = mayLack && code === RC.command;
    const said = ({ message }: Defect): string => `${message} The response is ${codeName(code)}.`;
    for (const defect of defects) {
      const { check } = defect;
      // With two things wrong either code is right, and so is rc_command from a device that lacks the command.
      const coded = defects.length === 1 && !lacks && defect.code === RC.value;
      this.rules.broken(check, code === RC.success || (coded && code !== RC.value), said(defect));
      if (code === RC.success || defects.length > 1) continue;
      if (defect.code === RC.command) {
        this.rules.broken("mars-serialization/3.2/check-order", code !== RC.command, said(defect));
      } else if (defect.code === RC.reg && !defect.sender) {
        this.rules.broken("mars-serialization/3.2/register-code", code !== RC.reg && !lacks, said(defect));
      }
    }
  }

  #valid(command: Command, response: Response): void {
    const { name, parameters } = command;
    const { code, output } = response;
    const said = `${name} gets ${codeName(code)}.`;
    if (code === RC.io) {
      const hasBytes = Object.values(parameters).some((value) => value instanceof Uint8Array);
      const rule = hasBytes ? "mars-serialization/3.2/check-length" : "mars-serialization/3.3/answer";
      this.rules.broken(rule, true, `${said} It is well-formed${hasBytes ? "; a wrong length needs rc_value" : ""}.`);
    }
    if (code === RC.reg) {
      const { index, selection = index === undefined ? 0 : 2 ** index } = parameters as Partial<Command["parameters"]>;
      const { pcrs } = this.known;
      const exists = pcrs !== undefined && selection < 2 ** pcrs;
      this.rules.broken("mars-serialization/3.3/answer", exists, `${said} It names no register past the ${pcrs} PCRs.`);
    }
    this.#followSequence(command, response);
    if (name === "CapabilityGet") {
      const wrong = code !== RC.success || Number(output) > 0xffff;
      const given = code === RC.success ? `The value is ${output}.` : said;
      this.rules.broken("mars-serialization/A/capabilities", wrong, `Tag ${parameters.tag}: ${given}`);
      if (!wrong && typeof output === "number") this.known[CAPABILITIES[parameters.tag - 1]] = output;
    }
    if (name === "PcrExtend" || name === "RegRead") this.#followRegister(command, response);
  }

  #followSequence({ name, parameters }: Command, { code, output }: Response): void {
    const before = this.#sequence;
    if (name === "SequenceHash") return void (this.#sequence = code === RC.success ? [] : "unknown");
    if (name !== "SequenceUpdate" && name !== "SequenceComplete") {
      if (before !== "none") this.#sequence = code === RC.success ? "interrupted" : "unknown";
    } else if (code === RC.command || before === "unknown") {
      return;
    } else if (typeof before === "string") {
      const rule = before === "none" ? "mars-library/Sequence/open" : "mars-library/Sequence/interrupted";
      const wrong = code !== RC.seq && code !== RC.value;
      if (this.rules.broken(rule, wrong, `${name} gets ${codeName(code)}, not rc_seq.`)) this.#sequence = "unknown";
    } else if (code !== RC.success) {
      this.#sequence = "unknown";
    } else if (name === "SequenceUpdate") {
      before.push(parameters.input);
    } else {
      this.#sequence = "none";
      this.#compare("mars-library/Sequence/digest", "The digest", output, hashFor(this.known)?.(concatAll(before)));
    }
  }

  #followRegister({ name, parameters: { index, digest } }: Command, { code, output }: Response): void {
    const isPcr = index < (this.known.pcrs ?? 0);
    if (name === "PcrExtend" && !isPcr && this.known.pcrs !== undefined) {
      this.rules.broken("mars-library/PcrExtend/sensor", code === RC.success, `Register ${index} was extended.`);
    }
    if (code !== RC.success || !isPcr) return;
    const before = this.#pcrs.get(index);
    if (name === "RegRead") this.#compare("mars-library/PcrExtend/chain", `PCR ${index}`, output, before);
    const after = name === "RegRead" ? output : before && hashFor(this.known)?.(concat(before, digest));
    if (after instanceof Uint8Array) this.#pcrs.set(index, after);
    else this.#pcrs.delete(index);
  }

  #compare(rule: Id, what: string, seen: Response["output"], expected: Uint8Array | undefined): void {
    if (!expected || !(seen instanceof Uint8Array)) return;
    this.rules.broken(rule, !equal(seen, expected), () => `${what} is ${hex(seen)}, not ${hex(expected)}.`);
  }
}
