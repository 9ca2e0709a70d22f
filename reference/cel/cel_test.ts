import assert from "node:assert/strict";
import * as fc from "fast-check";
import { concatAll, flip, fromHex, utf8 } from "../common/bytes.ts";
import { hash } from "../common/crypto/hash.ts";
import { quick, Vectors } from "../common/test_support.ts";
import { celVerifier, readLog, writeLog } from "./mod.ts";
import { imaData, nativeFirmwareLog, nativeImaRecord } from "./test_support.ts";

const vectors = new Vectors("tcg");
const rows = vectors.index.filter(({ file }) => file.startsWith("cel/"));
const verify = (bytes, options = {}) => celVerifier.verify({ bytes }, options);
const broken = ({ findings }) =>
  [...new Set(findings.filter(({ level }) => level !== "may").map(({ requirement }) => requirement.slice(4)))].sort();
const pcrsOption = (values) => ({ extra: { pcrs: utf8(JSON.stringify(values)) } });

/** Under r0.41: the verdict, the rules that must be reported, and the dialect in which there are none. */
const EXPECTED = {
  "spec/ima-tlv-as-printed.tlv": ["fail", ["4.2.2/recnum", "4.2.5/content"]],
  // The lost byte shifts a length field, so the next field is not where it should be.
  "spec/ima-template-as-printed.tlv": ["fail", ["5.1/lengths"]],
  "spec/pcclient-native-as-printed.bin": ["fail", ["4.2.1.2/native"]],
  "tlv/confidential-space.tlv": ["fail", ["4.2/fields", "4.3/content-type"], "google"],
  "tlv/cel-timestamp.tlv": ["fail", ["4.4/management"]],
  "tlv/cel-version-extra-byte.tlv": ["fail", ["5.1/lengths"]],
  // The file has the stray byte of the one above as well, which is met before the field of type 255.
  "tlv/cel-bad-cel-version-type.tlv": ["fail", ["5.1/lengths"]],
  "tlv/pcclient-std-extra-byte.tlv": ["fail", ["5.1/lengths"]],
  "native/ima-sig-truncated.bin": ["fail", ["4.2.1.2/native"]],
  // Labelled valid, but its record length (5.1.6) says 49 bytes and 48 follow: the path's terminator is cut off.
  "native/ima-ng-violation.bin": ["fail", ["4.2.1.2/native"]],
  // A warning only: 4.4.1.1 leaves the version unmeasured, so it has no digest to give.
  "json/fapi-dell.json": ["pass", ["5.2.1/digest-list"], "tpm2-tss"],
  "json/fapi-arch.json": ["pass", ["5.2.1/digest-list"], "tpm2-tss"],
  "json/fapi-app.json": ["fail", ["4.3/content-type"], "tpm2-tss"],
  "json/systemd-arch.json": ["fail", ["4.2.2/recnum", "4.3/content-type"], "systemd"],
  "json/systemd-glinux.json": ["fail", ["4.2.2/recnum", "4.3/content-type"], "systemd"],
  "json/systemd-tpm2-measure.log": ["fail", ["4.1/list", "4.2/fields", "4.3/content-type"], "systemd"],
};

vectors.test("each event log gets its verdict, dialect and PCR values", () => {
  const logs = rows.filter(({ kind }) => kind !== "tpm2-quote");
  assert.equal(logs.length, 40);
  for (const { file, expect, why, values = {} } of logs) {
    const [verdict, ids, dialect] = EXPECTED[file.slice(4)] ?? [expect === "valid" && "pass", []];
    const result = verify(vectors.bytes(file), { signature: !why.includes("Structure only") });
    assert.deepEqual([result.verdict, broken(result), result.decoded.dialect], [verdict, ids, dialect], file);
    if (dialect) assert.deepEqual(broken(verify(vectors.bytes(file), { edition: dialect })), [], file);
    assert.equal(result.decoded.records, values.records ?? values.events ?? result.decoded.records, file);
    for (const [bank, pcrs] of Object.entries(values.pcrs ?? {})) {
      for (const [index, value] of Object.entries(pcrs)) assert.equal(result.decoded.pcrs[bank][index], value, file);
    }
  }
});

