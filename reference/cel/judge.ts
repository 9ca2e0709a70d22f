/** Judges a log record by record, in constant memory. */
import { equal, hex, utf8, view } from "../common/bytes.ts";
import { lookUp } from "../common/cbor/mod.ts";
import { hash, HASH_LENGTHS } from "../common/crypto/hash.ts";
import { Rules } from "../common/rules.ts";
import { conclude, type Verification, type VerifyOptions } from "../common/verifier.ts";
import { Appraisal } from "./appraisal.ts";
import { type Encoding, isBinary } from "./log.ts";
import {
  type CelRecord,
  type Content,
  CONTENT_TYPES,
  EVENT_TYPES,
  HASHES,
  isMeasured,
  Malformed,
  NV_INDEX,
  PCR,
  STATES,
} from "./model.ts";
import { bankName, isViolation, registerOf } from "./replay.ts";
import { type Edition, EDITIONS, type Id, requirements } from "./requirements.ts";
import { bufferOf } from "./structured.ts";
import { isTlvList, tlv } from "./tlv.ts";

type Digest = CelRecord["digests"][number];

const MAX_REGISTERS = 4096;

const GOOGLE_CONTENT = 80;
const GOOGLE_INDEX = 108;
const DIALECT_CONTENT = new Map<number | string, Edition>([
  ["tss2", "tpm2-tss"],
  ["systemd", "systemd"],
  [9, "systemd"],
  [GOOGLE_CONTENT, "google"],
]);

/** The firmware events whose digest is always that of their data. Of others it may be, or not. */
const HASHED_EVENTS: unknown[] = ["EV_SEPARATOR", "EV_EFI_ACTION", "EV_EFI_GPT_EVENT", "EV_EFI_VARIABLE_DRIVER_CONFIG"]
  .map((name) => EVENT_TYPES[name]);

/** What the content type says is hashed, if it says. */
function hashedPart(content: Content): Uint8Array | undefined {
  if (content.type === "ima_template" || content.type === "pcclient_std") return content.data;
  if (content.type === "ima_tlv") return tlv(CONTENT_TYPES.ima_tlv, content.data);
  if (content.type === "cel") return undefined;
  const { id, data } = content;
  if (data instanceof Uint8Array) return id === GOOGLE_CONTENT ? tlv(id, data) : undefined;
  const text = lookUp(data, "string");
  if (id === "systemd" && text?.type === "text") return utf8(text.value);
  return id === "tss2" ? bufferOf(lookUp(data, "data"), "json") : undefined;
}

/** A separator after an error is measured as the number 1, and some firmware hashes only a variable's value. */
function otherReading({ eventType, data }: Content & { type: "pcclient_std" }): Uint8Array | undefined {
  if (eventType === EVENT_TYPES.EV_SEPARATOR) return Uint8Array.of(1, 0, 0, 0);
  const isVariable = eventType === EVENT_TYPES.EV_EFI_VARIABLE_DRIVER_CONFIG && data.length >= 32;
  return isVariable ? data.subarray(32 + 2 * view(data).getUint32(16, true)) : undefined;
}

export class LogJudge {
  readonly #rules = new Rules(requirements);
  readonly #edition: Edition;
  readonly #appraisal: Appraisal;
  readonly #checksContent: boolean;
  readonly #dialects = new Set<Edition>();
  readonly #next = new Map<number, number>();
  /** The number that a single counter would give next, until the log shows that it has none. */
  #counter?: number | false;
  #lostCount = false;
  #offset?: number;
  #count = 0;
  #malformed = 0;
  #verified = 0;
  #unverified = 0;
  #measuresAnything = false;

  constructor(options: VerifyOptions) {
    this.#edition = options.edition as Edition ?? EDITIONS[0];
    this.#checksContent = options.signature !== false;
    this.#appraisal = new Appraisal(this.#rules, options);
  }

