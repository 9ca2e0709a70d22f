import { type Catalogue, catalogue, combine, type IdOf, may, must, should } from "../common/catalogue.ts";
import { type CborId, cborRequirements } from "../common/cbor/requirements.ts";
import { type CoseId, coseRequirements } from "../common/cose/requirements.ts";
import { type X509Id, x509Requirements } from "../common/x509/requirements.ts";

/** RFC 9783 has the claims of draft-22. The legacy profile is PSA_IOT_PROFILE_1. */
export const EDITIONS = ["draft-22", "2.0.0", "legacy"] as const;
export type Edition = typeof EDITIONS[number];

const ATTESTER = ["attester"];
const VERIFIER = ["verifier"];
const AUTHOR = ["profile author"];
const LEGACY = { editions: ["legacy"] };
const SINCE_LEGACY = { editions: ["draft-22", "2.0.0"] };
const LATEST = { editions: ["draft-22"] };

const RULES = {
  "4/claims-set": must(ATTESTER, "The token carries its payload, which is a map of claims."),
  "4.1.1/nonce": must(ATTESTER, "The nonce claim is present, as one byte string of 32, 48 or 64 bytes."),
  "4.1.1/challenge-size": must(ATTESTER, "A challenge of any other size gets no token."),
  "4.1.2/client-id": must(ATTESTER, "The client id is present, and is a signed 32-bit integer other than 0."),
  "4.1.2/caller": must(ATTESTER, "The client id is negative for a non-secure caller and positive for a secure one."),
  "4.1.2/checked": must(VERIFIER, "A token whose client id is absent or 0 is refused."),
  "4.2.1/instance-id": must(ATTESTER, "The instance id is present, and has 33 bytes."),
  "4.2.1/rand-type": must(ATTESTER, "The instance id begins with 0x01, the UEID type RAND."),
  "4.2.1/stable": must(ATTESTER, "The instance id names the attestation key, so it is the same in every token."),
  "4.2.1/unique": must(ATTESTER, "Devices with different attestation keys have different instance ids."),
  "4.2.1/published-key": should(ATTESTER, "The key is the device's own, not TF-M's published development key."),
  "4.2.2/implementation-id": must(ATTESTER, "The implementation id is present, and has 32 bytes."),
  "4.2.2/stable": must(ATTESTER, "The implementation id names immutable hardware, so it is the same in every token."),
  "4.2.3/certification-reference": must(
    ATTESTER,
    "A certification reference is 13 digits, a dash and 5 digits.",
    SINCE_LEGACY,
  ),
  "4.3.1/lifecycle": must(ATTESTER, "The lifecycle is present, and its high byte is one of 0x00, 0x10, ... 0x60."),
  "4.3.1/known-state": must(ATTESTER, "The lifecycle is never the unknown state, 0x00xx."),
  "4.3.1/current-state": must(ATTESTER, "The lifecycle is the state that the root of trust is in now."),
  "4.3.1/trusted-state": must(VERIFIER, "Only the states secured and non-PSA-RoT debug are trusted."),
  "4.3.2/boot-seed": must(ATTESTER, "A boot seed has 8 to 32 bytes.", SINCE_LEGACY),
  "4.3.2/one-per-boot": must(ATTESTER, "The boot seed is made at boot, so it holds until the next."),
  "4.4.1/components": must(ATTESTER, "The software components are present, as an array of one or more maps."),
  "4.4.1/as-loaded": must(ATTESTER, "They are all that was loaded, each with its manifest's version and signer."),
  "4.4.1.1/type": must(ATTESTER, "A component's measurement type is text."),
  "4.4.1.1/type-present": should(ATTESTER, "Each component states its measurement type."),
  "4.4.1.2/measurement": must(ATTESTER, "Each component has a measurement of 32, 48 or 64 bytes."),
  "4.4.1.2/true-hash": must(ATTESTER, "The measurement is a strong hash of the component as it was at start-up."),
  "4.4.1.3/version": must(ATTESTER, "A component's version is text."),
  "4.4.1.4/signer-id": must(ATTESTER, "Each component has a signer id of 32, 48 or 64 bytes."),
  "4.4.1.5/description": must(ATTESTER, "A component's measurement description is text."),
  "4.4.1.5/same-hash": must(ATTESTER, "It names the hash that made the measurement, so their sizes agree."),
  "4.4.1.5/hash-name": should(ATTESTER, "The description is the IANA name of the hash, such as sha-256.", LATEST),
  "4.5.1/indicator": must(ATTESTER, "A verification service indicator is text."),
  "4.5.1/never-contact": must(["relying party"], "The indicator never leads to contact with an untrusted service."),
  "4.5.2/profile": must(ATTESTER, "The profile claim is the edition's URI; only a legacy token may leave it out."),
  "4.5.2.1/fragment": must(ATTESTER, "A derived profile is a URI fragment on tag:psacertified.org,2023:psa.", LATEST),
  "4.5.2.1/short-and-announced": should(AUTHOR, "A derived profile's name is short, and announced beforehand.", {
    untestable: "It is a duty of whoever writes a profile, and sets no length.",
  }),
  "4.6/boot-seed": must(ATTESTER, "A legacy token has a boot seed of 32 bytes.", LEGACY),
  "4.6/no-measurements": must(ATTESTER, "A legacy token has either components or claim -75007 set to 1.", LEGACY),
  "4.6/certification-reference": should(ATTESTER, "A legacy certification reference is 13 digits.", LEGACY),
  "4.6/accepts-legacy": should(VERIFIER, "Tokens of the legacy profile are accepted too.", LATEST),
  "5.1.1/valid-cbor": must(ATTESTER, "The token, its headers and its claims are each one valid CBOR item."),
  "5.1.1/definite": must(ATTESTER, "Every string, array and map has a definite length.", SINCE_LEGACY),
  "5.1.1/envelope": must(ATTESTER, "The token is a COSE_Sign1 or a COSE_Mac0."),
  "5.1.1/tagged": must(ATTESTER, "It has its COSE tag, 18 or 17.", SINCE_LEGACY),
  "5.1.1/no-cwt-tag": must(ATTESTER, "The CWT tag, 61, is not used.", SINCE_LEGACY),
  "5.1.1/no-bundle": must(ATTESTER, "The token is not sent in a detached EAT bundle."),
  "5.1.1/common-algorithm": should(ATTESTER, "The algorithm is a common one, such as those of RFC 9053."),
  "5.1.1/tolerant": must(
    VERIFIER,
    "Heads that are longer than needed, and any order of keys, are accepted.",
    SINCE_LEGACY,
  ),
  "5.1.2/expected-nonce": must([...ATTESTER, ...VERIFIER], "A token is fresh only if its nonce is the challenge."),
  "5.1.3/unknown-claims": must(VERIFIER, "A claim that is not understood causes no error."),
  "5.1.3/optional-claims": must(VERIFIER, "Every form of the claims that section 4 allows is accepted."),
  "5.1.3/any-serialization": may(ATTESTER, "The serialization need not be the preferred one.", {
    untestable: "Either choice is right. The verifier's side of it is tested.",
  }),
  "5.2/algorithm": must(ATTESTER, "The TF-M profile uses ES256, ES384, ES512 or a full-length HMAC.", LATEST),
  "5.2/accepts-algorithms": must(VERIFIER, "All three ECDSA and all three HMAC algorithms are accepted.", LATEST),
  "5.2/key-by-instance-id": must(VERIFIER, "The key that verifies a token is the one on file for its instance id."),
  "8/encoding": must(VERIFIER, "A token that is not valid CBOR, or not in the envelope of 5.1.1, is refused."),
  "8/signature": must(VERIFIER, "A token whose signature or MAC does not hold is refused."),
  "8/claims": should(VERIFIER, "A token whose claims break section 4 is refused."),
  "8/certificate-path": must(VERIFIER, "A certified key is used only once its path leads to a trusted CA."),
  "8/revocation": must(VERIFIER, "A certified key is not used once a certificate on its path is revoked."),
  "8/reference-implementation": must(VERIFIER, "Under a policy that lists implementation ids, no other is trusted."),
  "8/reference-software": must(VERIFIER, "Under a policy that lists measurements or signers, no others are trusted."),
  "8/reference-client": must(VERIFIER, "Under a policy that lists client ids, no other is trusted."),
  "8.1/ar4si": should(VERIFIER, "A verifier that reports in AR4SI's terms draws each from the claims of table 5.", {
    untestable: "The text leaves the values, and the form of the result, to the implementation.",
  }),
  "10/avoid-mac": should(ATTESTER, "Tokens are signed rather than MACed.", LATEST),
  "10/trusted-challenger": must(ATTESTER, "No evidence is given to an untrusted challenger."),
  "10/privacy": must(["deployment"], "Where privacy is needed, tokens serve only to provision pseudonymous keys.", {
    untestable: "It concerns what a deployment does with tokens.",
  }),
};

export const psaRequirements: Catalogue<`psa-token/${keyof typeof RULES}`> = catalogue("psa-token", RULES);

export type Id = IdOf<typeof psaRequirements> | CborId | CoseId | X509Id;

/** With the rules that a token borrows. */
export const requirements: Catalogue<Id> = combine(
  psaRequirements,
  cborRequirements,
  coseRequirements,
  x509Requirements,
);
