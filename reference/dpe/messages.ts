/** Session messages, commands and responses (5.9). Readers report to `rules`, and give what they could read. */
import { childrenOf } from "../common/cbor/item.ts";
import { decodeCbor, diagnostic, encodeCbor, type Item, readCbor, type Value } from "../common/cbor/mod.ts";
import {
  type ArgName,
  type Args,
  type CommandName,
  commandWith,
  type Edition,
  type EditionName,
  typeOf,
} from "./editions.ts";
import type { Reporter } from "./requirements.ts";

export const MAX_MESSAGE_BYTES = 65535;

export type SessionId = number | bigint;

export interface SessionMessage {
  id: SessionId;
  message: Uint8Array;
}

interface Body {
  args: Args;
  /** Keys that the layout lacks, and arguments of the wrong type. Neither are in `args`. */
  unknown: string[];
  mistyped: ArgName[];
}

export interface Command extends Body {
  id: number;
  name?: CommandName;
}

export interface Reply {
  code: number;
  out: Args;
}

/** For reading without judging. */
export const UNJUDGED: Reporter = { broken: (_, condition) => condition };

const isUnsigned = (item?: Item): item is Item<"int"> => item?.type === "int" && item.value >= 0;

function find(item: Item, test: (item: Item) => boolean): Item | undefined {
  if (test(item)) return item;
  for (const child of childrenOf(item)) {
    const found = find(child, test);
    if (found) return found;
  }
  return undefined;
}

/** The subset of CBOR in 5.9.2. */
export function readStrict(bytes: Uint8Array, rules: Reporter): Item | undefined {
  const rule = "dpe/5.9.2/deterministic";
  const item = decodeCbor(bytes, rules as never, { valid: rule, definite: rule, shortest: rule, sorted: rule });
  if (!item) return undefined;
  const fancy = find(item, ({ type }) => type === "float" || type === "tag");
  rules.broken("dpe/5.9.2/plain-types", !!fancy, { offset: fancy?.offset });
  const keyed = find(item, (one) => one.type === "map" && one.value.some(({ key }) => key.type !== "int"));
  rules.broken("dpe/5.9.2/integer-keys", !!keyed, { offset: keyed?.offset });
  return item;
}

export function wrap(edition: Edition, id: SessionId, message: Uint8Array): Uint8Array {
  return edition.sessions ? encodeCbor([id, message]) : message;
}

/** The size of the session message for a plaintext of this length. Noise adds a tag of 16 bytes. */
export function wrappedSize(edition: Edition, id: SessionId, length: number): number {
  return wrap(edition, id, new Uint8Array(length + (id === 0 ? 0 : 16))).length;
}

export function unwrap(edition: Edition, bytes: Uint8Array, rules: Reporter): SessionMessage | undefined {
  rules.broken("dpe/5.9.2/size", bytes.length > MAX_MESSAGE_BYTES, `The message has ${bytes.length} bytes.`);
  if (!edition.sessions) return { id: 0, message: bytes };
  const item = readStrict(bytes, rules);
  const [id, message, more] = item?.type === "array" ? item.value : [];
  const fits = isUnsigned(id) && message?.type === "bytes";
  if (item) rules.broken("dpe/5.9.3/session-message", !fits || !!more);
  return fits ? { id: id.value, message: message.value } : undefined;
}

function encodeBody(
  edition: Edition,
  code: number,
  keys: ReadonlyMap<number, ArgName>,
  args: Args,
  more: Extra,
): Uint8Array {
  const entries = [...keys].filter(([, name]) => args[name] !== undefined)
    .map(([key, name]): [Value, Value] => [key, args[name]]);
  const map = new Map([...entries, ...more]);
  return encodeCbor([code, edition.embedded ? encodeCbor(map, "bytewise") : map], "bytewise");
}

/** Entries of the map of arguments that are added, or put in place of others. */
export type Extra = readonly (readonly [Value, Value])[];

/** Arguments that the edition's command does not have are left out. */
export function encodeCommand(edition: Edition, name: CommandName | number, args: Args, more: Extra = []): Uint8Array {
  if (typeof name === "number") return encodeBody(edition, name, new Map(), {}, more);
  const { id, input } = edition.commands[name]!;
  return encodeBody(edition, id, input, args, more);
}

