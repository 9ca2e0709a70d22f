/** SUIT's command sequences and their parameters. */
import { equal } from "../common/bytes.ts";
import { excerpt, type Item, readEmbedded } from "../common/cbor/mod.ts";
import { hash, type HashName } from "../common/crypto/mod.ts";
import { type Checker, type Infer, type Schema, schemas } from "../common/schema/mod.ts";
import type { Field } from "../common/verifier.ts";
import type { SuitEdition, SuitId } from "./requirements.ts";

const s = schemas<SuitId>();

export const SHA256 = -16;
const HASHES: Readonly<Record<number, HashName>> = { [SHA256]: "sha256", [-43]: "sha384", [-44]: "sha512" };

export const Digest = s.array({ algorithm: s.int(), value: s.bytes() }, {}, { open: true });
export type Digest = Infer<typeof Digest>;

/** Undefined for a hash that Assay lacks. */
export function matches({ algorithm, value }: Digest, bytes: Uint8Array): boolean | undefined {
  return HASHES[algorithm] && equal(hash(HASHES[algorithm], bytes), value);
}

export function digestOf(bytes: Uint8Array): Digest {
  return { algorithm: SHA256, value: hash("sha256", bytes) };
}

const uuid = s.bytes().size({ min: 16, max: 16 });

export const Parameters = s.map({
  // A tagged enterprise number may stand for the vendor's UUID.
  vendor: s.optional(1, s.choice(uuid, s.tag(112, s.bytes()))),
  class: s.optional(2, uuid),
  digest: s.optional(3, s.embedded(Digest)),
  slot: s.optional(5, s.uint()),
  size: s.optional(14, s.uint64()),
  content: s.optional(18, s.any()),
  uri: s.optional(21, s.text()),
  source: s.optional(22, s.uint()),
  device: s.optional(24, uuid),
  others: s.others(),
}).rule("suit/manifest/commands");
export type Parameters = Infer<typeof Parameters>;

export const CODES = {
  "check vendor": 1,
  "check class": 2,
  "check image": 3,
  "check slot": 5,
  "set component": 12,
  "set dependency": 13,
  "abort": 14,
  "try each": 15,
  "process dependency": 18,
  "set parameters": 19,
  "override parameters": 20,
  "fetch": 21,
  "copy": 22,
  "run": 23,
  "check device": 24,
  "run sequence": 32,
  "unlink": 33,
} as const;

export type CommandName = keyof typeof CODES | "write";

const NAMES = new Map<unknown, CommandName>(Object.entries(CODES).map(([name, code]) => [code, name as CommandName]));

export interface Command {
  /** Absent for a command that Assay does not know. */
  name?: CommandName;
  code: Item;
  argument: Item;
  parameters?: Parameters;
  /** True stands for all. */
  indexes?: number[] | true;
  branches?: Command[][];
}

const MAX_SEQUENCE_DEPTH = 8;

const Indexes = s.choice(s.uint(), s.bool(), s.list(s.uint())).rule("suit/manifest/commands");
const Policy = s.uint().rule("suit/manifest/commands");
const Branches = s.list(s.item()).rule("suit/manifest/commands");

export interface SequenceContext {
  rules: Checker<SuitId>;
  edition: SuitEdition;
  path: string;
  counts: { components: number; dependencies: number };
}

/** Reads the byte string that holds a sequence. Undefined where any of it is malformed. */
export function readSequence(wrapped: Item, context: SequenceContext, depth: number = 0): Command[] | undefined {
  const reading = wrapped.type === "bytes" && depth <= MAX_SEQUENCE_DEPTH ? readEmbedded(wrapped) : undefined;
  const items = reading?.item?.type === "array" && reading.flaws.length === 0 ? reading.item.value : undefined;
  const paired = items !== undefined && items.length % 2 === 0 &&
    items.every((item, index) => index % 2 === 1 || item.type === "int");
  context.rules.broken("suit/manifest/commands", !paired, {
    message: `Expected a byte string that holds pairs of command and argument, at most ${MAX_SEQUENCE_DEPTH} deep.`,
    path: context.path,
    offset: wrapped.offset,
  });
  if (!paired) return undefined;
  const commands = items.flatMap((code, at) => at % 2 ? [] : [readCommand(code, items[at + 1], context, depth)]);
  return commands.every((command) => command !== undefined) ? commands : undefined;
}

function readCommand(code: Item, argument: Item, context: SequenceContext, depth: number): Command | undefined {
  const { rules, edition, path, counts } = context;
  const name = edition === "suit-37" && code.value === 18 ? "write" : NAMES.get(code.value);
  const command: Command = { name, code, argument };
  const decode = <T>(schema: Schema<T, SuitId>): T | undefined => schema.decode(argument, rules, { path });
  switch (name) {
    case undefined:
      return command;
    case "set parameters":
    case "override parameters":
      command.parameters = decode(Parameters);
      return command.parameters && command;
    case "set component":
    case "set dependency": {
      const given = decode(Indexes);
      if (given === undefined) return undefined;
      const indexes = given === true ? given : given === false ? [] : [given].flat();
      const count = name === "set component" ? counts.components : counts.dependencies;
      const beyond = indexes !== true && indexes.some((index) => index >= count);
      return rules.broken("suit/manifest/index", beyond, { path, offset: argument.offset })
        ? undefined
        : { ...command, indexes };
    }
    case "try each":
    case "run sequence": {
      const branches = (name === "try each" ? decode(Branches) : [argument])
        ?.map((branch) => branch.type === "null" ? [] : readSequence(branch, context, depth + 1));
      return branches?.every((branch) => branch !== undefined) ? { ...command, branches } : undefined;
    }
    default:
      return decode(Policy) === undefined ? undefined : command;
  }
}

export function commandField({ name, code, argument, parameters, branches }: Command): Field {
  const place = { name: name ?? `command ${code.value}`, offset: code.offset, length: code.length + argument.length };
  if (parameters) return { ...place, children: Parameters.fields(argument, "parameters")[0].children };
  if (!branches) return { ...place, value: excerpt(argument) };
  return { ...place, children: branches.map((branch) => ({ name: "sequence", children: branch.map(commandField) })) };
}
