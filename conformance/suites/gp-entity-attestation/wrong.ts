/** Responses that each break one rule. They are the specimens and the service's faults. */
import { flip } from "../../../reference/common/bytes.ts";
import { encodeCbor, mapOf, odd, Raw, Tagged, type Value } from "../../../reference/common/cbor/mod.ts";
import { encrypt, encrypt0, HEADERS, mac, mac0, sign, sign1 } from "../../../reference/common/cose/mod.ts";
import type { Key } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { digestOf, makeToken, nest } from "../../../reference/eat/attester.ts";
import { ASSAY_KEYS, gpMembers } from "../../../reference/gp-entity-attestation/claims.ts";
import { SPEC } from "../../../reference/gp-entity-attestation/definitions.ts";
import { endorse, type Endorsement, SUBMODS } from "../../../reference/gp-entity-attestation/endorse.ts";
import { encodeResponse, PARCEL, RESPONSE_TAG, STATUS } from "../../../reference/gp-entity-attestation/messages.ts";
import { EDITIONS } from "../../../reference/gp-entity-attestation/editions.ts";
import type { Id } from "../../../reference/gp-entity-attestation/requirements.ts";
import { sampleEvidence } from "../../../reference/gp-entity-attestation/service.ts";
import { type ClaimMap, editsOfEach } from "../eat/common/edits.ts";
import type { Keyring } from "./common.ts";

export interface WrongResponse {
  /** Completes "a response with …". */
  what: string;
  breaks: Id;
  also?: Id[];
  make(claims: ClaimMap, keys: Keyring): Uint8Array;
}

export function endorsed(claims: Value, keys: Keyring, ...ways: Endorsement["how"][]): Value {
  return endorse(claims, ways.map((how) => ({ how, key: keys[how] })), keys.random);
}

function wrong(what: string, breaks: Id, make: WrongResponse["make"], also?: Id[]): WrongResponse {
  return { what, breaks, make, also };
}

function inParcel(
  what: string,
  breaks: Id,
  parcel: (claims: ClaimMap, keys: Keyring) => Value,
  also?: Id[],
): WrongResponse {
  return wrong(what, breaks, (claims, keys) => encodeResponse(parcel(claims, keys), 0), also);
}

function inClaims(what: string, breaks: Id, change: (claims: ClaimMap) => Value, also?: Id[]): WrongResponse {
  return inParcel(what, breaks, (claims, keys) => endorsed(change(new Map(claims)), keys, "sign"), also);
}

const SALT = new Uint8Array(16).fill(7);
const named = ({ kid }: Key): { unprotected: [Value, Value][] } => ({ unprotected: [[HEADERS.kid, kid]] });
const salted = (key: Key): ReturnType<typeof named> => ({ unprotected: [...named(key).unprotected, [-20, SALT]] });
const spoilt = (how: Endorsement["how"]) => (claims: ClaimMap, keys: Keyring): Value =>
  new Raw(flip(encodeCbor(endorsed(claims, keys, how))));
const without = (key: number) => (claims: ClaimMap): Value => (claims.delete(key), claims);

