/** The reference MARS. */
import { FramedLink } from "../../transports/framed.ts";
import type { Link } from "../../transports/link.ts";
import { concat, concatAll, equal, utf8 } from "../common/bytes.ts";
import { cborFramer, encodeCbor, type Value } from "../common/cbor/mod.ts";
import { answer, SIMULATOR_NAME } from "../common/endpoint.ts";
import { Rules } from "../common/rules.ts";
import { type CommandName, type Parameters, RC, readCommand } from "./messages.ts";
import { CAPABILITIES, firstParent, type KeyLabel, type Profile, selected, snapshot, verifies } from "./profiles.ts";
import { type Id, requirements } from "./requirements.ts";

const MAX_SEQUENCE_BYTES: number = 16 * 1024 * 1024;

export interface MarsOptions {
  profile: Profile;
  /** The primary seed. */
  seed: Uint8Array;
  /** False derives the first parent as a production part does. */
  debug?: boolean;
  /** Samples a sensor register, counting from 0. */
  sensor?(index: number): Uint8Array;
  /** Whether the hardware passes a self-test. */
  healthy?(): boolean;
  rules?: Rules<Id>;
}

/** MARS has no name to give, so Assay's simulators are known by the keys of this public seed. */
export function simulatorSeed(profile: Profile): Uint8Array {
  return profile.hash(utf8(SIMULATOR_NAME));
}

export class Mars {
  readonly #options: MarsOptions;
  readonly #profile: Profile;
  readonly #rules: Rules<Id>;
  #pcrs: Uint8Array[] = [];
  #parent!: Uint8Array;
  #sequence?: { parts: Uint8Array[]; length: number };
  #failed = false;

  constructor(options: MarsOptions) {
    this.#options = options;
    this.#profile = options.profile;
    this.#rules = options.rules ?? new Rules(requirements);
    this.reset();
  }

  /** As at power-on. */
  reset(): void {
    const { pcrs, digest } = this.#profile.capabilities;
    this.#pcrs = Array.from({ length: pcrs }, () => new Uint8Array(digest));
    this.#parent = firstParent(this.#profile, this.#options.seed, this.#options.debug);
    this.#sequence = undefined;
    this.#failed = false;
  }

  /** The response to any bytes. */
  execute(bytes: Uint8Array): Uint8Array {
    const { name, parameters, defects } = readCommand(bytes, this.#profile.capabilities);
    if (this.#failed && this.#rules.broken("mars-library/SelfTest/failure-mode", name !== "CapabilityGet")) {
      return encodeCbor([RC.failure]);
    }
    const defect = defects.find(({ check }) => this.#rules.broken(check, true));
    if (defect || !name) return encodeCbor([defect?.code ?? RC.io]);
    if (!name.startsWith("Sequence") && !this.#rules.waived("mars-library/Sequence/interrupted")) {
      this.#sequence = undefined;
    }
    return encodeCbor(this.#run(name, parameters));
  }

  #run(name: CommandName, parameters: Parameters): Value[] {
    const { index, selection, digest, context, restricted } = parameters;
    const profile = this.#profile;
    const key = (label: KeyLabel, input: Uint8Array | null = context): Uint8Array =>
      profile.kdf(this.#parent, label, input!);
    switch (name) {
      case "SelfTest":
        this.#failed = this.#options.healthy?.() === false;
        return [this.#failed ? RC.failure : RC.success];
      case "CapabilityGet":
        return [RC.success, profile.capabilities[CAPABILITIES[parameters.tag - 1]]];
      case "SequenceHash":
        this.#sequence = { parts: [], length: 0 };
        return [RC.success];
      case "SequenceUpdate":
      case "SequenceComplete":
        return this.#continueSequence(parameters.input);
      case "PcrExtend":
        if (this.#rules.broken("mars-library/PcrExtend/sensor", index >= this.#pcrs.length)) return [RC.reg];
        this.#pcrs[index] = profile.hash(concat(this.#register(index), digest));
        return [RC.success];
      case "RegRead":
        return [RC.success, this.#register(index)];
      case "Derive":
        return [RC.success, key("X", this.#snapshot(selection, context!))];
      case "DpDerive":
        this.#parent = context
          ? key("D", this.#snapshot(selection, context))
          : firstParent(profile, this.#options.seed, this.#options.debug);
        return [RC.success];
      case "PublicRead":
        if (!profile.asymmetric) return [RC.command];
        return [RC.success, profile.asymmetric.publicKey(key(restricted ? "R" : "U"))];
      case "Quote":
        return [RC.success, profile.sign(key("R"), this.#snapshot(selection, parameters.nonce))];
      case "Sign":
        return [RC.success, profile.sign(key(this.#rules.waived("mars-library/Sign/restricted") ? "R" : "U"), digest)];
      case "SignatureVerify":
        return [RC.success, verifies(profile, key(restricted ? "R" : "U"), digest, parameters.signature)];
    }
  }

  /** Without input, completes it. */
  #continueSequence(input: Uint8Array | undefined): Value[] {
    if (this.#rules.broken("mars-library/Sequence/open", !this.#sequence)) return [RC.seq];
    const sequence = this.#sequence ??= { parts: [], length: 0 };
    if (!input) {
      this.#sequence = undefined;
      return [RC.success, this.#profile.hash(concatAll(sequence.parts))];
    }
    if (sequence.length + input.length > MAX_SEQUENCE_BYTES) return [RC.buffer];
    if (input.length > 0) sequence.parts.push(input);
    sequence.length += input.length;
    return [RC.success, new Uint8Array(0)];
  }

  #register(index: number): Uint8Array {
    const { pcrs, digest } = this.#profile.capabilities;
    return this.#pcrs[index] ?? this.#options.sensor?.(index - pcrs) ?? new Uint8Array(digest);
  }

  #snapshot(selection: number, context: Uint8Array): Uint8Array {
    const registers = selected(selection).map((index) => this.#register(index));
    return snapshot(this.#profile.hash, selection, registers, context);
  }
}

/** Answers on a link until it closes. On a stream each CBOR item is a command. */
export function serveMars(link: Link, mars: Pick<Mars, "execute">): Promise<void> {
  return answer(new FramedLink(link, cborFramer({ bytes: 65536 })), ({ bytes }) => ({ bytes: mars.execute(bytes) }));
}

/** Whether `signature` is what a simulator gives for Sign with an empty context and a digest of zeros. */
export function isSimulatorMark(profile: Profile, signature: Uint8Array): boolean {
  const key = profile.kdf(firstParent(profile, simulatorSeed(profile)), "U", new Uint8Array(0));
  return equal(profile.sign(key, new Uint8Array(profile.capabilities.digest)), signature);
}