vectors.test("each TPM quote verifies with its log, and not with a changed one", () => {
  const quotes = rows.filter(({ kind }) => kind === "tpm2-quote");
  assert.equal(quotes.length, 7);
  for (const { file, key } of quotes) {
    const given = JSON.parse(vectors.text(file));
    const log = given.log ? vectors.bytes(given.log) : Uint8Array.fromBase64(given.native_log_base64);
    const quoteSignature = fromHex(given.tpmt_signature_hex ?? given.ecdsa_sha256_der_hex);
    const extra = { quote: fromHex(given.tpms_attest_hex), quoteSignature, nonce: given.nonce_hex ?? "" };
    const judge = (bytes, more = {}) =>
      verify(bytes, { edition: "tpm2-tss", keys: [vectors.bytes(key)], extra: { ...extra, ...more } });
    const { verdict, aspects } = judge(log);
    assert.deepEqual([verdict, aspects.signature, aspects.replay], ["pass", "good", "matches"], file);
    assert.equal(judge(writeLog(readLog(log).slice(0, -1), "json")).aspects.replay, "differs", file);
    assert.equal(judge(log, { nonce: "00" }).verdict, "fail", file);
    assert.equal(judge(log, { quoteSignature: flip(quoteSignature) }).verdict, "fail", file);
  }
});

vectors.test("conversion gives what other converters give, and loses nothing", () => {
  const convert = (file, format) => writeLog(readLog(vectors.bytes(`cel/${file}`)), format);
  for (
    const [from, format, to] of [
      ["spec/ima-ng-native.bin", "tlv", "spec/ima-template-repaired.tlv"],
      ["spec/pcclient-native-repaired.bin", "tlv", "spec/pcclient.tlv"],
      ["spec/pcclient-native-repaired.bin", "cbor", "cbor/pcclient.cbor"],
      ["tlv/confidential-space.tlv", "google-tlv", "tlv/confidential-space.tlv"],
    ]
  ) assert.deepEqual(convert(from, format), vectors.bytes(`cel/${to}`), to);
  for (const name of ["ima", "ima-ng", "ima-sig"]) {
    assert.deepEqual(convert(`native/${name}.bin`, "tlv"), convert(`json/fapi-${name}.json`, "tlv"), name);
  }
  for (const { file } of rows.filter(({ kind, file }) => kind.endsWith("native") && !EXPECTED[file.slice(4)])) {
    const { pcrs } = verify(vectors.bytes(file)).decoded;
    for (const format of ["tlv", "cbor", "json"]) {
      const result = verify(convert(file.slice(4), format), pcrsOption(pcrs));
      assert.deepEqual([result.verdict, broken(result)], ["pass", []], `${file} as ${format}`);
    }
  }
  assert.throws(() => convert("native/ima-sig-truncated.bin", "tlv"), /cut off/);
});

vectors.test("a converter that drops the startup locality is caught at PCR 0", () => {
  const { pcrs } = rows.find(({ file }) => file.endsWith("glinux-alex.bin")).values;
  const { findings } = verify(vectors.bytes("cel/json/systemd-glinux.json"), {
    ...pcrsOption(pcrs),
    edition: "systemd",
  });
  assert.deepEqual(findings.filter(({ level }) => level === "must").map(({ path }) => path), [
    "sha1 PCR 0",
    "sha256 PCR 0",
  ]);
});

vectors.test("an IMA violation, once its last byte is restored, is converted and replayed as ones", () => {
  const log = concatAll([vectors.bytes("cel/native/ima-ng-violation.bin"), [0]]);
  const converted = writeLog(readLog(log), "tlv");
  assert.deepEqual([verify(log).verdict, verify(converted).verdict], ["pass", "pass"]);
  assert.equal(readLog(converted)[0].digests[0].value.toHex(), "ff".repeat(20));
});

const imaLog = (count) => concatAll(Array.from({ length: count }, (_, number) => nativeImaRecord(number)));

