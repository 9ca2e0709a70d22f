import { type CelRecord, readLog, Replay, writeLog } from "../../../reference/cel/mod.ts";
import type { Id } from "../../../reference/cel/requirements.ts";
import { imaData, nativeFirmwareLog, nativeImaRecord } from "../../../reference/cel/test_support.ts";
import { tlv } from "../../../reference/cel/tlv.ts";
import { concat, flip, fromHex, utf8 } from "../../../reference/common/bytes.ts";
import { generateKey, keyToPem, publicKey, sha256, sign } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import type { Made, Specimen } from "../../engine/mod.ts";

const firmware = (): Uint8Array =>
  nativeFirmwareLog([[0, 3, utf8("StartupLocality\0\x03")], [0, 8, utf8("1.0")], [0, 4, new Uint8Array(4)]]);

function record(index: number, content: CelRecord["content"], hashed: Uint8Array): CelRecord {
  return { indexType: 1, index, digests: [{ algorithm: 11, value: sha256(hashed) }], content };
}

/** Every content type. */
function records(): CelRecord[] {
  const path = tlv(0, utf8("/bin/sh"));
  return [
    record(0, { type: "cel", events: [{ event: "cel_version", major: 1, minor: 0 }] }, path),
    ...readLog(firmware()),
    record(0, { type: "cel", events: [{ event: "firmware_end" }] }, path),
    record(10, { type: "ima_template", name: "ima-ng", data: imaData(0) }, imaData(0)),
    record(10, { type: "ima_tlv", data: path }, tlv(8, path)),
    { ...record(0x01000001, { type: "cel", events: [{ event: "cel_timestamp", value: 1e12 }] }, path), indexType: 2 },
  ];
}

const DIGEST = { hashAlg: "sha1", digest: "00".repeat(20) };
const SOUND = { recnum: 0, pcr: 4, digests: [DIGEST], content_type: "cel", content: { type: "state_trans", data: 0 } };

/** A JSON log of records that each depart from a sound one. */
function json(name: string, breaks: Id, ...changes: object[]): Specimen {
  return { name, breaks, make: () => utf8(JSON.stringify(changes.map((change) => ({ ...SOUND, ...change })))) };
}

function text(name: string, breaks: Id, content: string): Specimen {
  return { name, breaks, make: () => utf8(content) };
}

/** A TLV log of one record with this management content. */
function management(name: string, breaks: Id, data: Uint8Array): Specimen {
  return { name, breaks, make: () => writeLog([record(0, { type: "other", id: 4, data }, data)], "tlv") };
}

/** A TLV log of one record whose first digest is right. */
function secondBankWrong(name: string, breaks: Id, content: CelRecord["content"], hashed: Uint8Array): Specimen {
  const make = (): Uint8Array => {
    const one = record(10, content, hashed);
    return writeLog([{ ...one, digests: [...one.digests, { algorithm: 4, value: flip(new Uint8Array(20)) }] }], "tlv");
  };
  return { name, breaks, make };
}

function quoted(change: { log?: Uint8Array; nonce?: string; ahead?: boolean } = {}): Made {
  const key = generateKey("P-256", seededRandom("attestation key"));
  const replay = new Replay();
  readLog(firmware()).forEach((one) => replay.add(one));
  const head = `ff5443478018 0000 0002abcd ${"00".repeat(25)} 00000001 000b03010000 0020`;
  const quote = concat(fromHex(head), sha256(replay.value(11, 0)));
  const quoteSignature = sign(key, { type: "ecdsa", hash: "sha256", der: true }, quote);
  const extra = { quote, quoteSignature, nonce: change.nonce ?? "abcd" };
  return { bytes: change.log ?? firmware(), options: { keys: [utf8(keyToPem(publicKey(key)))], extra } };
}

const wide = tlv(0, new Uint8Array(9));