export function encodeReply(edition: Edition, name: CommandName | undefined, { code, out }: Reply): Uint8Array {
  if (code !== 0 || !name) return encodeCbor([code, ...edition.afterError]);
  return encodeBody(edition, code, edition.commands[name]!.output, out, []);
}

function argument(name: ArgName, item: Item): Args[ArgName] {
  const type = typeOf(name);
  if (type === "any") return item;
  if (type === "uint") return isUnsigned(item) ? item.value : undefined;
  if (type === "bytes" || type === "bool") return item.type === type ? item.value as Uint8Array | boolean : undefined;
  if (item.type !== "array") return undefined;
  const fits = item.value.every((one) => type === "uints" ? isUnsigned(one) : one.type === "bytes");
  return fits ? item.value.map(({ value }) => value) as number[] : undefined;
}

/** The code, and the map of arguments unless it is an error in a later edition. */
function readHeader(
  edition: Edition,
  bytes: Uint8Array,
  rules: Reporter,
  isReply: boolean,
): [number, Item?] | undefined {
  const item = readStrict(bytes, rules);
  const [code, second, more] = item?.type === "array" ? item.value : [];
  if (isReply && isUnsigned(code) && code.value !== 0 && edition.name !== "r0.6") return [Number(code.value)];
  const map = !edition.embedded ? second : second?.type === "bytes" ? readStrict(second.value, rules) : undefined;
  const fits = isUnsigned(code) && map?.type === "map";
  if (item) rules.broken("dpe/5.9.4/header", !fits || !!more);
  return isUnsigned(code) && (fits || isReply) ? [Number(code.value), map] : undefined;
}

function readBody(map: Item | undefined, keys: ReadonlyMap<number, ArgName> | undefined, rules: Reporter): Body {
  const body: Body = { args: {}, unknown: [], mistyped: [] };
  for (const { key, value } of map?.type === "map" ? map.value : []) {
    const name = key.type === "int" ? keys?.get(Number(key.value)) : undefined;
    const read = name && argument(name, value);
    if (!name) body.unknown.push(diagnostic(key));
    else if (read === undefined) body.mistyped.push(name);
    else Object.assign(body.args, { [name]: read });
  }
  rules.broken("dpe/5.9.4/types", body.mistyped.length > 0, `The type of ${body.mistyped.join(", ")} is wrong.`);
  return body;
}

export function readCommand(edition: Edition, bytes: Uint8Array, rules: Reporter): Command | undefined {
  const [id, map] = readHeader(edition, bytes, rules, false) ?? [];
  const name = commandWith(edition, id);
  return id === undefined ? undefined : { id, name, ...readBody(map, name && edition.commands[name]!.input, rules) };
}

export function readReply(
  edition: Edition,
  name: CommandName | undefined,
  bytes: Uint8Array,
  rules: Reporter,
): Reply | undefined {
  const [code, map] = readHeader(edition, bytes, rules, true) ?? [];
  if (code === undefined) return undefined;
  return { code, out: readBody(map, name && edition.commands[name]!.output, rules).args };
}

export function missingFrom(edition: Edition, { name, args, mistyped }: Command): ArgName[] {
  const required = name ? edition.commands[name]!.required : [];
  return required.filter((one) => args[one] === undefined && !mistyped.includes(one));
}

/** The edition that a plaintext message shows by its wrapping. */
export function editionOf(bytes: Uint8Array): EditionName | undefined {
  const { item } = readCbor(bytes);
  if (item?.type !== "array" || !isUnsigned(item.value[0])) return undefined;
  const second = item.value[1];
  if (second?.type !== "bytes") return !second || second.type === "map" ? "tf-m" : undefined;
  const inner = item.value[0].value === 0 ? readCbor(second.value).item : undefined;
  if (inner?.type !== "array" || !isUnsigned(inner.value[0])) return undefined;
  return inner.value[1]?.type === "bytes" ? "open-dice" : "r0.6";
}

const CODES = ["no-error", "internal-error", "invalid-command", "invalid-argument"];

export function codeName(code: number): string {
  return CODES[code] ?? `error ${code}`;
}
