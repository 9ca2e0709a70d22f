import { type Name, parseName, writeName } from "../../../reference/ccnx-messages/name.ts";
import { type Algorithm, type Edition, ORGANISATION, PAD } from "../../../reference/ccnx-messages/numbers.ts";
import { assemble, type Draft, returned, writeLink, writePacket } from "../../../reference/ccnx-messages/messages.ts";
import type { Id } from "../../../reference/ccnx-messages/requirements.ts";
import { hashValue, tlv } from "../../../reference/ccnx-messages/tlv.ts";
import type { Signer } from "../../../reference/ccnx-messages/validation.ts";
import { concat, flip, hex, utf8 } from "../../../reference/common/bytes.ts";
import { generateKey, type Key, rsaTestKey, symmetricKey, toSpki } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import type { VerifyOptions } from "../../../reference/common/verifier.ts";
import { issueCertificate } from "../../../reference/common/x509/issue.ts";
import type { Made, Specimen } from "../../engine/mod.ts";

const name = parseName("ccnx:/assay/specimen");
const [NOTHING, DATA] = [new Uint8Array(0), utf8("data")];
const HASH = hashValue(DATA);
const SECRET = seededRandom("ccnx").bytes(32);
const NONCE = utf8("nonce");
const RFC = { edition: "rfc8609" };
const UNSIGNED = { signature: false };

const interest = (more: Partial<Draft> = {}): Uint8Array =>
  writePacket({ type: "interest", name, hopLimit: 9, ...more });
const object = (more: Partial<Draft> = {}, edition?: Edition): Uint8Array =>
  writePacket({ type: "object", name, payload: DATA, ...more }, edition);
const nameless = (): Uint8Array => object({ name: undefined });
const withBody = (...tlvs: Uint8Array[]): Uint8Array => assemble(object().subarray(0, 8), NOTHING, concat(...tlvs));
const validatedBy = (algorithm: Uint8Array, output: number = 32): Made => ({
  bytes: withBody(tlv(2, writeName(name)), tlv(3, algorithm), tlv(4, new Uint8Array(output))),
  options: UNSIGNED,
});

function keyFor(algorithm: Algorithm): Key {
  if (algorithm === "rsa-sha256") return rsaTestKey(2048);
  if (algorithm.includes("mac")) return symmetricKey(SECRET);
  return generateKey(algorithm === "secp256k1" ? algorithm : "P-384", seededRandom(algorithm));
}

function signed(
  algorithm: Algorithm,
  more: Partial<Signer> = {},
  edition?: Edition,
): { bytes: Uint8Array; options: VerifyOptions } {
  const key = keyFor(algorithm);
  const publicKey = key.type === "symmetric" ? undefined : toSpki(key);
  const bytes = object({ signer: { algorithm, key, publicKey, nonce: NONCE, signatureTime: 1e12, ...more } }, edition);
  return { bytes, options: publicKey ? {} : { keys: [SECRET], extra: { vmacNonce: hex(NONCE) } } };
}

function certified(): Made {
  const key = rsaTestKey(2048);
  return signed("rsa-sha256", { publicKey: undefined, certificate: certificateOf(key) });
}

function relayed(sent: Uint8Array, ...passed: Uint8Array[]): Made {
  const transcript = [
    { dir: "to-device" as const, bytes: sent },
    ...passed.map((bytes) => ({ dir: "from-device" as const, bytes })),
  ];
  return { transcript, options: { extra: { remoteFaces: true } } };
}

type Short<Full, Spec extends string = "ccnx-messages"> = Full extends `${Spec}/${infer Rest}` ? Rest : never;

function broken(name: string, rule: Short<Id>, make: () => Made): Specimen<Id> {
  return { name, breaks: `ccnx-messages/${rule}`, make };
}

/** What a producer of RFC 8609 sends for an Interest. */
function answered(request: Uint8Array, answer: Uint8Array): Made {
  return { ...relayed(request, answer), options: RFC };
}

function borrowed(name: string, rule: Short<Id, "rfc8569">, make: () => Made): Specimen<Id> {
  return { name, breaks: `rfc8569/${rule}`, make };
}

