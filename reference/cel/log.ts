/** Whole logs: telling the encoding, reading in one piece or as a stream, and writing. */
import { concatAll, utf8 } from "../common/bytes.ts";
import { encodeCbor, readCbor, type Reading } from "../common/cbor/mod.ts";
import { InputError } from "../common/errors.ts";
import { readJson } from "../common/schema/json.ts";
import { ALGORITHMS, type BinaryReader, type CelRecord, isMeasured, Malformed, orMalformed } from "./model.ts";
import { imaBank, imaReader, isPadding, pcClientReader } from "./native.ts";
import { CBOR, JSON_STYLE, readStructuredRecord, writeStructuredRecord } from "./structured.ts";
import { readTlvRecord, writeTlvRecord } from "./tlv.ts";

export const ENCODINGS = ["tlv", "cbor", "json", "json-seq", "pcclient", "ima"] as const;
export type Encoding = typeof ENCODINGS[number];

const MAX_RECORD_BYTES: number = 16 * 1024 * 1024;
export const MAX_WHOLE_BYTES: number = 32 * 1024 * 1024;
const LIMITS = { items: 4_000_000, bytes: MAX_WHOLE_BYTES };
const RECORD_SEPARATOR = 0x1e;

export type Emit = (record: CelRecord | Malformed) => void;

