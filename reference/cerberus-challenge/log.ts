/** The attestation log (6.19.1), and the registers that it replays to. */
import { concat, concatAll, equal, hex, littleEndian, utf8 } from "../common/bytes.ts";
import { hash, HASH_LENGTHS, type HashName } from "../common/crypto/mod.ts";
import type { Field } from "../common/verifier.ts";
import { counted, type Layout, octets, type RecordOf, u16, u24, u32, u8 } from "../common/layout.ts";
import { layout } from "./messages.ts";
import { fieldsOf } from "./print.ts";
import type { CerberusRules } from "./requirements.ts";

export const ENTRY_MARKER = 0xcb;
const SHA256_ID = 0x0b;
/** By their TPM algorithm ids. The text has only the first. */
const ALGORITHMS: Readonly<Record<number, HashName>> = { 0x0b: "sha256", 0x0c: "sha384", 0x0d: "sha512" };

export const ENTRY_HEADER = layout({ marker: u8, length: u16, id: u32 });
const BEFORE_DIGEST = layout({
  ...ENTRY_HEADER.slots,
  eventType: u32,
  index: u8,
  pmr: u8,
  reserved: u16,
  digestCount: u8,
  alsoReserved: u24,
  algorithm: u16,
});

export type LogEntry = RecordOf<typeof BEFORE_DIGEST> & Record<"digest" | "measurement", Uint8Array>;

const entryLayout = (size: number): Layout<LogEntry> =>
  layout<LogEntry>({ ...BEFORE_DIGEST.slots, digest: octets(size), measurement: counted(u32) });

/** One thing that was measured into a register. */
export interface Measurement {
  pmr: number;
  eventType: number;
  digest: Uint8Array;
  /** What was measured, where it is small enough to keep. */
  data?: Uint8Array;
}

export function registerValue(measurements: readonly Measurement[], pmr: number): Uint8Array {
  return measurements.filter((measurement) => measurement.pmr === pmr)
    .reduce<Uint8Array>((value, { digest }) => hash("sha256", value, digest), new Uint8Array(32));
}

export function writeLog(measurements: readonly Measurement[]): Uint8Array {
  const registers = new Map<number, { value: Uint8Array; count: number }>();
  return concatAll(measurements.map(({ pmr, eventType, digest }, id) => {
    const { value, count: index } = registers.get(pmr) ?? { value: new Uint8Array(32), count: 0 };
    const measurement = hash("sha256", value, digest);
    registers.set(pmr, { value: measurement, count: index + 1 });
    const constant = { marker: ENTRY_MARKER, length: 89, reserved: 0, digestCount: 1, alsoReserved: 0 };
    return entryLayout(32).encode({
      ...constant,
      algorithm: SHA256_ID,
      id,
      eventType,
      index,
      pmr,
      digest,
      measurement,
    });
  }));
}

/** The same measurements as a TCG PC Client event log, which later firmware serves as log type 4. */
export function writeTcgLog(measurements: readonly Measurement[]): Uint8Array {
  const word = (value: number): Uint8Array => littleEndian(value, 4);
  const specId = concat(utf8("Spec ID Event03\0"), word(1), [0, 2, 0, 1], word(1), [SHA256_ID, 0, 32, 0], [0]);
  const events = measurements.map(({ pmr, eventType, digest, data = new Uint8Array(0) }) =>
    concat(word(pmr), word(eventType), word(1), [SHA256_ID, 0], digest, word(data.length), data)
  );
  return concatAll([word(0), word(3), new Uint8Array(20), word(specId.length), specId, ...events]);
}

export interface LogReading {
  entries: LogEntry[];
  fields: Field[];
  /** The value to which each register's digests lead. */
  registers: Map<number, Uint8Array>;
  /** Whether every byte belongs to an entry. */
  whole: boolean;
}

/** Reads and replays a log, with a finding for each rule that it breaks. */
export function judgeLog(log: Uint8Array, rules: Pick<CerberusRules, "broken">): LogReading {
  const reading: LogReading = { entries: [], fields: [], registers: new Map(), whole: false };
  const stated = new Map<number, Uint8Array>();
  const ids = new Set<number>();
  for (let offset = 0; offset < log.length;) {
    const at = { path: `entries[${reading.entries.length}]`, offset };
    const algorithm = ALGORITHMS[BEFORE_DIGEST.read(log.subarray(offset)).value.algorithm ?? SHA256_ID];
    const size = HASH_LENGTHS[algorithm ?? "sha256"];
    const read = entryLayout(size).read(log.subarray(offset, offset + 256));
    const [entry, { end, missing }] = [read.value as LogEntry, read];
    const flaw = entry.marker !== ENTRY_MARKER
      ? `begins with ${hex(log.subarray(offset, offset + 1))}, not cb`
      : missing || entry.length !== end || !algorithm || entry.measurement.length !== size
      ? "is cut short, or has a wrong length or an unknown algorithm"
      : undefined;
    rules.broken("cerberus-challenge/6.19.1/entry", !!flaw, { ...at, message: `The entry ${flaw}.` });
    if (flaw) return reading;
    const odd = entry.reserved !== 0 || entry.alsoReserved !== 0 || entry.digestCount !== 1;
    rules.broken("cerberus-challenge/6.19.1/entry", odd, { ...at, message: "A reserved field or the count is wrong." });
    rules.broken("cerberus-challenge/6.19.1/sha256", algorithm !== "sha256", { ...at, seen: algorithm });
    rules.broken("cerberus-challenge/6.19.1/unique-id", ids.has(entry.id), at);
    ids.add(entry.id);
    // Each step is judged from the value that the log states before it, so one wrong entry gives one finding.
    const extended = (from: Map<number, Uint8Array>): Uint8Array =>
      hash(algorithm, from.get(entry.pmr) ?? new Uint8Array(size), entry.digest);
    const expected = extended(stated);
    const detail = { ...at, expected: hex(expected), seen: hex(entry.measurement) };
    rules.broken("cerberus-challenge/6.19.1/measurement", !equal(expected, entry.measurement), detail);
    stated.set(entry.pmr, entry.measurement);
    reading.registers.set(entry.pmr, extended(reading.registers));
    reading.entries.push(entry);
    reading.fields.push({
      name: `PMR${entry.pmr} entry ${entry.index}`,
      offset,
      length: end,
      children: fieldsOf(read, offset),
    });
    offset += end;
  }
  return { ...reading, whole: true };
}