/** An object whose KeyLink names a second, and that one, which carries the key of `keyOf`. */
function linkedKey(keyOf: "a" | "b", keyLink?: { name: Name }): Made {
  const [first, second] = [rsaTestKey(2048, "a"), rsaTestKey(2048, keyOf)];
  const target = parseName("ccnx:/assay/key");
  const objects = [
    object({ signer: { algorithm: "rsa-sha256", key: first, keyLink: { name: target } } }, "rfc8609"),
    object(
      { name: target, signer: { algorithm: "rsa-sha256", key: second, publicKey: toSpki(second), keyLink } },
      "rfc8609",
    ),
  ];
  return { transcript: objects.map((bytes) => ({ dir: "from-device", bytes })), options: { ...RFC, ...UNSIGNED } };
}

function asked(fields: Partial<Draft>): Made {
  return { transcript: [{ dir: "from-device", bytes: interest(fields) }], options: RFC };
}

const certificateOf = (key: ReturnType<typeof rsaTestKey>): Uint8Array =>
  issueCertificate(key, { subject: "CN=Assay" });
const KEYED = ["hmac-sha256", "vmac-128", "rsa-sha256", "secp256k1", "secp384r1"] as const;
const KEY_ID = tlv(9, HASH);
const FLAGGED = flip(interest(), 6);
const twoLinks = (): Uint8Array => object({ payloadType: 2, payload: concat(writeName(name), writeName(name)) });