Deno.test("CEL: an IMA log may run ahead of the PCRs, and a firmware log may not", () => {
  for (const pcrs of [verify(imaLog(3)).decoded.pcrs, { sha1: { 10: "00".repeat(20) } }]) {
    const result = verify(imaLog(5), pcrsOption(pcrs));
    assert.deepEqual([result.verdict, broken(result)], ["pass", ["4.2.1.1/attested"]]);
  }
  assert.equal(verify(imaLog(2), pcrsOption(verify(imaLog(3)).decoded.pcrs)).verdict, "fail");
  // The firmware's registers are no fault of an IMA log, and no more can it vouch for them.
  const wider = { sha1: { ...verify(imaLog(3)).decoded.pcrs.sha1, 0: "11".repeat(20) } };
  assert.equal(verify(imaLog(5), pcrsOption(wider)).verdict, "inconclusive");
  assert.equal(verify(imaLog(5), pcrsOption({ sha1: { 10: "11".repeat(20) } })).verdict, "fail");
  const events = [[4, 13, utf8("a")], [4, 13, utf8("b")]];
  const { pcrs } = verify(nativeFirmwareLog(events.slice(0, 1))).decoded;
  assert.equal(verify(nativeFirmwareLog(events), pcrsOption(pcrs)).verdict, "fail");
  assert.equal(verify(nativeFirmwareLog([[5, 13, utf8("a")]]), pcrsOption(pcrs)).verdict, "inconclusive");
});

Deno.test("CEL: values that cover no record attest nothing", () => {
  assert.equal(verify(imaLog(2), pcrsOption({ sha1: { 23: "00".repeat(20) } })).verdict, "inconclusive");
});

Deno.test("CEL: padding ends a firmware log, and is no log by itself", async () => {
  const sha1Layout = concatAll([fromHex("00000000 08000000"), hash("sha1", utf8("1")), fromHex("01000000 31")]);
  for (const fill of [0, 0xff]) {
    for (const length of [3, 16, 32, 4099]) {
      const padding = new Uint8Array(length).fill(fill);
      assert.equal(verify(padding).verdict, "fail");
      assert.throws(() => readLog(padding), /no record/);
      assert.equal(verify(concatAll([nativeFirmwareLog([]), padding])).verdict, "inconclusive");
      for (const log of [sha1Layout, nativeFirmwareLog([[0, 8, utf8("1")]])]) {
        const padded = concatAll([log, padding]);
        assert.deepEqual([verify(padded).verdict, verify(padded).decoded], ["pass", verify(log).decoded]);
        const chunks = ReadableStream.from([padded.subarray(0, 600), padded.subarray(600)]);
        assert.deepEqual(await celVerifier.verifyStream(chunks, {}), verify(padded));
        assert.equal(verify(concatAll([padded, [1]])).verdict, "fail");
      }
    }
  }
  assert.equal(verify(concatAll([[1], new Uint8Array(99)])).verdict, "inconclusive");
});

Deno.test("CEL: an empty array is a log, and attests nothing", () => {
  for (const log of [utf8("[]"), fromHex("80")]) assert.equal(verify(log).verdict, "inconclusive");
});

Deno.test("CEL: a record that repeats a bank many times over long data gets its verdict", () => {
  const data = new Uint8Array(4_000_000);
  for (const value of [hash("sha1", data), new Uint8Array(20)]) {
    const digests = Array(100_000).fill({ algorithm: 4, value });
    const log = writeLog(
      [{ indexType: 1, index: 0, digests, content: { type: "pcclient_std", eventType: 8, data } }],
      "tlv",
    );
    assert.deepEqual(broken(verify(log)), ["4.2.4/digests"]);
  }
});

Deno.test("CEL: PCR 0 starts at the startup locality, or at 4 after an H-CRTM, and skips what is not measured", () => {
  const data = utf8("HCRTM");
  const from = (last) => hash("sha256", concatAll([new Uint8Array(31), [last], hash("sha256", data)])).toHex();
  const replayed = (...events) => verify(nativeFirmwareLog(events)).decoded.pcrs.sha256[0];
  assert.equal(replayed([0, 3, utf8("a note")], [0, 8, data]), from(0));
  assert.equal(replayed([0, 3, utf8("StartupLocality\0\x03")], [0, 8, data]), from(3));
  assert.equal(replayed([0, 0x80000010, data]), from(4));
});

