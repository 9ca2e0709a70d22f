import assert from "node:assert/strict";
import { fromHex, hex, utf8 } from "../common/bytes.ts";
import { readCbor } from "../common/cbor/mod.ts";
import { SimulatedClock } from "../common/clock.ts";
import { keyFromPkcs8, parseKeys, parsePem } from "../common/crypto/mod.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { Vectors } from "../common/test_support.ts";
import { parseTranscript } from "../common/transcript.ts";
import { agree, kdf } from "./key_exchange.ts";
import { judgeKey } from "./keys.ts";
import { schemaOf } from "./messages.ts";
import * as fdo from "./mod.ts";
import { directivesOf, ownerUris } from "./rendezvous_info.ts";
import { Onlooker } from "./conversation.ts";
import { cipherOf, Tunnel } from "./tunnel.ts";
import { decode, hmacOf, isHashOf, OwnerAddresses, PublicKey, RendezvousInfo } from "./types.ts";
import { ownerKeyOf, Voucher } from "./voucher.ts";

const vectors = new Vectors("fdo");
const time = Date.UTC(2027, 0, 1);
const NULL_INFO = ["3.8/array"];
const HABITS = ["5.1.1/status", "5.1.1/timestamp"];

/** The rules that must be reported, and no others, for each file that is not plainly valid. Both sides are judged. */
const EXPECTED = [
  [/rsadev-pss/, ["3.3.4/pss-identifier"]],
  [/go-alliance-|ccm3[23]/, NULL_INFO],
  [/alliance-go-/, ["5.5.8/replacement-hmac"]],
  // These are refused at the first encrypted message, so the later null is not reached.
  [/ccm30/, ["4.4/integrity"]],
  [/aes128ctr|aes256cbc/, ["4.4/format", "4.4/integrity"]],

  [/unknown-guid/, HABITS],
  [/wrong-nonce/, [...HABITS, "5.4.3/nonce"]],
  [/entry-index/, [...HABITS, "5.5.4/range", "5.1.1.1/code"]],
  [/accepts-bad-to1d/, ["5.3.3/signature"]],
  [/accepts-no-address/, ["3.3.14/address", "3.3.14/refuse-empty"]],
  [/refuses-x5chain/, HABITS],
  [/short-coordinate/, ["3.6.3/full-width"]],

  [/bad-outer-version|bad-header-version|java-v100/, ["3.4.2/version"]],
  // The stated type of these two hashes is wrong, so their length is too.
  [/bad-chain-hash/, ["3.3.2/length", "3.4.2/chain-hash"]],
  [/bad-prev-hash/, ["3.3.2/length", "3.4.3/same-hashes", "3.4.6.1/previous-hash"]],
  [/bad-entry-signature/, ["3.4.6.1/signature"]],
  [/bad-hdrinfo-hash/, ["3.4.6.1/header-hash"]],
  // Its HMAC claims the other hash, and its certificates are in another order.
  [/bad-hmac/, [
    "3.4.6.1/previous-hash",
    "3.3.2/length",
    "3.3.2/hash-size",
    "3.4.2/chain-hash",
    "3.3.4/device-chain",
    "3.4.5/path",
  ]],
  [/bad-empty-rvinfo/, ["3.3.13/format"]],
  // The issuing certificate of these two has no basic constraints, which 3.4.5 and RFC 5280 6.1.4 call for.
  [/demo-device/, ["3.4.5/path"]],
  [/astarte/, ["3.4.5/path", "3.3.2/hash-size", "3.4.5/validity"]],
  [/rust-chain-hash/, ["3.4.2/chain-hash", "3.3.2/hash-size", "3.4.5/validity"]],

  [/69-bad-key/, ["3.8/key", "3.8/value"]],
  [/key-cosekey|key-wrong-curve/, ["3.3.4/public-key"]],
];

function check(file, findings) {
  const expected = EXPECTED.find(([pattern]) => pattern.test(file))?.[1] ?? [];
  const found = [...new Set(findings.map(({ requirement }) => requirement.slice("fdo/".length)))];
  assert.deepEqual(found.toSorted(), expected.toSorted(), file);
}