export const specimens: Specimen<Id>[] = [
  {
    name: "Interest with every field",
    make: () =>
      interest({
        lifetime: 4000,
        keyIdRestriction: HASH,
        hashRestriction: HASH,
        more: [tlv(PAD, [0, 0]), tlv(ORGANISATION, [0, 0x7e, 0xd9])],
        payload: DATA,
        signer: { algorithm: "crc32c" },
      }),
  },
  { name: "return", make: () => returned(interest(), 1) },
  { name: "flags returned as they came", make: () => relayed(FLAGGED, returned(FLAGGED, 1), object()) },
  { name: "two links of RFC 8609", make: twoLinks },
  { name: "stream", make: () => concat(interest(), object({ cacheTime: 1e12, expiry: 1e12, messageHash: "sha512" })) },
  { name: "key", make: () => object({ payloadType: 1, payload: toSpki(rsaTestKey(2048)) }) },
  { name: "link", make: () => object({ payloadType: 2, payload: writeLink({ name, hashRestriction: HASH }) }) },
  { name: "certificate", make: certified },
  {
    name: "raw ECDSA, and a key link",
    make: () => signed("secp384r1", { ecdsa: { hash: "sha384", der: false }, keyLink: { name } }),
  },
  ...KEYED.flatMap((algorithm): Specimen<Id>[] => [
    { name: algorithm, make: () => signed(algorithm) },
    broken(
      `wrong ${algorithm}`,
      "3.6.4.2/verifies",
      () => ({ ...signed(algorithm), bytes: flip(signed(algorithm).bytes) }),
    ),
  ]),
  ...KEYED.slice(2).map((algorithm) => ({
    name: `${algorithm} of RFC 8609`,
    make: () => signed(algorithm, {}, "rfc8609"),
  })),
  {
    name: "answer by hash",
    make: () => answered(interest({ hashRestriction: hashValue(object().subarray(8)) }), object()),
  },
  {
    name: "nameless answer",
    make: () => answered(interest({ hashRestriction: hashValue(nameless().subarray(8)) }), nameless()),
  },
  { name: "certificate for a key", make: () => object({ payloadType: 1, payload: certificateOf(rsaTestKey(2048)) }) },
  {
    name: "checksum with a time",
    make: () => ({ bytes: object({ signer: { algorithm: "crc32c", signatureTime: 1e12 } }), options: RFC }),
  },
  {
    name: "header added after signing",
    make: () => assemble(object().subarray(0, 8), tlv(2, new Uint8Array(8)), signed("rsa-sha256").bytes.subarray(8)),
  },
  { name: "linked key", make: () => linkedKey("a") },
  broken("answer without the KeyId", "3.6.2.1.1/match", () => answered(interest({ keyIdRestriction: HASH }), object())),
  broken("answer with another hash", "3.6.2.1.2/match", () => answered(interest({ hashRestriction: HASH }), object())),
  borrowed("answer to a prefix", "9/name", () => answered(interest({ name: name.slice(0, -1) }), object())),
  borrowed("nameless answer to a name", "9/nameless", () => answered(interest(), nameless())),
  borrowed(
    "expired answer",
    "4/expired",
    () => ({ ...relayed(interest(), object({ expiry: 1 })), options: { time: 2 } }),
  ),
  borrowed("payload with no id", "2.2/payload-id", () => asked({ payload: DATA, lifetime: 1 })),
  borrowed("no lifetime", "2.2/lifetime", () => asked({})),
  borrowed("KeyId of another key", "8.4/key-id", () => signed("rsa-sha256", { keyId: HASH }, "rfc8609")),
  borrowed(
    "certificate of another key",
    "8.4/same-key",
    () => signed("rsa-sha256", { certificate: certificateOf(rsaTestKey(2048, "b")) }, "rfc8609"),
  ),
  borrowed("link to another key", "8.4/linked-key", () => linkedKey("b")),
  borrowed("link to a link", "8.4/linked-key", () => linkedKey("a", { name })),
  broken("wrong checksum", "3.6.4.2/verifies", () => flip(interest({ signer: { algorithm: "crc32c" } }))),
  broken("overrun", "3/nesting", () => flip(object(), -5, 0x10)),
  broken("payload without algorithm", "3.1/order", () => withBody(tlv(2, writeName(name)), tlv(4, DATA))),
  broken("runt", "3.2/fixed-header", () => object().subarray(0, 7)),
  broken("version 0", "3.2/version", () => flip(object(), 0)),
  broken("header of 7 bytes", "3.2/header-length", () => object().with(7, 7)),
  broken("a byte too many", "3.2/packet-length", () => concat(object(), [0])),
  broken("a byte too few", "3.2/packet-length", () => object().subarray(0, -1)),
  broken("SHA-256 not supported", "3.3.3/sha-256", () => returned(interest({ hashRestriction: HASH }), 8)),
  broken("Interest in an object", "3.2/message-type", () => withBody(tlv(1, writeName(name)))),
  broken("Reserved", "3.2.1/reserved", () => flip(interest(), 5)),
  broken("Interest flag", "3.2.1/flags", () => flip(interest(), 6)),
  broken("HopLimit kept", "3.2.1.1/decrement", () => relayed(interest(), interest())),
  broken("HopLimit 0 sent", "3.2.1.1/last-hop", () => relayed(interest({ hopLimit: 1 }), interest({ hopLimit: 0 }))),
  broken("object flag", "3.2.2/flags", () => flip(object(), 6)),
  broken("return loses a header", "3.2.3/unchanged", () => relayed(interest({ lifetime: 5 }), returned(interest(), 1))),
  broken(
    "return loses the payload",
    "3.2.3/unchanged",
    () => relayed(interest({ payload: DATA }), returned(interest(), 1)),
  ),
  broken("return clears a flag", "3.2.3.2/flags", () => relayed(FLAGGED, returned(interest(), 1))),
  broken("return spends a hop", "3.2.3.1/hop-limit", () => relayed(interest(), returned(interest({ hopLimit: 8 }), 1))),
  broken("return flag", "3.2.3.2/flags", () => flip(returned(interest(), 1), 6)),
  broken("return code 0", "3.2.3.3/not-zero", () => returned(interest(), 0)),
  broken("dirty pad", "3.3.1/zeros", () => object({ more: [tlv(PAD, [1])] })),
  broken("short organisation", "3.3.2/enterprise", () => object({ more: [tlv(ORGANISATION, [1, 2])] })),
  broken("bare restriction", "3.3.3/format", () => interest({ keyIdRestriction: HASH.subarray(4) })),
  broken("half a SHA-256", "3.3.3/length", () => interest({ keyIdRestriction: hashValue(DATA, "sha256", 16) })),
  broken("key link with no name", "3.3.4/link", () => signed("hmac-sha256", { keyLink: { hashRestriction: HASH } })),
  broken("empty lifetime", "3.4.1/integer", () => interest({ headers: [tlv(1)] })),
  broken("short cache time", "3.4.2/width", () => object({ headers: [tlv(2, DATA)] })),
  broken(
    "two hashes",
    "3.4.3/one",
    () => object({ headers: [tlv(3, hashValue(object().subarray(8)))], messageHash: "sha512" }),
  ),
  broken("another's hash", "3.4.3/value", () => object({ headers: [tlv(3, HASH)] })),
  broken("name second", "3.6/name-first", () => withBody(tlv(2, tlv(5, [0]), writeName(name)))),
  broken("nameless Interest", "3.6/name-first", () => interest({ name: undefined })),
  broken(
    "nameless object",
    "3.6/named-object",
    () => ({ bytes: object({ name: undefined }), options: { edition: "draft-03" } }),
  ),
  broken("two names", "3.6/once", () => object({ more: [writeName(name)] })),
  broken("payload first", "3.6/payload-last", () => withBody(tlv(2, writeName(name), tlv(1, DATA), tlv(5, [0])))),
  broken("pad in a name", "3.6.1/no-pad", () => object({ name: [...name, { type: PAD, value: NOTHING }] })),
  broken(
    "empty first segment",
    "3.6.1/first-segment",
    () => ({ bytes: object({ name: parseName("/NAME=") }), options: RFC }),
  ),
  broken("expiring Interest", "3.6.2/by-type", () => interest({ expiry: 1 })),
  broken("48 bytes of SHA-512", "3.6.2.1.2/length", () => interest({ hashRestriction: hashValue(DATA, "sha512", 48) })),
  broken("SHA-512 restriction", "3.6.2.1.2/sha-256", () => interest({ hashRestriction: hashValue(DATA, "sha512") })),
  broken("wide payload type", "3.6.2.2.1/integer", () => ({ bytes: object({ more: [tlv(5, [0, 0])] }), options: RFC })),
  broken("text as a key", "3.6.2.2.1/key", () => object({ payloadType: 1 })),
  broken("two links", "3.6.2.2.1/link", () => ({ bytes: twoLinks(), options: { edition: "draft-03" } })),
  broken("short expiry", "3.6.2.2.2/width", () => object({ more: [tlv(6, DATA)] })),
  broken("expired", "3.6.2.2.2/expired", () => ({ bytes: object({ expiry: 1 }), options: { time: 2 } })),
  broken("empty payload", "3.6.3/omit-empty", () => ({ bytes: object({ payload: NOTHING }), options: RFC })),
  broken("two algorithms", "3.6.4.1/one-type", () => validatedBy(concat(tlv(2), tlv(2)))),
  broken("checksum with a KeyId", "3.6.4.1.1/no-data", () => object({ signer: { algorithm: "crc32c", keyId: HASH } })),
  broken("MAC with no KeyId", "3.6.4.1.2/key-id", () => validatedBy(tlv(4))),
  broken("signature with no KeyId", "3.6.4.1.3/key-id", () => validatedBy(tlv(6), 256)),
  broken("bare KeyId", "3.6.4.1.4.1/format", () => signed("hmac-sha256", { keyId: HASH.subarray(4) })),
  broken("another key's id", "3.6.4.1.4.1/derived", () => signed("rsa-sha256", { keyId: HASH })),
  broken("text as the public key", "3.6.4.1.4.2/der", () => validatedBy(tlv(6, KEY_ID, tlv(11, DATA)), 256)),
  broken("text as the certificate", "3.6.4.1.4.3/der", () => validatedBy(tlv(6, KEY_ID, tlv(12, DATA)), 256)),
  broken("short signature time", "3.6.4.1.4.5/width", () => validatedBy(tlv(4, KEY_ID, tlv(15, DATA)))),
  broken("short MAC", "3.6.4.2/length", () => validatedBy(tlv(4, KEY_ID), 16)),
  broken("packet type 3", "4.1/packet-type", () => object().with(1, 3)),
  broken("return code 10", "4.2/return-code", () => returned(interest(), 10)),
  broken("hash type 3", "4.10/hash-type", () => interest({ keyIdRestriction: tlv(3, DATA) })),
  broken("validation type 3", "4.8/algorithm", () => validatedBy(tlv(3))),
];
