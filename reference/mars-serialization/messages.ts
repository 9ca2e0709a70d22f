/** The 13 commands of Appendix A, and the checks of 3.2 that the device, the host and the judge share. */
import { concat } from "../common/bytes.ts";
import { cborFramer, diagnostic, encodeCbor, type Item, readCbor, type Value, valueOf } from "../common/cbor/mod.ts";
import type { Rules } from "../common/rules.ts";
import type { I2cOptions } from "../../transports/options.ts";
import type { Capabilities } from "./profiles.ts";
import type { Id } from "./requirements.ts";

export const RC = { success: 0, io: 1, failure: 2, buffer: 4, command: 5, value: 6, reg: 7, seq: 8 } as const;

const MAX_BINARY_BYTES = 2048;

type Sized = "digest" | "signature" | "symmetricKey" | "publicKey";
type FieldType = Sized | "bool" | "tag" | "index" | "selection" | "uint" | "binary" | "binaryOrNil" | "nonce";

/** In the order of their codes. */
const LAYOUTS = {
  SelfTest: { takes: { fullTest: "bool" } },
  CapabilityGet: { takes: { tag: "tag" }, gives: "uint" },
  SequenceHash: { takes: {} },
  SequenceUpdate: { takes: { input: "binary" }, gives: "binary" },
  SequenceComplete: { takes: {}, gives: "digest" },
  PcrExtend: { takes: { index: "index", digest: "digest" } },
  RegRead: { takes: { index: "index" }, gives: "digest" },
  Derive: { takes: { selection: "selection", context: "binary" }, gives: "symmetricKey" },
  DpDerive: { takes: { selection: "selection", context: "binaryOrNil" } },
  PublicRead: { takes: { restricted: "bool", context: "binary" }, gives: "publicKey" },
  Quote: { takes: { selection: "selection", nonce: "nonce", context: "binary" }, gives: "signature" },
  Sign: { takes: { context: "binary", digest: "digest" }, gives: "signature" },
  SignatureVerify: {
    takes: { restricted: "bool", context: "binary", digest: "digest", signature: "signature" },
    gives: "bool",
  },
} as const;

export type CommandName = keyof typeof LAYOUTS;
export const COMMANDS: Readonly<Record<CommandName, { takes: Record<string, FieldType>; gives?: FieldType }>> = LAYOUTS;
export const COMMAND_NAMES = Object.keys(COMMANDS) as CommandName[];

/** Each command has some of these. */
export interface Parameters {
  tag: number;
  index: number;
  selection: number;
  restricted: boolean;
  input: Uint8Array;
  digest: Uint8Array;
  nonce: Uint8Array;
  signature: Uint8Array;
  context: Uint8Array | null;
}

/** A check of 3.2 that a command fails. */
export interface Defect {
  /** The rule that makes a device refuse it, and the code with which the reference does. */
  check: Id;
  code: number;
  /** The rule that its sender broke, if any. */
  sender?: Id;
  /** It passes a bound of Appendix A that a device may raise. */
  soft?: boolean;
  message: string;
  offset?: number;
}

export interface Command {
  name?: CommandName;
  parameters: Parameters;
  /** In the order of 3.2. */
  defects: Defect[];
}

export function command(name: CommandName, ...parameters: Value[]): Value[] {
  return [COMMAND_NAMES.indexOf(name), ...parameters];
}

export function encodeCommand(name: CommandName, ...parameters: Value[]): Uint8Array {
  return encodeCbor(command(name, ...parameters));
}

export function codeName(code: number | undefined): string {
  const name = Object.entries(RC).find(([, value]) => value === code)?.[0];
  return name ? `rc_${name}` : `code ${code}`;
}

const id = <Key extends string>(key: Key): `mars-serialization/${Key}` => `mars-serialization/${key}`;

export function isUnsigned(item: Item | undefined): item is Item<"int"> {
  return item?.type === "int" && item.value >= 0;
}

/** The rule for a field's type, and whether the item keeps it. */
function typeRule(type: FieldType, item: Item): [Id, boolean] {
  if (type === "bool") return [id("3.1.5/boolean"), item.type === "bool"];
  if (type === "selection") return [id("3.1.3/selection"), isUnsigned(item)];
  if (type === "tag" || type === "index" || type === "uint") return [id("3.1.2/unsigned"), isUnsigned(item)];
  return [id("3.1.4/bytes"), item.type === "bytes" || (type === "binaryOrNil" && item.type === "null")];
}