/** Bytes with the marks of no other encoding are taken for a firmware log, which has none of its own. */
export function encodingOf(bytes: Uint8Array): Encoding {
  if (bytes[0] === RECORD_SEPARATOR) return "json-seq";
  if (imaBank(bytes)) return "ima";
  if (/^\ufeff?\s*[[{]/.test(new TextDecoder().decode(bytes.subarray(0, 256)))) return "json";
  if (bytes[0] >> 5 === 4 || bytes[0] >> 5 === 5) return "cbor";
  // A firmware log for PCR 0 also begins with zeros, but has more where a TLV log has the type of its index.
  const indexType = bytes[5 + bytes[4]];
  const isTlv = !(bytes[0] | bytes[1] | bytes[2] | bytes[3]) && indexType > 0 &&
    bytes.subarray(6 + bytes[4], 9 + bytes[4]).every((byte) => byte === 0) && bytes[9 + bytes[4]] > 0 && bytes[4] <= 16;
  return isTlv ? "tlv" : "pcclient";
}

const NOT_BINARY = "This is text, and no log in JSON. Of a native log give the binary file, such as " +
  "binary_runtime_measurements or binary_bios_measurements.";

function isText(bytes: Uint8Array): boolean {
  return bytes.length >= 16 && /^[\s -~]+$/.test(String.fromCharCode(...bytes.subarray(0, 64)));
}

export function isBinary(encoding: Encoding): boolean {
  return encoding === "tlv" || encoding === "pcclient" || encoding === "ima";
}

/** Reads a binary log piece by piece, and holds no more than one unfinished record. */
export class LogStream {
  #read?: BinaryReader;
  #held: Uint8Array[] = [];
  #heldBytes = 0;
  /** Held bytes are tried again once they have doubled, which keeps a large record linear. */
  #tryFrom = 512;
  #consumed = 0;
  #stopped = false;

  constructor(private readonly emit: Emit, public encoding?: Encoding) {}

  push(chunk: Uint8Array): void {
    if (this.#stopped) return;
    this.#held.push(chunk);
    this.#heldBytes += chunk.length;
    if (this.#heldBytes >= this.#tryFrom) this.#drain();
  }

  end(): void {
    if (!this.#stopped) this.#drain();
    if (this.#stopped || this.#heldBytes === 0) return;
    if (this.encoding === "pcclient" && isPadding(this.#held[0])) return;
    this.#stop(`The last record is cut off after ${this.#heldBytes} bytes.`);
  }

  #drain(): void {
    const bytes = this.#held.length === 1 ? this.#held[0] : concatAll(this.#held);
    const encoding = this.encoding ??= encodingOf(bytes);
    if (!isBinary(encoding)) throw new InputError(`A log in ${encoding} is read whole, not as a stream.`);
    if (!this.#read && encoding === "pcclient" && isText(bytes)) return this.#stop(NOT_BINARY);
    this.#read ??= encoding === "tlv"
      ? readTlvRecord
      : encoding === "ima"
      ? imaReader(imaBank(bytes))
      : pcClientReader();
    const placed: Emit = (record) => {
      (record as { offset: number }).offset += this.#consumed;
      this.emit(record);
    };
    let at = 0;
    try {
      for (let end; at < bytes.length && (end = this.#read(bytes, at, placed)) > 0;) at = end;
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      this.#stopped = true;
      return placed(error);
    }
    this.#consumed += at;
    this.#held = at < bytes.length ? [bytes.subarray(at)] : [];
    this.#heldBytes = bytes.length - at;
    this.#tryFrom = 2 * this.#heldBytes;
    if (this.#heldBytes > MAX_RECORD_BYTES) this.#stop(`A record does not end within ${MAX_RECORD_BYTES} bytes.`);
  }

  #stop(message: string): void {
    this.#stopped = true;
    this.emit(
      new Malformed(this.encoding === "tlv" ? "cel/5.1/lengths" : "cel/4.2.1.2/native", message, this.#consumed),
    );
  }
}

/** Gives each record, or how it is malformed. */
export function eachRecord(bytes: Uint8Array, encoding: Encoding, emit: Emit): void {
  if (isBinary(encoding)) {
    const stream = new LogStream(emit, encoding);
    stream.push(bytes);
    return stream.end();
  }
  const itemOf = ({ item, error, flaws }: Reading, base: number = 0): Reading["item"] => {
    const flaw = flaws.find(({ kind }) => kind !== "indefinite" && kind !== "not-shortest");
    const message = error?.message ?? `The encoding is not valid (${flaw?.kind}).`;
    if (error || flaw) emit(new Malformed("cel/5/encoding", message, base + (error ?? flaw)!.offset));
    return item;
  };
  if (encoding === "json-seq") {
    for (let at = 0, next; at < bytes.length; at = next) {
      next = (bytes.indexOf(RECORD_SEPARATOR, at + 1) + 1 || bytes.length + 1) - 1;
      const item = itemOf(readJson(bytes.subarray(at + 1, next), LIMITS), at + 1);
      if (item) emit(Object.assign(orMalformed(() => readStructuredRecord(item)), { offset: at }));
    }
    return;
  }
  const log = itemOf(encoding === "json" ? readJson(bytes, LIMITS) : readCbor(bytes, LIMITS));
  if (log?.type === "array") log.value.forEach((item) => emit(orMalformed(() => readStructuredRecord(item))));
  else if (log) emit(new Malformed("cel/4.1/list", "The log is not an array.", 0));
}

/** The records of a log in any encoding, native ones too. Throws an `InputError` rather than lose one. */
export function readLog(bytes: Uint8Array, encoding: Encoding = encodingOf(bytes)): CelRecord[] {
  const records: CelRecord[] = [];
  eachRecord(bytes, encoding, (record) => {
    if (record instanceof Malformed) throw new InputError(`At offset ${record.offset} of the log: ${record.message}`);
    records.push(record);
  });
  if (records.length === 0 && isBinary(encoding)) throw new InputError("The log has no record.");
  return records;
}

/** Records with no number are counted for each index. `google-tlv` has the field widths that go-eventlog demands. */
export function writeLog(records: readonly CelRecord[], format: "tlv" | "cbor" | "json" | "google-tlv"): Uint8Array {
  const counts = new Map<string, number>();
  const whole = records.map((record) => {
    const key = `${record.indexType} ${record.index}`;
    const recnum = record.recnum ?? counts.get(key) ?? 0;
    counts.set(key, recnum + 1);
    const needsDigest = record.digests.length === 0 && !isMeasured(record);
    const digests = needsDigest ? [{ algorithm: ALGORITHMS.sha1, value: new Uint8Array(20) }] : record.digests;
    return { ...record, recnum, digests };
  });
  if (format === "cbor") return encodeCbor(whole.map((record) => writeStructuredRecord(record, CBOR)));
  if (format !== "json") return concatAll(whole.map((one) => writeTlvRecord(one, format === "tlv" ? [4, 4] : [8, 1])));
  return utf8(`${JSON.stringify(whole.map((record) => writeStructuredRecord(record, JSON_STYLE)), null, 2)}\n`);
}