const rows = (kind) => vectors.index.filter((row) => row.kind === kind);
const environment = () => ({
  clock: new SimulatedClock(),
  random: seededRandom(1),
  rules: new Rules(fdo.requirements),
});

vectors.test("every kind of file is read by a test here", () => {
  const kinds =
    "onboarding key-exchange voucher exchange device-credential kdf message rv-to2-addr rendezvous-info public-key";
  assert.deepEqual(new Set(vectors.index.map(({ kind }) => kind)), new Set(kinds.split(" ")));
});

vectors.test("each onboarding decrypts to its plaintexts, or is refused for its reason", () => {
  assert.equal(rows("onboarding").length, 25);
  for (const { file, key } of rows("onboarding")) {
    const transcript = parseTranscript(vectors.text(file));
    const options = { side: "both", extra: { session: vectors.bytes(key) } };
    const { findings, unchecked } = fdo.fdoVerifier.verify({ transcript }, options);
    check(file, findings);
    assert.deepEqual(unchecked, [], file);
    if (/ccm30|aes128ctr|aes256cbc/.test(file)) continue;
    const { ShSe, ContextRand } = JSON.parse(vectors.text(key));
    const onlooker = new Onlooker({ shared: { shSe: fromHex(ShSe), contextRand: fromHex(ContextRand) } });
    for (const entry of transcript) {
      const { type, body } = onlooker.observe(entry, new Rules(fdo.requirements)).message;
      assert.equal(hex(schemaOf(type).encode(body)), entry.more.plain ?? hex(entry.bytes), `${file} ${type}`);
    }
  }
});

vectors.test("each key exchange gives its secret, and its keys unless they depart from 3.6", () => {
  for (const { file, expect } of rows("key-exchange")) {
    const known = JSON.parse(vectors.text(file));
    const [xA, xB] = [known.xA, known.xB].map(fromHex);
    const secret = known.deviceEphemeralPrivate
      ? agree(known.kexSuite, "device", { share: xB, secret: fromHex(known.deviceEphemeralPrivate) }, xA)
      : agree(
        known.kexSuite,
        "owner",
        { share: xA, secret: fromHex(known.ownerEphemeralPrivate ?? "") },
        xB,
        keyFromPkcs8(fromHex(known.ownerKeyPkcs8)),
      );
    assert.deepEqual([hex(secret.shSe), hex(secret.contextRand)], [known.ShSe, known.ContextRand], file);
    const { key, macKey } = new Tunnel(cipherOf(known.cipherSuite), secret);
    assert.equal(
      hex(key) === (known.SEVK ?? known.SEK) && (macKey && hex(macKey)) === known.SVK,
      expect === "valid",
      file,
    );
  }
  const { ShSe, bits, output } = JSON.parse(vectors.text(rows("kdf")[0].file));
  assert.equal(hex(kdf("sha256", { shSe: fromHex(ShSe), contextRand: new Uint8Array(0) }, bits / 8)), output);
});

vectors.test("the reference servers answer recorded requests as the recorded servers did, where that is determined", () => {
  for (const { file, key } of rows("onboarding")) {
    const transcript = parseTranscript(vectors.text(file));
    const known = JSON.parse(vectors.text(key));
    const recorded = (type) => transcript.filter(({ more }) => more.type === type);
    // The servers draw the recorded nonces, so that the recorded signatures over them are good.
    const nonceOf = (type) => (body) => ({
      ...body,
      nonce: schemaOf(type).decode(recorded(type)[0].bytes, new Rules(fdo.requirements)).nonce,
    });
    const world = { ...environment(), alter: { body: { 21: nonceOf(21), 31: nonceOf(31) } } };
    const owner = new fdo.Owner(world);
    owner.load(fdo.readVoucherFile(fromHex(known.voucher)).voucher, [keyFromPkcs8(fromHex(known.ownerKeyPkcs8))]);
    const server = new fdo.FdoServer(world, [new fdo.Rendezvous(world), owner]);
    let token;
    for (const [index, { bytes, more: { type } }] of transcript.entries()) {
      if (![20, 22, 30, 32, 60, 62].includes(type)) continue;
      const reply = server.handle({ type, body: bytes, token });
      token = reply.token;
      assert.equal(reply.type, type + 1, `${file} ${type}`);
      if (type !== 22 && type !== 60) {
        assert.equal(hex(reply.body), hex(transcript[index + 1].bytes), `${file} ${type}`);
      }
    }
  }
});

