/** Tokens that each break one rule. They are the specimens, the attester's faults and the verifier's bad input. */
import { concat, flip } from "../../../reference/common/bytes.ts";
import { encodeCbor, type Item, odd, readCbor, Tagged, type Value } from "../../../reference/common/cbor/mod.ts";
import { cryptographicInput, mac0, sign, type WriteOptions } from "../../../reference/common/cose/mod.ts";
import { sha256, symmetricKey } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { makeBundle } from "../../../reference/eat/attester.ts";
import { type Device, makeToken, sampleDevice, sealClaims } from "../../../reference/psa-token/attester.ts";
import { claimsSchema, DEVELOPMENT_IDS, KEYS } from "../../../reference/psa-token/claims.ts";
import type { Edition, Id } from "../../../reference/psa-token/requirements.ts";
import { type ClaimMap, editsOf } from "../eat/common/edits.ts";

export interface WrongToken {
  /** Completes "a token with …". */
  what: string;
  breaks: Id;
  also?: Id[];
  make(device: Device, nonce: Uint8Array): Uint8Array;
}

export function claimMap(device: Device, nonce: Uint8Array): ClaimMap {
  return claimsSchema(device.edition).toValue({ ...device.claims, nonce }) as ClaimMap;
}

/** A well-signed token whose claims are changed first. */
export function withClaims(change: (claims: ClaimMap) => Value): WrongToken["make"] {
  return (device, nonce) => sealClaims(device, encodeCbor(change(claimMap(device, nonce))));
}

/** A token whose four members are changed after signing. */
function withMembers(change: (members: Value[], tag: number) => Value): WrongToken["make"] {
  return (device, nonce) => {
    const members = readCbor(makeToken(device, { nonce }, { tagged: false })).item!.value as Value[];
    return encodeCbor(change(members, device.key.type === "symmetric" ? 17 : 18));
  };
}

function withOptions(options: WriteOptions): WrongToken["make"] {
  return (device, nonce) => makeToken(device, { nonce }, options);
}

const wrong = (what: string, breaks: Id, make: WrongToken["make"], ...also: Id[]): WrongToken => ({
  what,
  breaks,
  make,
  also,
});

export const WRONG_ENCODINGS: WrongToken[] = [
  wrong(
    "a repeated claim",
    "psa-token/5.1.1/valid-cbor",
    withClaims((claims) => odd.entries([...claims, [...claims][0]])),
  ),
  wrong(
    "a byte after its end",
    "psa-token/5.1.1/valid-cbor",
    (device, nonce) => concat(makeToken(device, { nonce }), [0]),
  ),
  wrong(
    "text that is not UTF-8",
    "psa-token/5.1.1/valid-cbor",
    // In a claim that is known, since a verifier may skip the others unread.
    (device, nonce) =>
      withClaims((claims) => claims.set(KEYS[device.edition].verificationService, odd.rawText(Uint8Array.of(0xff))))(
        device,
        nonce,
      ),
  ),
  wrong("a claims map of indefinite length", "psa-token/5.1.1/definite", withClaims(odd.indefinite)),
  wrong(
    "an envelope of indefinite length",
    "psa-token/5.1.1/definite",
    withMembers((all, tag) => new Tagged(tag, odd.indefinite(all))),
  ),
  wrong(
    "a protected header of indefinite length",
    "psa-token/5.1.1/definite",
    withOptions({ protected: encodeCbor(odd.indefinite(new Map([[1, -7]]))) }),
  ),
  wrong("no COSE tag", "psa-token/5.1.1/tagged", withOptions({ tagged: false })),
  wrong(
    "a COSE_Sign for its envelope",
    "psa-token/5.1.1/envelope",
    (device, nonce) => encodeCbor(sign(encodeCbor(claimMap(device, nonce)), [{ key: device.key }])),
  ),
  wrong("the CWT tag", "psa-token/5.1.1/no-cwt-tag", withMembers((all, tag) => new Tagged(61, new Tagged(tag, all)))),
  wrong(
    "a bundle around it",
    "psa-token/5.1.1/no-bundle",
    (device, nonce) => makeBundle(makeToken(device, { nonce }), { set: Uint8Array.of(0xa0) }, "cbor"),
  ),
  wrong("a detached payload", "psa-token/4/claims-set", withOptions({ detached: true })),
];