/** Capabilities that are not known set no bounds but those of Appendix A. */
export function readCommand(bytes: Uint8Array, known: Partial<Capabilities>): Command {
  const { item, error, flaws } = readCbor(bytes);
  const result: Command = { parameters: {} as Parameters, defects: [] };
  const fail = (check: Id, code: number, sender: Id, message: string, offset?: number): Command => {
    result.defects.push({ check, code, sender, message, offset });
    return result;
  };
  if (!item) return fail(id("3.2/check-array"), RC.io, id("3/cbor"), error!.message, error!.offset);
  for (const { kind, offset } of flaws.slice(0, 4)) {
    const sender = kind === "indefinite" || kind === "not-shortest" ? id("3/deterministic") : id("3/cbor");
    fail(id("3/refuse-loose"), RC.io, sender, `The encoding is loose (${kind}).`, offset);
  }
  if (item.type !== "array") return fail(id("3.2/check-array"), RC.io, id("3.1.1/array"), "It is not an array.");
  const [code, ...given] = item.value;
  if (!isUnsigned(code)) return fail(id("3.2/check-type"), RC.io, id("3.2/command-code"), "It has no command code.");
  const name = result.name = COMMAND_NAMES.at(Number(code.value));
  if (!name) return fail(id("3.2/check-code"), RC.command, id("3.2/command-code"), `No command is ${code.value}.`);
  const fields = Object.entries(COMMANDS[name].takes);
  if (given.length !== fields.length) {
    const message = `${name} takes ${fields.length} parameters, not ${given.length}.`;
    return fail(id("3.2/check-count"), RC.io, id("3.1.1/count"), message);
  }
  for (const [index, [field, type]] of fields.entries()) {
    const [rule, holds] = typeRule(type, given[index]);
    const { offset } = given[index];
    if (!holds) return fail(id("3.2/check-type"), RC.io, rule, `${name}'s ${field} has the wrong type.`, offset);
    Object.assign(result.parameters, { [field]: valueOf(given[index]) });
  }
  for (const [index, [field, type]] of fields.entries()) {
    const defect = valueDefect(type, given[index], known);
    const message = `${name}'s ${field} ${defect?.message}.`;
    if (defect) result.defects.push({ ...defect, message, offset: given[index].offset });
  }
  return result;
}

function valueDefect(type: FieldType, item: Item, known: Partial<Capabilities>): Defect | undefined {
  if (item.type === "bytes") {
    const { length } = item.value;
    const defect = { check: id("3.2/check-length"), code: RC.value, message: `has ${length} bytes` };
    const exact = type === "digest" || type === "signature" ? known[type] : undefined;
    if (exact !== undefined) return length === exact ? undefined : { ...defect, sender: id("A/parameter-size") };
    const fits = type.startsWith("binary") ? length <= MAX_BINARY_BYTES : length >= 16 && length <= 64;
    return fits ? undefined : { ...defect, soft: true };
  }
  if (item.type !== "int") return undefined;
  const value = Number(item.value);
  if (type === "tag") {
    const defect = { check: id("A/unknown-tag"), code: RC.value, sender: id("A/parameter-range") };
    return value >= 1 && value <= 11 ? undefined : { ...defect, message: `is ${item.value}` };
  }
  const registers = Math.min(32, (known.pcrs ?? 32) + (known.tsrs ?? 32));
  if (value < (type === "index" ? registers : 2 ** registers)) return undefined;
  const tooWide = value >= (type === "index" ? 256 : 2 ** 32);
  const sender = type === "index" ? id("A/parameter-range") : id("3.1.3/selection");
  const message = `is ${item.value}, past the last register`;
  return { check: id("3.2/check-range"), code: RC.reg, sender: tooWide ? sender : undefined, message };
}

export interface Response {
  /** Undefined where the bytes hold no response code. */
  code?: number;
  /** Present where it is of the right type. */
  output?: Uint8Array | number | boolean;
}

/** Judges the form of the response to a command. Any defined code may answer any command. */
export function readResponse(
  bytes: Uint8Array,
  name: CommandName | undefined,
  known: Partial<Capabilities>,
  rules: Pick<Rules<Id>, "broken">,
): Response {
  const { item, error, flaws } = readCbor(bytes);
  const loose = flaws.find(({ kind }) => kind === "indefinite" || kind === "not-shortest");
  const trailing = flaws.find(({ kind }) => kind === "trailing");
  const message = error?.message ?? "Bytes follow the response.";
  rules.broken(id("3/cbor"), !item || !!trailing, { message, offset: (error ?? trailing)?.offset });
  rules.broken(id("3/deterministic"), !!loose, { offset: loose?.offset });
  if (!item || rules.broken(id("3.1.1/array"), item.type !== "array") || item.type !== "array") return {};
  const [first, output] = item.value;
  const code = isUnsigned(first) ? Number(first.value) : undefined;
  const defined = Object.values<number | undefined>(RC).includes(code);
  rules.broken(id("3.3/response-code"), !defined, () => `It begins with ${first ? diagnostic(first) : "nothing"}.`);
  if (code === undefined || (code === RC.success && !name)) return { code };
  const type = code === RC.success ? COMMANDS[name!].gives : undefined;
  const count = type ? 2 : 1;
  const counted = `${codeName(code)} to ${name} has ${item.value.length} items, not ${count}.`;
  if (rules.broken(id("3.1.1/count"), item.value.length !== count, counted) || !type) return { code };
  const [rule, holds] = typeRule(type, output);
  rules.broken(rule, !holds, { message: `${name}'s output has the wrong type.`, offset: output.offset });
  if (!holds) return { code };
  const size = known[type as Sized];
  if (output.type === "bytes" && size !== undefined) {
    const { length } = output.value;
    rules.broken(id("A/output-size"), length !== size, `${name} gives ${length} bytes, not ${size}.`);
  }
  return { code, output: output.type === "int" ? Number(output.value) : output.value as Uint8Array | boolean };
}

/** The heads in a response's first bytes give its length. An idle device sends ones or zeros. */
export const I2C: I2cOptions = {
  reply: {
    first: 8,
    length: (head) =>
      head[0] === 0xff || head[0] === 0
        ? undefined
        : cborFramer()(concat(head, new Uint8Array(2 * MAX_BINARY_BYTES))) || head.length,
  },
};