  /** `numbered` is false for a native log. */
  add(record: CelRecord | Malformed, numbered: boolean): void {
    this.#offset = record.offset;
    if (record instanceof Malformed) {
      this.#report(record.requirement, record.message);
      this.#lostCount = true;
      this.#malformed++;
    } else if (this.#judgeIndex(record)) {
      if (numbered) this.#judgeNumber(record);
      this.#judgeDigests(record);
      this.#judgeContent(record.content);
      if (this.#checksContent && isMeasured(record)) this.#compareContent(record);
      this.#appraisal.add(record);
      this.#measuresAnything ||= isMeasured(record) && record.digests.some(({ value }) => value.some(Boolean));
    }
    this.#count++;
  }

  end(encoding: Encoding): Verification {
    const rules = this.#rules;
    const { aspects, unchecked, replay } = this.#appraisal;
    if (encoding === "json-seq") {
      this.#unless("systemd", "cel/4.1/list", "The records are a JSON sequence, not a list.");
    }
    // The grammar of 5.2.1 allows an empty array. In a binary encoding, no record is no log.
    rules.broken("cel/1.2/information", this.#count === 0 && isBinary(encoding), "The log has no record.");
    if (this.#count === 0 && !isBinary(encoding)) unchecked.push("The replay: the log has no record.");
    // Nothing marks a firmware log, so a few stray bytes and zeros can be read as one.
    if (encoding === "pcclient" && this.#count > this.#malformed && !this.#measuresAnything) {
      unchecked.push("The replay: the firmware log has no event that measures anything.");
    }
    this.#appraisal.end();
    const content = `${this.#verified} records match their digests, and ${this.#unverified} are not covered by them`;
    aspects.content = this.#checksContent ? content : "not checked";
    const more = this.#unverified > 0 ? `, nor is the content of ${this.#unverified} records` : "";
    const hints = `Event types and template names are not hashed${more}.`;
    rules.broken("cel/5.1.7/unverified", this.#checksContent && this.#verified + this.#unverified > 0, hints);
    const [dialect] = this.#dialects;
    if (dialect) {
      aspects.dialect = dialect === this.#edition ? dialect : `${dialect}; accept it with --edition ${dialect}`;
    }
    const decoded = { encoding, dialect, records: this.#count - this.#malformed, pcrs: replay.values() };
    return conclude(rules, { kind: "cel", edition: this.#edition, decoded, aspects, unchecked });
  }

  #report(id: Id, message: string): void {
    this.#rules.broken(id, true, { message, path: `record ${this.#count}`, offset: this.#offset });
  }

  /** A departure that one dialect makes on purpose. */
  #unless(dialect: Edition | undefined, id: Id, message: string): void {
    if (dialect) this.#dialects.add(dialect);
    if (dialect !== this.#edition) this.#report(id, message);
  }

  /** False where the record cannot be followed further. */
  #judgeIndex(record: CelRecord): boolean {
    const { indexType, index } = record;
    if (indexType !== PCR && indexType !== NV_INDEX) {
      this.#unless(
        indexType === GOOGLE_INDEX ? "google" : undefined,
        "cel/4.2/fields",
        `No index type is ${indexType}.`,
      );
    }
    // Firmware marks some unmeasured events with a PCR of all ones.
    const inRange = indexType === NV_INDEX
      ? [0x01, 0x20].includes(Math.floor(index / 2 ** 24))
      : index < 2 ** 24 || (index === 2 ** 32 - 1 && !isMeasured(record));
    if (!inRange) this.#report("cel/4.2.3/index", `The index 0x${index.toString(16)} is out of range.`);
    const register = registerOf(record);
    if (this.#next.has(register)) return true;
    if (this.#next.size < MAX_REGISTERS) return !!this.#next.set(register, 0);
    this.#report("cel/4.2.3/index", `The log uses more than ${MAX_REGISTERS} registers, which is Assay's limit.`);
    return false;
  }

  #judgeNumber(record: CelRecord): void {
    const { recnum } = record;
    if (recnum === undefined) return this.#unless("systemd", "cel/4.2/fields", "There is no recnum.");
    const register = registerOf(record);
    const expected = this.#next.get(register)!;
    const single = this.#counter === undefined ? recnum <= 1 : recnum === this.#counter;
    this.#counter = single && recnum + 1;
    this.#next.set(register, recnum + 1);
    // After a record that could not be read, its index is unknown.
    if (recnum === expected || this.#lostCount) return;
    if (single && (this.#edition === "systemd" || this.#edition === "google")) return;
    const why = single && this.#count > 0 ? " The log has one counter for all, as systemd and Google write it." : "";
    const rule = recnum < expected ? "cel/3.2.6/order" : "cel/4.2.2/recnum";
    this.#report(rule, `The record number is ${recnum}, not ${expected}.${why}`);
  }

  #judgeDigests(record: CelRecord): void {
    const { digests } = record;
    if (digests.length === 0 && isMeasured(record)) this.#report("cel/4.2.4/digests", "There is no digest.");
    else if (digests.length === 0) this.#unless("tpm2-tss", "cel/5.2.1/digest-list", "There is no digest.");
    if (digests.length > 1 && new Set(digests.map(({ algorithm }) => algorithm)).size < digests.length) {
      this.#report("cel/4.2.4/digests", "One bank has two digests.");
    }
    for (const { algorithm, value } of digests) {
      const name = HASHES[algorithm];
      if (!name) this.#report("cel/5.1.3/algorithm", `No hash has the number ${algorithm}.`);
      else if (value.length !== HASH_LENGTHS[name]) {
        this.#report("cel/5.1.3/digest-size", `The ${name} digest has ${value.length} bytes.`);
      }
    }
  }

  #judgeContent(content: Content): void {
    if (content.type === "other") {
      const message = `The content type ${JSON.stringify(content.id)} is not defined.`;
      this.#unless(DIALECT_CONTENT.get(content.id), "cel/4.3/content-type", message);
    } else if (content.type === "ima_tlv" && !isTlvList(content.data)) {
      this.#report("cel/5.1.5/ima-tlv", "The content is not a run of whole TLVs.");
    } else if (content.type === "cel") {
      const unknown = content.events.some((one) => one.event === "state_trans" && one.value > STATES.kexec);
      if (unknown) this.#report("cel/4.4.1.4/state", "The state is not one of the three.");
    }
  }

  #compareContent(record: CelRecord): void {
    const { content, digests } = record;
    const data = hashedPart(content);
    const differing = (input: Uint8Array): Digest | undefined => firstDigest(digests, input, false);
    const wrong = data && differing(data);
    if (data && !wrong) return void this.#verified++;
    const other = content.type === "pcclient_std" && otherReading(content);
    const excused = content.type === "pcclient_std"
      ? !HASHED_EVENTS.includes(content.eventType) || (other && !differing(other))
      : content.type === "ima_template"
      ? isViolation(record) || arePaddedSha1(digests, content.data)
      // systemd describes in its text some things that it measures otherwise.
      : content.type === "other" && content.id === "systemd" && !isPhase(content);
    // One bank that is the hash of the data shows the method, whatever the event's type.
    const shown = wrong && excused && content.type === "pcclient_std" && firstDigest(digests, data, true);
    if (shown) {
      const [right, other] = [shown, wrong].map(({ algorithm }) => bankName(algorithm));
      return this.#report(
        "cel/4.2.5/one-method",
        `The ${right} digest is the hash of the event data, and the ${other} digest is not.`,
      );
    }
    if (!wrong || excused) return void this.#unverified++;
    const rule = content.type === "ima_template" ? "cel/5.1.6/template-digest" : "cel/4.2.5/content";
    const actual = hex(hash(HASHES[wrong.algorithm]!, data));
    this.#report(rule, `The ${bankName(wrong.algorithm)} digest is ${hex(wrong.value)}; the content gives ${actual}.`);
  }
}

/** The first digest that is, or is not, the hash of `input`. A bank is hashed once, however often a record repeats it. */
function firstDigest(digests: readonly Digest[], input: Uint8Array, matching: boolean): Digest | undefined {
  const hashes: Uint8Array[] = [];
  return digests.find(({ algorithm, value }) => {
    const name = HASHES[algorithm];
    return name && value.length === HASH_LENGTHS[name] &&
      equal(hashes[algorithm] ??= hash(name, input), value) === matching;
  });
}

function arePaddedSha1(digests: readonly Digest[], data: Uint8Array): boolean {
  const sha1 = hash("sha1", data);
  return digests.every(({ value }) =>
    equal(value.subarray(0, 20), sha1) && value.subarray(20).every((byte) => byte === 0)
  );
}

function isPhase({ data }: Content & { type: "other" }): boolean {
  return !(data instanceof Uint8Array) && lookUp(data, "eventType")?.value === "phase";
}