export const WRONG_FORMS: WrongResponse[] = [
  wrong(
    "no status",
    `${SPEC}/4.7.2/response`,
    (claims, keys) => encodeCbor(new Tagged(RESPONSE_TAG, mapOf([PARCEL, endorsed(claims, keys, "sign")]))),
  ),
  wrong(
    "a reserved tag",
    `${SPEC}/4.7/reserved-tags`,
    (claims, keys) => encodeCbor(new Tagged(60002, mapOf([PARCEL, endorsed(claims, keys, "sign")], [STATUS, 0]))),
  ),
  wrong(
    "an undefined parameter",
    `${SPEC}/4.7.2/response`,
    (claims, keys) =>
      encodeCbor(new Tagged(RESPONSE_TAG, mapOf([PARCEL, endorsed(claims, keys, "sign")], [STATUS, 0], [-2, 0]))),
  ),
  wrong("an undefined status", `${SPEC}/4.7.1/status`, () => encodeResponse(new Map(), -2)),
  inParcel("a map of indefinite length", `${SPEC}/4.4/minimal`, odd.indefinite),
  inParcel("an unknown tag on its parcel", `${SPEC}/3.15/parcel`, (claims) => new Tagged(600, claims)),
  inParcel("an array for its claims set", `${SPEC}/3.5/map`, (claims) => new Tagged(601, [...claims].flat())),
  inParcel(
    "the CWT tag alone",
    `${SPEC}/14/cwt-tag`,
    (claims, keys) => new Tagged(61, sign1(encodeCbor(claims), keys.sign, { ...named(keys.sign), tagged: false })),
  ),
  inParcel(
    "a COSE_Sign of one signature",
    `${SPEC}/10.3.2/sign1`,
    (claims, { sign: key }) => sign(encodeCbor(claims), [{ key, ...named(key) }]),
  ),
  inParcel("no key id", `${SPEC}/10.3.2/key-id`, (claims, keys) => sign1(encodeCbor(claims), keys.sign)),
  inParcel(
    "a COSE_Encrypt for a shared key",
    `${SPEC}/11.3.2/encrypt0`,
    (claims, keys) => encrypt(encodeCbor(claims), keys.encrypt, [{ kid: keys.encrypt.kid }], keys),
  ),
  inParcel(
    "a COSE_Mac for a shared key",
    `${SPEC}/12.3.2/mac0`,
    (claims, keys) => mac(encodeCbor(claims), keys.mac, [{ kid: keys.mac.kid }]),
  ),
  inParcel(
    "two signatures under the tag of COSE_Sign1",
    `${SPEC}/10.3.2/sign`,
    (claims, { sign: key }) => new Tagged(18, sign(encodeCbor(claims), [{ key }, { key }], { tagged: false })),
    ["cose/2/structure", "cose/3.1/alg"],
  ),
  inParcel(
    "a COSE_Encrypt0 for a derived key",
    `${SPEC}/11.3.2/encrypt`,
    (claims, { encrypt: key, random }) => encrypt0(encodeCbor(claims), key, { ...salted(key), random }),
  ),
  inParcel(
    "a COSE_Mac0 for a derived key",
    `${SPEC}/12.3.2/mac`,
    (claims, { mac: key }) => mac0(encodeCbor(claims), key, salted(key)),
  ),
  inParcel("a JWT for a submodule", `${SPEC}/16.5/no-json`, (claims, keys) => {
    const submods = mapOf(["part", nest(makeToken({}, keys.sign, "json"), "cbor")]);
    return endorsed(new Map(claims).set(SUBMODS, submods), keys, "sign");
  }),
  inParcel("a changed signature", "cose/4.4/signature", spoilt("sign")),
  inParcel("a changed MAC", "cose/6.3/mac", spoilt("mac")),
  inParcel("a changed ciphertext", "cose/5.3/decryption", spoilt("encrypt")),
  inClaims("no oemid beside its hwmodel", `${SPEC}/6.4/dependencies`, without(258)),
  inClaims(
    "a subclaim among its claims",
    `${SPEC}/7.1/in-place`,
    (claims) => claims.set(ASSAY_KEYS.gp_tee_ta_version, "1"),
  ),
  inClaims("a claim under its JSON name", "eat/4/claim-keys", (claims) => claims.set("swname", "OS")),
  inClaims("a byte string for a label", "eat/D/labels", (claims) => claims.set(Uint8Array.of(1), 1)),
  inClaims("a repeated claim", "eat/7.1/one-encoding", (claims) => odd.entries([...claims, [...claims][0]])),
  inClaims("a number for a submodule", `${SPEC}/7.2/submods`, (claims) => claims.set(SUBMODS, [7])),
  inClaims(
    "a submodule rated above the service",
    `${SPEC}/7.2/rating`,
    (claims) => claims.set(SUBMODS, mapOf(["modem", mapOf([ASSAY_KEYS.gp_security_rating, 15])])),
  ),
  inClaims("a root domain that does not say so", `${SPEC}/6.7.19.4/is-root`, (claims) => {
    const { gp_tee_root_security_domains: roots, gp_tee_security_domains: domains, gp_tee_sd_privileges } = ASSAY_KEYS;
    const id = new Uint8Array(16).fill(1);
    return claims.set(roots, [id]).set(
      domains,
      mapOf([id, mapOf([gp_tee_sd_privileges, mapOf(["listOfPrivileges", []])])]),
    );
  }),
  inClaims("a UEID of no defined type", "eat/4.2.1.1/type", (claims) => claims.set(256, new Uint8Array(17))),
  inClaims("a short random UEID", "eat/4.2.1.1/rand", (claims) => claims.set(256, new Uint8Array(16).fill(1))),
  inClaims("a long EUI for its UEID", "eat/4.2.1.1/eui", (claims) => claims.set(256, new Uint8Array(12).fill(2))),
  inClaims("a short IMEI for its UEID", "eat/4.2.1.1/imei", (claims) => claims.set(256, new Uint8Array(14).fill(3))),
];