Deno.test("CEL: a log in text is named as such", () => {
  const { findings } = verify(utf8(`10 ${"ab".repeat(20)} ima-ng sha1:${"cd".repeat(20)} boot_aggregate\n`));
  assert.match(findings[0].message, /binary_runtime_measurements/);
});

Deno.test("CEL: IMA's file of any bank replays in each, and old kernels' banks with padded SHA-1", () => {
  const extended = (bank, digests) =>
    digests.reduce((pcr, digest) => hash(bank, concatAll([pcr, digest])), new Uint8Array(digests[0].length)).toHex();
  const digests = (bank) => [0, 1].map((number) => hash(bank, imaData(number)));
  const banks = ["sha1", "sha256", "sha384", "sha512"];
  const pcrs = Object.fromEntries(banks.map((bank) => [bank, { 10: extended(bank, digests(bank)) }]));
  for (const bank of banks) {
    const log = concatAll([nativeImaRecord(0, bank), nativeImaRecord(1, bank)]);
    const result = verify(log, pcrsOption(pcrs));
    assert.deepEqual([result.verdict, broken(result), result.decoded.pcrs], ["pass", [], pcrs], bank);
    assert.deepEqual(broken(verify(flip(log, -3))), ["5.1.6/template-digest"], bank);
  }
  const padded = digests("sha1").map((digest) => concatAll([digest, new Uint8Array(12)]));
  const judge = (value, imaPadded) =>
    verify(imaLog(2), { extra: { ...pcrsOption({ sha256: { 10: value } }).extra, imaPadded } }).verdict;
  const old = extended("sha256", padded);
  assert.deepEqual([judge(old, true), judge(old, false), judge(pcrs.sha256[10], true)], ["pass", "fail", "fail"]);
});

const data = fc.uint8Array({ maxLength: 40 });
const content = fc.oneof(
  fc.tuple(fc.nat(), data).map(([eventType, data]) => ({ type: "pcclient_std", eventType, data })),
  fc.tuple(fc.string(), data).map(([name, data]) => ({ type: "ima_template", name, data })),
  data.map((data) => ({ type: "ima_tlv", data })),
  data.map((data) => ({ type: "other", id: 77, data })),
  fc.constantFrom(
    { event: "firmware_end" },
    { event: "cel_version", major: 1, minor: 300 },
    { event: "cel_timestamp", value: 2n ** 63n + 1n },
    { event: "state_trans", value: 2 },
  ).map((event) => ({ type: "cel", events: [event] })),
);
const records = fc.array(
  fc.tuple(fc.nat(), fc.constantFrom(1, 2), fc.nat(), data, content).map((
    [recnum, indexType, index, value, content],
  ) => (
    { recnum, indexType, index, digests: [{ algorithm: 11, value }], content }
  )),
  { minLength: 1, maxLength: 4 },
);
const format = fc.constantFrom("tlv", "cbor", "json");

Deno.test("CEL: records are read as they were written, in each encoding", async () => {
  await fc.assert(
    fc.property(records, format, (written, format) => {
      assert.deepEqual(readLog(writeLog(written, format)).map(({ offset: _, ...record }) => record), written);
    }),
    quick,
  );
});

Deno.test("CEL: any bytes get a verdict, the same whole and as a stream", async () => {
  const valid = fc.oneof(
    fc.tuple(records, format).map((given) => writeLog(...given)),
    fc.constantFrom(imaLog(12), nativeFirmwareLog(Array(20).fill([0, 4, new Uint8Array(4)]))),
  );
  const damaged = fc.tuple(valid, fc.nat(), fc.nat(255)).map(([log, at, mask]) => flip(log, at % log.length, mask));
  await fc.assert(
    fc.asyncProperty(fc.oneof(fc.uint8Array(), damaged), fc.integer({ min: 64, max: 700 }), async (bytes, size) => {
      async function* chunks() {
        for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
      }
      assert.deepEqual(await celVerifier.verifyStream(chunks(), {}), verify(bytes));
      celVerifier.inspect({ bytes }, {});
      verify(imaLog(1), { extra: { quote: concatAll([fromHex("ff5443478018"), bytes]) } });
    }),
    quick,
  );
});
