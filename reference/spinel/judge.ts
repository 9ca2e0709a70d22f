/** What can be judged of one message alone. Live tests and the verifier share these. */
import { view } from "../common/bytes.ts";
import type { Explanation, Rules } from "../common/rules.ts";
import { COMMANDS, type Side } from "./commands.ts";
import type { Edition } from "./editions.ts";
import { entriesOf, type Frame, signatureFor, SPINEL_FLAG } from "./frame.ts";
import type { FcsName, HdlcFrame } from "./hdlc.ts";
import { EXPERIMENTAL, InterfaceType, MAJOR_VERSION } from "./numbers.ts";
import { type FlawKind, unpack, type Unpacked } from "./packing.ts";
import type { Property, PropertyName } from "./properties.ts";
import type { Id } from "./requirements.ts";
import { SPI_PATTERN, type SpiFrame } from "./spi.ts";

/** Reports a rule as broken where the condition holds. */
export type Check = (id: Id, condition: boolean, explanation: Explanation) => boolean;

/** A check whose findings say which message they are about. */
export function checkAt(rules: Rules<Id>, path: string, offset: number, length: number): Check {
  return (id, condition, explanation) =>
    rules.broken(id, condition, () => {
      const given = typeof explanation === "function" ? explanation() : explanation;
      return { path, offset, length, ...(typeof given === "string" ? { message: given } : given) };
    });
}

const FLAWS: Record<FlawKind, { says: string; rule?: Id }> = {
  short: { says: "ends before its last field" },
  "blob-overrun": { says: "has a blob that runs past the end" },
  "struct-overrun": { says: "has a structure that runs past the end" },
  boolean: { says: "has a boolean that is neither 00 nor 01", rule: "spinel/3.1/boolean" },
  unterminated: { says: "has a string without its zero byte", rule: "spinel/3.1/string" },
  "not-utf8": { says: "has a string that is not UTF-8", rule: "spinel/3.1/string" },
  padded: { says: "has a packed integer with a needless last byte", rule: "spinel/3.2/shortest" },
  overlong: { says: "has a packed integer of more than three bytes", rule: "spinel/3.2/three-bytes" },
};

const NO_LENGTH: Partial<Record<string, Id>> = {
  INSERT: "spinel/4.5/no-length",
  REMOVE: "spinel/4.6/no-length",
};

const VERSION_FORM = /^[^/;]+\/[^;]+;.*\d/s;

/** Whether the bytes between two flags are a frame, however damaged, and not the text of a boot loader. */
export function isFrameAttempt({ unescaped, fcs, opened, closed }: HdlcFrame): boolean {
  const text = unescaped.every((byte) => byte < 0x80);
  return closed && unescaped.length > 0 &&
    (fcs !== undefined || (!text && (opened || unescaped[0] >> 6 === SPINEL_FLAG)));
}

/** Whether the frame is sound enough to be read. */
export function judgeHdlc(check: Check, { fcs, bare }: HdlcFrame, expected: FcsName): boolean {
  const wrong = fcs ? `The checksum is ${fcs}, where ${expected} is in use.` : "The checksum does not match.";
  if (check("spinel/A.1.2/fcs", fcs !== expected, wrong) || fcs !== expected) return false;
  check("spinel/A.1.2/escape", bare.length > 0, `Byte ${bare[0]} of the frame is special, and has no escape.`);
  return true;
}

/** One side's half of a transaction, beside the other's. */
export function judgeSpi(check: Check, frame: SpiFrame, peer: SpiFrame | undefined): void {
  const bits = frame.pattern.toString(2).padStart(2, "0");
  if (check("spinel/A.2.1/pattern", frame.pattern !== SPI_PATTERN, `The pattern is ${bits}.`)) return;
  check("spinel/A.2.1/reserved-zero", frame.reserved !== 0, "A reserved bit of the SPI header is set.");
  if (!frame.crc || !peer?.crc || frame.dataLen === 0 || frame.dataLen > peer.recvLen) return;
  check("spinel/A.2.1/crc", frame.crcGood === false, "The checksum after the data does not match.");
}