const ES256_HEADER = Uint8Array.of(0xa1, 1, 0x26);
const HS256_HEADER = Uint8Array.of(0xa1, 1, 5);

/** For a device that signs with ES256. */
export const WRONG_SIGNATURES: WrongToken[] = [
  wrong("a changed signature", "cose/4.4/signature", (device, nonce) => flip(makeToken(device, { nonce }))),
  wrong("a changed payload", "cose/4.4/signature", (device, nonce) => {
    const payload = encodeCbor(claimMap({ ...device, claims: { ...device.claims, clientId: -2 } }, nonce));
    return withMembers((all, tag) => new Tagged(tag, all.with(2, payload)))(device, nonce);
  }),
  wrong(
    "a changed header",
    "cose/4.4/signature",
    withMembers((all, tag) => new Tagged(tag, all.with(0, concat([0xa2, 3, 0], ES256_HEADER.subarray(1))))),
  ),
  wrong(
    "an empty signature",
    "cose/4.4/signature",
    withMembers((all, tag) => new Tagged(tag, all.with(3, new Uint8Array(0)))),
  ),
  wrong(
    "a signature of zeros",
    "cose/4.4/signature",
    withMembers((all, tag) => new Tagged(tag, all.with(3, new Uint8Array(64)))),
  ),
  wrong(
    "another key's signature",
    "cose/4.4/signature",
    (device, nonce) => makeToken({ ...device, key: sampleDevice(seededRandom("stranger")).key }, { nonce }),
  ),
  wrong(
    "a MAC keyed with the public key",
    "cose/7.1/key-fits",
    (device, nonce) =>
      encodeCbor(mac0(encodeCbor(claimMap(device, nonce)), symmetricKey("x" in device.key ? device.key.x : nonce))),
  ),
];

/** For a device that uses HMAC 256/256. */
export const WRONG_MACS: WrongToken[] = [
  wrong("a changed MAC", "cose/6.3/mac", (device, nonce) => flip(makeToken(device, { nonce }))),
  ...[0, 8].map((length) =>
    wrong(
      `a MAC cut to ${length} bytes`,
      "cose/6.3/mac",
      withMembers((all, tag) => new Tagged(tag, all.with(3, (all[3] as Item<"bytes">).value.subarray(0, length)))),
    )
  ),
  wrong("a plain hash for its MAC", "cose/6.3/mac", (device, nonce) => {
    const payload = encodeCbor(claimMap(device, nonce));
    const digest = sha256(cryptographicInput("Mac0", HS256_HEADER, new Uint8Array(0), payload));
    return encodeCbor(new Tagged(17, [HS256_HEADER, new Map(), payload, digest]));
  }),
];

export const OTHER_WRONGS: Readonly<Record<"algorithm" | "rareAlgorithm" | "developmentId", WrongToken>> = {
  algorithm: wrong("ESP256 for its algorithm", "psa-token/5.2/algorithm", withOptions({ alg: "ESP256" })),
  rareAlgorithm: wrong(
    "a private algorithm",
    "psa-token/5.1.1/common-algorithm",
    withOptions({ protected: [[1, -70000]] }),
  ),
  developmentId: wrong(
    "the development key's instance id",
    "psa-token/4.2.1/published-key",
    (device, nonce) => makeToken(device, { nonce, instanceId: Uint8Array.fromHex(DEVELOPMENT_IDS[0]) }),
  ),
};

const byEdition = new Map<Edition, WrongToken[]>();

/** Every broken variant of an edition's claims. */
export function wrongClaims(edition: Edition): WrongToken[] {
  return byEdition.getOrInsertComputed(edition, () => {
    const { claims } = sampleDevice(seededRandom("claims"), edition, "HS256");
    return editsOf(claimsSchema(edition), { ...claims, nonce: new Uint8Array(32) })
      .map(({ title, requirement, also, apply }) => wrong(title, requirement, withClaims(apply), ...also));
  });
}