vectors.test("exchanges and single messages get their findings", () => {
  for (const { file } of rows("exchange")) {
    check(file, fdo.fdoVerifier.verify({ transcript: parseTranscript(vectors.text(file)) }, { side: "both" }).findings);
  }
  for (const { file, values } of rows("message")) {
    check(
      file,
      fdo.fdoVerifier.verify({ bytes: vectors.bytes(file) }, { extra: { type: String(values.type) } }).findings,
    );
  }
});

vectors.test("a server that accepts a wrong blob is blamed itself, unless its context is trusted", () => {
  const transcript = parseTranscript(vectors.text("exchanges/gofdo-accepts-bad-to1d-signature.jsonl"));
  assert.equal(fdo.fdoVerifier.verify({ transcript }, { side: "host" }).verdict, "fail");
  assert.equal(
    fdo.fdoVerifier.verify({ transcript }, { side: "host", extra: { trustedContext: true } }).verdict,
    "pass",
  );
});

vectors.test("vouchers get their findings, at the entry that breaks the chain", () => {
  for (const { file, values = {} } of rows("voucher")) {
    const pem = parsePem(vectors.text(file));
    const extra = { hmacSecret: values.hmacSecret && utf8(values.hmacSecret) };
    const { findings, aspects } = fdo.voucherVerifier.verify({ bytes: pem[0].bytes, pem }, { time, extra });
    check(file, findings);
    if (values.tenantId) assert.equal(aspects.tenant, values.tenantId);
    if (/prev-hash/.test(file)) assert.equal(aspects.chain, "breaks at entry 3");
    if (/entry-signature/.test(file)) assert.equal(aspects.chain, "breaks at entry 4");
    if (!values.guid) continue;
    const { voucher } = fdo.readVoucherFile(vectors.bytes(file));
    assert.deepEqual([hex(voucher.header.value.guid), voucher.entries.length], [values.guid, values.entries]);
    assert.equal(hex(Voucher.encode(voucher)), hex(pem[0].bytes), file);
  }
});

vectors.test("a foreign voucher is extended, and matches its credential", () => {
  const { voucher } = fdo.readVoucherFile(vectors.bytes("vouchers/zero-entries.pem"));
  const [key] = parseKeys(vectors.bytes("vouchers/zero-entries.mfg-key.pem"));
  const extended = fdo.extendVoucher(voucher, { key, publicKey: ownerKeyOf(voucher) }, ownerKeyOf(voucher));
  assert.equal(fdo.voucherVerifier.verify({ bytes: Voucher.encode(extended) }, { time }).verdict, "pass");

  const [{ file, values }] = rows("device-credential");
  const keyHash = readCbor(vectors.bytes(file)).item.value[5].value[1].value;
  assert.ok(isHashOf({ type: "sha384", value: keyHash }, ownerKeyOf(voucher).bytes));
  assert.deepEqual(hmacOf("sha384", fromHex(values.hmacSecret), voucher.header.bytes), voucher.hmac.value);
});

vectors.test("the layouts of addresses, RendezvousInfo and keys", () => {
  assert.deepEqual(ownerUris(OwnerAddresses.parse(vectors.bytes("messages/rvto2addr.cbor"))), [
    "http://localhost:80",
    "http://127.0.0.1:80",
  ]);
  assert.deepEqual(directivesOf(RendezvousInfo.parse(vectors.bytes("messages/rvinfo.cbor"))), [{
    ip: Uint8Array.of(127, 0, 0, 1),
  }]);
  for (const { file } of rows("public-key")) {
    const rules = new Rules(fdo.requirements);
    judgeKey(decode(PublicKey, vectors.bytes(file), rules), rules, "key");
    check(file, rules.findings);
  }
});