export function judgeFrame(check: Check, frame: Frame, from: Side, edition: Edition): void {
  const { flag, command, commandId, property, content, payload } = frame;
  if (check("spinel/2.1.1/flag", flag !== SPINEL_FLAG, `FLG is ${flag.toString(2).padStart(2, "0")}.`)) return;
  if (check("spinel/2/frame", commandId === undefined, "The frame ends before its command id does.")) return;
  judgeFlaws(check, { flaws: frame.idFlaws }, "The command", "spinel/2.1.4/payload");
  if (!command) return;
  if (check("spinel/4/direction", COMMANDS[command].from !== from, `The ${from} sent ${command}.`)) return;
  if (command === "NOOP") check("spinel/4.1/empty", payload.length > 0, "NOOP has a payload.");
  if (command === "RESET") check("spinel/4.2/empty", payload.length > 0, "RESET has a payload.");
  if (!content || command === "GET") return;
  if (!property) {
    judgeFlaws(check, content, command, "spinel/2.1.4/payload");
    if (command === "MULTI_SET" || command === "VALUES_ARE") judgeEntries(check, content, from, edition);
    return;
  }
  const noLength = NO_LENGTH[command];
  if (noLength && check(noLength, hasItemLength(frame), `The item of ${property.name} follows its length.`)) return;
  judgeValue(check, property, content, from);
}

function judgeEntries(check: Check, content: Unpacked, from: Side, edition: Edition): void {
  for (const { id, value } of entriesOf(content)) {
    const property = edition.properties.get(id);
    if (!property) continue;
    judgeValue(check, property, unpack(signatureFor(from === "ncp" ? "IS" : "SET", property), value), from);
  }
}

function judgeFlaws(check: Check, { flaws }: Pick<Unpacked, "flaws">, what: string, layout: Id): void {
  for (const { rule = layout } of Object.values(FLAWS)) check(rule, false, what);
  for (const { kind } of flaws) check(FLAWS[kind].rule ?? layout, true, `${what} ${FLAWS[kind].says}.`);
}

function judgeValue(check: Check, property: Property, content: Unpacked, from: Side): void {
  const { name, rule, range, size, section } = property;
  // Of OpenThread's own properties, Assay knows only enough to serve some and to hide others.
  if (section === undefined) return;
  judgeFlaws(check, content, name, rule);
  if (!content.whole) return;
  const [value] = content.values;
  const number = value as number;
  const outside = range !== undefined && (number < range[0] || number > range[1]);
  check(rule, outside, () => `${name} is ${number}, outside ${range?.join(" to ")}.`);
  if (size) check(rule, (value as Uint8Array).length !== size, `${name} does not have ${size} bytes.`);
  if (from === "ncp") judgeFixed(check, name, value as number | string);
}

/** The properties whose value the draft lays down. */
function judgeFixed(check: Check, name: PropertyName, value: number | string): void {
  const seen = (): string => `${name} is ${JSON.stringify(value)}.`;
  if (name === "LAST_STATUS") check("spinel/6/experimental", Number(value) >= EXPERIMENTAL, seen);
  if (name === "PROTOCOL_VERSION") check("spinel/5.5.2/major", value !== MAJOR_VERSION, seen);
  if (name === "NCP_VERSION") check("spinel/5.5.3/format", !VERSION_FORM.test(String(value)), seen);
  if (name === "INTERFACE_COUNT") check("spinel/5.5.7/count", value !== 1, seen);
  if (name === "INTERFACE_TYPE") {
    check("spinel/5.5.4/type", !Object.values<number | string>(InterfaceType).includes(value), seen);
  }
}

/** An item can begin with any two bytes, so they count as a length only where the item is whole without them alone. */
export function hasItemLength({ command, property, payload, content, bytes }: Frame): boolean {
  if (!property?.signature.startsWith("A(t(") || payload.length < 2) return false;
  if (view(payload).getUint16(0, true) !== payload.length - 2) return false;
  const rest = unpack(signatureFor(command!, property), payload, 2);
  const exact = content!.flaws.length === 0 && content!.end === bytes.length;
  return rest.flaws.length === 0 && rest.end === payload.length && !exact;
}
