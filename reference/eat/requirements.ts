import { type Catalogue, catalogue, combine, type IdOf, may, must, should } from "../common/catalogue.ts";
import { type CborId, cborRequirements } from "../common/cbor/requirements.ts";
import { type CoseId, coseRequirements } from "../common/cose/requirements.ts";
import { type JwsId, jwsRequirements } from "../common/jose/requirements.ts";
import { type X509Id, x509Requirements } from "../common/x509/requirements.ts";

/** Draft-19, of December 2022, numbers nine claims differently, and is never detected. */
export const EDITIONS = ["draft-27", "rfc9711", "draft-19"] as const;
export type Edition = typeof EDITIONS[number];

const ATTESTER = ["attester"];
const VERIFIER = ["verifier"];
const AUTHOR = ["specification author"];
const ON_PAPER = { untestable: "It binds whoever writes a profile or an extension, not an implementation." };

const RULES = {
  "1.2/no-claim-required": must(VERIFIER, "No claim is mandatory unless a profile makes it so."),
  "3/token": must(ATTESTER, "A token is a CWT, a JWT or a bundle, and carries a claims set."),
  "3/protected": must(ATTESTER, "A token is protected for authenticity and integrity."),
  "3/checks-protection": must(VERIFIER, "A token whose protection is absent or does not hold is refused."),
  "3/new-formats": must(AUTHOR, "A new token format is a standard, and says how it is named when nested.", ON_PAPER),
  "4/ignores-unknown": must(VERIFIER, "Claims that are not understood are ignored."),
  "4/claim-keys": must(ATTESTER, "A claim goes by its integer in CBOR and by its name in JSON."),
  "4/validity-period": must(VERIFIER, "As any CWT or JWT, a token is not accepted from exp on, or before nbf."),
  "4/refuses-malformed": should(
    VERIFIER,
    "A token that is not valid CBOR or JSON, or has a malformed claim, is refused.",
  ),
  "4/new-claims": must(AUTHOR, "A new claim is added to the claims set's CDDL socket.", ON_PAPER),
  "4.1/nonce": must(ATTESTER, "A nonce is 8 to 64 bytes (in JSON, text of 8 to 88), or an array of two or more."),
  "4.1/no-jwt-nonce": must(ATTESTER, 'The JWT claim "nonce" is not used.'),
  "4.1/entropy": must(["challenger"], "A nonce has at least 64 bits of entropy.", {
    untestable: "Entropy is a property of the generator, which no sample of nonces shows.",
  }),
  "4.1/largest-nonce": must(VERIFIER, "Nonces of every allowed size, up to the largest, are accepted."),
  "4.2.1/ueid": must(ATTESTER, "A UEID is a byte string of 7 to 33 bytes."),
  "4.2.1/unique": must(ATTESTER, "No two entities anywhere have the same UEID."),
  "4.2.1.1/type": must(ATTESTER, "A UEID begins with a defined type byte: 1, 2 or 3."),
  "4.2.1.1/rand": must(ATTESTER, "A UEID of type RAND has 128, 192 or 256 bits after its type."),
  "4.2.1.1/eui": must(ATTESTER, "A UEID of type IEEE EUI holds an EUI-48, EUI-60 or EUI-64."),
  "4.2.1.1/imei": must(ATTESTER, "A UEID of type IMEI holds 14 digits, a byte each, with no check digit."),
  "4.2.1.1/permanent": must(ATTESTER, "An entity's UEID never changes."),
  "4.2.1.2/longest-ueid": must(VERIFIER, "UEIDs of up to 33 bytes are accepted."),
  "4.2.1.2/opaque-ueid": must(VERIFIER, "A UEID is opaque: its type and its structure play no part."),
  "4.2.2/sueids": must(ATTESTER, "sueids is a map of one or more UEIDs, each under a text label."),
  "4.2.3/oemid": must(ATTESTER, "oemid is an integer or a byte string."),
  "4.2.3/all-forms": must(VERIFIER, "All three forms of oemid are accepted."),
  "4.2.3.1/random": must(ATTESTER, "A random oemid has 16 bytes."),
  "4.2.3.1/unpadded": should(ATTESTER, "In JSON a random oemid is 22 characters, though the CDDL says 24."),
  "4.2.3.2/ieee": must(ATTESTER, "An IEEE oemid has 3 bytes."),
  "4.2.3.2/one-block": should(ATTESTER, "A company with several IEEE ids uses one for all its entities."),
  "4.2.3.3/pen": must(ATTESTER, "An enterprise number is an unsigned integer."),
  "4.2.4/hwmodel": must(ATTESTER, "hwmodel has 1 to 32 bytes."),
  "4.2.4/needs-oemid": must(ATTESTER, "hwmodel stands only beside oemid."),
  "4.2.4/unique": must(ATTESTER, "An OEM gives each model its own hwmodel."),
  "4.2.4/any-model": must(VERIFIER, "A hwmodel of up to 32 bytes is accepted, whatever its bytes are."),
  "4.2.5/hwversion": must(ATTESTER, "hwversion is an array of the version's text and, optionally, its scheme."),
  "4.2.5/needs-hwmodel": must(ATTESTER, "hwversion stands only beside hwmodel."),
  "4.2.6/swname": must(ATTESTER, "swname is text."),
  "4.2.7/swversion": must(ATTESTER, "swversion is an array of the version's text and, optionally, its scheme."),
  "4.2.7/needs-swname": must(ATTESTER, "swversion stands only beside swname."),
  "4.2.8/oemboot": must(ATTESTER, "oemboot is a boolean."),
  "4.2.8/needs-oemid": must(ATTESTER, "oemboot stands only beside oemid."),
  "4.2.9/dbgstat": must(ATTESTER, "dbgstat is one of five states: 0 to 4 in CBOR, their names in JSON."),
  "4.2.9/no-inheritance": must(VERIFIER, "Debug is not taken to be off in a submodule because it is off above it."),
  "4.2.9.1/enabled": must(ATTESTER, "While any debug facility is on, the state is enabled."),
  "4.2.9.4/needs-oemid": must(ATTESTER, "The state disabled-permanently stands only beside oemid."),
  "4.2.10/location": must(ATTESTER, "A location is a map of its nine numbers, or at least of latitude and longitude."),
  "4.2.10/ranges": must(ATTESTER, "Its numbers lie in the ranges of the W3C Geolocation API."),
  "4.2.10/stationary": must(ATTESTER, "At a speed of 0, any heading is NaN."),
  "4.2.11/uptime": must(ATTESTER, "uptime is an unsigned integer."),
  "4.2.12/bootcount": must(ATTESTER, "bootcount is an unsigned integer."),
  "4.2.13/bootseed": must(ATTESTER, "bootseed is a byte string."),
  "4.2.13/not-secret": must([...ATTESTER, ...VERIFIER], "The boot seed is never used where a secret is needed.", {
    untestable: "What else the value is used for shows in no token.",
  }),
  "4.2.14/dloas": must(ATTESTER, "dloas is an array of one or more arrays, each of two or three members."),
  "4.2.14/registrar": must(ATTESTER, "The first member of a DLOA is its registrar's URL."),
  "4.2.14/labels": must(ATTESTER, "The second is the platform's label, and any third the application's, as text."),
  "4.2.14/certified": must(["issuer"], "dloas lists only certifications that the entity has received.", {
    untestable: "Only the registrar knows, and Assay contacts no address that a token names.",
  }),
  "4.2.14/authentic-registrar": must(["relying party"], "Whoever fetches a DLOA authenticates the registrar.", {
    untestable: "The text allows any means, so even a fetch without TLS shows no fault.",
  }),
  "4.2.15/manifests": must(ATTESTER, "manifests is an array of one or more pairs."),
  "4.2.15/format": must(ATTESTER, "A manifest's pair begins with its CoAP content format, 0 to 65535."),
  "4.2.15/text-in-json": must(ATTESTER, "In JSON a manifest or measurement is text."),
  "4.2.15/payload-coswid": must(ATTESTER, "A CoSWID manifest is a CoSWID, and not one of evidence."),
  "4.2.15/keeps-signature": should(ATTESTER, "A manifest that its maker signed keeps that signature.", {
    untestable: "A token does not show whether an unsigned manifest was once signed.",
  }),
  "4.2.15/registered-format": must(AUTHOR, "A manifest format gets a CoAP content format before use.", ON_PAPER),
  "4.2.16/measurements": must(ATTESTER, "measurements is an array of one or more pairs of a format and a body."),
  "4.2.16/evidence-coswid": must(ATTESTER, "A CoSWID measurement is a CoSWID, and not one of a payload."),
  "4.2.17/measres": must(ATTESTER, "measres is one or more named groups, each of one or more ids with a result."),
  "4.2.18/submods": must(ATTESTER, "submods is a map of one or more submodules, each under a text name."),
  "4.2.18/kind": must(ATTESTER, "A submodule is a claims set, a nested token or a detached digest."),
  "4.2.18/selector": must(ATTESTER, "A JSON selector is a type's name and a value of that type."),
  "4.2.18/no-digest-selector": must(ATTESTER, "A selector inside CBOR is not of the type DIGEST."),
  "4.2.18/tagged": must(ATTESTER, "A nested CBOR token is a tag."),
  "4.2.18/outer-tag": should(ATTESTER, "That tag is 61 or 602, not a bare COSE tag."),
  "4.2.18/limits": must(ATTESTER, "Submodules stay within the nesting and number that a reader can afford."),
  "4.2.18/tells-kinds": must(VERIFIER, "Each kind of submodule is known by its type, and is accepted."),
  "4.2.18.1/claims-set": must(ATTESTER, "A claims set is a map, in the encoding of the token around it."),
  "4.2.18.2/digest": must(ATTESTER, "A detached digest is a COSE hash's number or name, and a digest of its size."),
  "4.2.18.2/digest-matches": must([...ATTESTER, ...VERIFIER], "The digest is that of the bare encoded claims set."),
  "4.2.18.3/checks-nested": must(VERIFIER, "A nested token counts only where its own protection holds."),
  "4.3.1/iat": must(ATTESTER, "iat is an integer with no tag, never a floating-point number."),
  "4.3.1/refuses-float": must(VERIFIER, "A token whose iat is a floating-point number is refused."),
  "4.3.2/profile": must(ATTESTER, "eat_profile is a URI or an absolute OID, with no tag."),
  "4.3.3/intuse": must(ATTESTER, "intuse is one of five uses; since RFC 9711, any integer (in JSON, text)."),
  "5/bundle": must(ATTESTER, "A bundle is a main token and a map of one or more wrapped claims sets."),
  "5/has-digest": must(ATTESTER, "A bundle's main token has at least one detached digest."),
  "5/main-is-no-bundle": must(ATTESTER, "A bundle's main token is not itself a bundle."),
  "5/digest-for-each": must([...ATTESTER, ...VERIFIER], "Each detached claims set has a digest under its name."),
  "5/unique-names": must(ATTESTER, "A detached claims set's name is that of just one digest."),
  "6.2/complete": must(AUTHOR, "A full profile lets a receiver decode, verify and check every token.", ON_PAPER),
  "6.2/full-only": must(AUTHOR, "eat_profile names only full profiles.", ON_PAPER),
  "6.3/profile": must(ATTESTER, "A token keeps to the encodings, protection and algorithms of its profile."),
  "6.3.6/accepts-protection": should(VERIFIER, "Every kind of protection that the profile allows is accepted."),
  "6.3.6/long-hmac-key": should(ATTESTER, "A JWT's HMAC key is as long as the hash, as RFC 7518 asks."),
  "6.3.7/negotiation": may(AUTHOR, "A profile may have the protocol negotiate algorithms.", ON_PAPER),
  "6.3.9/key-identification": must(ATTESTER, "A token names its key in one of the ways that its profile lists."),
  "6.3.12/claims": must(ATTESTER, "A token has the claims that its profile requires, and none that it forbids."),
  "6.4/cbor": must(ATTESTER, "Under the constrained device profile, a token is CBOR."),
  "6.4/definite": must(ATTESTER, "Under that profile, every length is definite."),
  "6.4/preferred": must(ATTESTER, "Under that profile, the serialization is the preferred one."),
  "6.4/sign1": must(ATTESTER, "Under that profile, a token is a COSE_Sign1."),
  "6.4/algorithm": must(ATTESTER, "Under that profile, the algorithm is ES256, ES384 or ES512."),
  "6.4/no-bundle": must(ATTESTER, "Under that profile, no bundle is sent."),
  "6.4/key-identification": must(ATTESTER, "Under that profile, a token has a key id or a UEID."),
  "6.4/one-nonce": must(ATTESTER, "Under that profile, a token has exactly one nonce."),
  "6.4/new-nonce": must(["challenger"], "Under that profile, each request has a nonce that was never used before.", {
    untestable: "EAT defines no request, and a token shows only its own nonce.",
  }),
  "6.4/accepts-algorithms": must(VERIFIER, "Under that profile, ES256, ES384 and ES512 are all accepted."),
  "6.4/finds-key": must(VERIFIER, "Under that profile, the key is found by key id, and without one by UEID."),
  "6.4/own-identifier": must(AUTHOR, "A profile that differs from it in any way has another identifier.", ON_PAPER),
  "7.1/one-encoding": must(ATTESTER, "A claims set is one valid item, all in CBOR or all in JSON."),
  "7.2.2/base64url": must(ATTESTER, "In JSON a byte string is base64url with no padding."),
  "7.2.2/time": must(ATTESTER, "exp and nbf are numbers of seconds, with no tag."),
  "7.2.2/string-or-uri": must(ATTESTER, "iss, sub and aud are text, which is a URI if it holds a colon."),
  "9.1/trustworthiness": should(["relying party"], "A claim is trusted only as far as its attester is known to be.", {
    untestable: "It concerns a relying party's judgement.",
  }),
  "9.3/expected-nonce": must(
    [...ATTESTER, ...VERIFIER],
    "Where a nonce gives freshness, the token has the one expected.",
  ),
  "9.4/downstream": must(["consumer"], "Claims that came encrypted are passed on under equal protection.", {
    untestable: "It concerns a consumer's onward traffic, outside any exchange of tokens.",
  }),
  "9.6/trusted-key": must(VERIFIER, "A key is not trusted because the token names it or carries it."),
  "9.6/bound-key-id": should(ATTESTER, "A certified key is named in a protected header or in the claims."),
  "B.2/no-uuid": should(AUTHOR, "UEIDs take their randomness directly, not through UUIDs.", ON_PAPER),
  "C.4/lifecycle": must(ATTESTER, "A UEID outlasts every operation and life-cycle event of the entity."),
  "D/cwt-tag": must(ATTESTER, "The CWT tag, 61, holds a COSE tag."),
  "D/labels": must(ATTESTER, "A claim's label is an integer or text."),
  "D/token-id": must(ATTESTER, "cti is a byte string, and jti is text."),
};

export const eatRequirements: Catalogue<`eat/${keyof typeof RULES}`> = catalogue("eat", RULES);

export type Id = IdOf<typeof eatRequirements> | CborId | CoseId | JwsId | X509Id;

/** With the rules that a token borrows. */
export const requirements: Catalogue<Id> = combine(
  eatRequirements,
  cborRequirements,
  coseRequirements,
  jwsRequirements,
  x509Requirements,
);