const SET = encodeCbor(mapOf([270, "detached"]));

function inBundle(
  what: string,
  breaks: Id,
  digest: Value,
  sets: Record<string, Uint8Array>,
  also?: Id[],
): WrongResponse {
  return inParcel(what, breaks, (claims, keys) => {
    const main = endorsed(new Map(claims).set(SUBMODS, mapOf(["part", digest])), keys, "sign");
    return new Tagged(602, [encodeCbor(main), new Map(Object.entries(sets))]);
  }, also);
}

export const WRONG_BUNDLES: WrongResponse[] = [
  inBundle("a bundle of no sets", "eat/5/bundle", digestOf(SET, "cbor"), {}),
  inBundle("a bundle with no digest", "eat/5/has-digest", new Map(), { part: SET }, ["eat/5/digest-for-each"]),
  inBundle("a set that has no digest", "eat/5/digest-for-each", digestOf(SET, "cbor"), { part: SET, extra: SET }),
  inBundle("a digest of the wrapped set", "eat/4.2.18.2/digest-matches", digestOf(encodeCbor(SET), "cbor"), {
    part: SET,
  }),
  inParcel("two digests of one name", "eat/5/unique-names", (claims, keys) => {
    const submods = mapOf(["part", digestOf(SET, "cbor")]);
    const main = endorsed(
      new Map(claims).set(SUBMODS, new Map(submods).set("other", mapOf([SUBMODS, submods]))),
      keys,
      "sign",
    );
    return new Tagged(602, [encodeCbor(main), mapOf(["part", SET])]);
  }),
  inBundle("a digest of no known hash", "eat/4.2.18.2/digest", ["S256", new Uint8Array(32)], { part: SET }),
];

/** Under the annex's example. */
export const WRONG_CONFIGURED: WrongResponse[] = [
  inClaims("no TEE device id", `${SPEC}/A/claims`, without(ASSAY_KEYS.gp_tee_device_id)),
  inParcel("no signature", `${SPEC}/A/endorsement`, (claims, keys) => endorsed(claims, keys, "mac")),
  inParcel(
    "an algorithm that is not listed",
    `${SPEC}/A/algorithm`,
    (claims, keys) => sign1(encodeCbor(claims), keys.sign, { ...named(keys.sign), alg: "ESP256" }),
  ),
];

const evidence = { ...sampleEvidence(seededRandom("claims"), ASSAY_KEYS), exp: 2 ** 32, submods: undefined };
const members = gpMembers(ASSAY_KEYS, EDITIONS[0]);
const edits = [...editsOfEach(members, evidence), ...editsOfEach(members, { oemid: 5 })];

/** For each rule on one claim, the last way to break it, which is the subtlest. */
export const WRONG_CLAIMS: WrongResponse[] = [...new Map(edits.map((edit) => [edit.requirement, edit])).values()]
  .map(({ title, requirement, apply, also }) => inClaims(title, requirement as Id, apply, also as Id[]));