export const specimens: Specimen[] = [
  ...(["tlv", "cbor", "json"] as const).map((format) => ({ name: format, make: () => writeLog(records(), format) })),
  { name: "native-ima", make: () => nativeImaRecord(0) },
  { name: "quoted-firmware-log", make: () => quoted() },
  { name: "hints", breaks: "cel/5.1.7/unverified", make: firmware },
  { name: "stale-quote", breaks: "cel/4.2.1.1/quote", make: () => quoted({ nonce: "00" }) },
  {
    name: "locality-dropped",
    breaks: "cel/4.2.1.1/replay",
    make: () => quoted({ log: writeLog(readLog(firmware()).toSpliced(1, 1), "tlv") }),
  },
  { name: "unquoted-pcrs", breaks: "cel/4.2.1.1/attested", make: () => quoted({ log: writeLog(records(), "tlv") }) },
  { name: "native-cut-off", breaks: "cel/4.2.1.2/native", make: () => firmware().slice(0, -1) },
  { name: "separator-changed", breaks: "cel/4.2.5/content", make: () => flip(firmware()) },
  { name: "path-changed", breaks: "cel/5.1.6/template-digest", make: () => flip(nativeImaRecord(0), -3) },
  { name: "tlv-cut-off", breaks: "cel/5.1/lengths", make: () => writeLog(records(), "tlv").slice(0, -1) },
  { name: "digests-retyped", breaks: "cel/4.3/field-numbers", make: () => flip(writeLog(records(), "tlv"), 18) },
  { name: "wide-recnum", breaks: "cel/5.1.1/width", make: () => concat(wide, writeLog(records(), "tlv").slice(9)) },
  {
    name: "ima-tlv-not-nested",
    breaks: "cel/5.1.5/ima-tlv",
    make: () => writeLog([record(10, { type: "ima_tlv", data: utf8("x") }, tlv(8, utf8("x")))], "cbor"),
  },
  secondBankWrong("ima-tlv-second-bank", "cel/4.2.5/content", { type: "ima_tlv", data: tlv(0) }, tlv(8, tlv(0))),
  secondBankWrong("template-second-bank", "cel/5.1.6/template-digest", {
    type: "ima_template",
    name: "ima-ng",
    data: imaData(0),
  }, imaData(0)),
  json("unmeasured-uncounted", "cel/3.2.6/order", { content: { type: "firmware_end" } }, {}),
  { name: "no-record", breaks: "cel/1.2/information", make: () => new Uint8Array(64) },
  management("empty-timestamp", "cel/4.4.1.3/timestamp", tlv(80)),
  management("transition-to-nothing", "cel/4.4.1.4/state", tlv(0, Uint8Array.of(81))),
  json("banks-of-two-inputs", "cel/4.2.5/one-method", {
    digests: [DIGEST, { hashAlg: "sha256", digest: sha256(fromHex("31")).toHex() }],
    content_type: 5,
    content: { event_type: "EV_S_CRTM_VERSION", event_data: "31" },
  }),
  text("empty-record", "cel/3.2.4/record-data", "[{}]"),
  text("bare-record", "cel/4.1/list", JSON.stringify(SOUND)),
  text("json-cut-off", "cel/5/encoding", '[{"pcr"'),
  text("record-as-array", "cel/5/maps", "[[0, 4]]"),
  json("repeated-number", "cel/3.2.6/order", {}, {}),
  json("one-counter", "cel/4.2.2/recnum", {}, { pcr: 5, recnum: 1 }),
  json("both-indexes", "cel/4.2/fields", { nv_index: 0x20000000 }),
  json("pcr-bitmap", "cel/4.2.3/index", { pcr: 2 ** 24 }),
  json("bank-twice", "cel/4.2.4/digests", { digests: [DIGEST, DIGEST] }),
  json("reserved-type", "cel/4.3/content-type", { content_type: 6 }),
  json("hexadecimal-80", "cel/4.4/management", { content: { type: 0x80, data: 1 } }),
  json("wide-version", "cel/4.4.1.1/version", { content: { type: 1, data: { major: 65536, minor: 0 } } }),
  json("date-as-text", "cel/4.4.1.3/timestamp", { content: { type: 80, data: "2026-01-01" } }),
  json("fourth-state", "cel/4.4.1.4/state", { content: { type: 81, data: 3 } }),
  json("no-event-data", "cel/4.5/pcclient", { content_type: 5, content: { event_type: 13 } }),
  json("base64-digest", "cel/5/types", { digests: [{ ...DIGEST, digest: "AAA=" }] }),
  json("short-digest", "cel/5.1.3/digest-size", { digests: [{ ...DIGEST, hashAlg: "sha256" }] }),
  json("sm2-digest", "cel/5.1.3/algorithm", { digests: [{ ...DIGEST, hashAlg: 27 }] }),
  json("unnamed-template", "cel/5.1.6/template", { content_type: 7, content: { template_data: "" } }),
  json("no-digest", "cel/5.2.1/digest-list", { digests: [], content: { type: "firmware_end" } }),
];
