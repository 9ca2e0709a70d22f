import { type Catalogue, catalogue, combine, may, must, type Rule, should } from "../common/catalogue.ts";
import { type Id as EatId, requirements as eatRequirements } from "../eat/requirements.ts";
import { ALL_DEFINITIONS, REQUEST_CLAIMS, SPEC } from "./definitions.ts";

const SERVICE = ["service"];
const CLIENT = ["client"];
const BOTH = [...SERVICE, ...CLIENT];
const INSIDE = { untestable: "Where in the device a key is used shows in no message." };

const RULES = {
  "3.5/map": must(BOTH, "A claims set is a map, even of one claim."),
  "3.5/group": should(BOTH, "Claims of one originator are grouped, as in a submodule.", {
    untestable: "A parcel does not show where each claim came from.",
  }),
  "3.15/parcel": must(BOTH, "A parcel is a token, an unendorsed claims set or a bundle, under no other tag."),
  "4.4/minimal": should(BOTH, "Values take their shortest form, and lengths are definite."),
  "4.4/any-serialization": should(SERVICE, "Unless a configuration restricts it, any serialization is accepted."),
  "4.6/one-response": must(SERVICE, "Each request gets exactly one response."),
  "4.7/reserved-tags": must(BOTH, "No message takes a tag from 60002 to 60899, which GlobalPlatform reserves."),
  "4.7.1/status": should(SERVICE, "The status is one of 0, -1, -3 and -254."),
  "4.7.2/request": must(CLIENT, "A request is tag 60000 on a map of just the parcel, under -1."),
  "4.7.2/response": must(
    SERVICE,
    "A response is tag 60001 on a map of just a parcel under -1 and an integer under -30.",
  ),
  "5.2/succeeds": must(SERVICE, "A valid request, even one with no claims, gets the status SUCCESS."),
  "5.2/unknown-tag": must(SERVICE, "A parcel under a tag that is not recognised gets an error."),
  "5.2/bad-mac": must(SERVICE, "A request whose MAC cannot be authenticated gets an error."),
  "5.2/bad-ciphertext": must(SERVICE, "A request that cannot be decrypted, or then read, gets an error."),
  "5.2/bad-signature": must(SERVICE, "A request with a signature that cannot be verified gets an error."),
  "5.2/empty-parcel": must(SERVICE, "The parcel that goes with such an error has no claims."),
  "5.3/ignores-others": should(SERVICE, "Claims other than the five request claims are ignored."),
  "5.3.1/nonce": must(CLIENT, "A nonce is a byte string of one or more bytes."),
  "5.3.1/nonce-echo": must(SERVICE, "The response has the request's nonce, unchanged."),
  "5.3.2/context": must(CLIENT, "A request's context has one or more bytes."),
  "5.3.2/context-echo": must(SERVICE, "The response has the request's context, unchanged."),
  "5.3.3/not-echoed": should(SERVICE, "The response has no justification."),
  "5.3.4/prompts": should(CLIENT, "Important has at least one prompt, though 6.5.6 allows none."),
  "5.3.4/included": should(SERVICE, "Claims that the request calls important are in the response."),
  "5.3.5/prompts": should(CLIENT, "Unnecessary has at least one prompt, though 6.5.7 allows none."),
  "5.3.5/omitted": should(SERVICE, "Claims that the request calls unnecessary are not in the response."),
  "6.1.1/bcd": must(BOTH, "A BCD number is decimal digits, with at most one point, F, and a zero ahead if need be."),
  "6.1.2/prompt": must(CLIENT, "A prompt is a claim's key, a key with subclaims' keys, or one key to named prompts."),
  "6.1.2.2/empty-means-all": should(SERVICE, "A prompt with no subclaims' keys stands for all of them."),
  "6.4/dependencies": should(BOTH, "EAT's claims stand beside those they depend on; the text's examples do not."),
  "6.6.2/unique": must(SERVICE, "No two cards have the same issuer number and card image number."),
  "6.7.6/unique": must(SERVICE, "No two TEEs have the same device id."),
  "6.7.19.4/is-root": must(SERVICE, "The privileges of a root security domain have isRootSD."),
  "6.8/complete": must(BOTH, "A certification claim has both the platform label and the registrar."),
  "7.1/in-place": should(BOTH, "A subclaim stands only inside the claim that gives it meaning."),
  "7.2/submods": must(BOTH, "submods is a map or an array of claims sets, tokens and detached digests."),
  "7.2/rating": must(SERVICE, "A submodule's claims set has no higher a security rating than the service."),
  "8.2/needs-map": must(BOTH, "A parcel that holds anything but a map gets an error."),
  "10/root-of-trust": must(BOTH, "A root of trust signs the token.", INSIDE),
  "10.3.2/sign1": should(BOTH, "A token with one signature is a COSE_Sign1."),
  "10.3.2/sign": must(BOTH, "A token with several signatures is a COSE_Sign."),
  "10.3.2/key-id": should(BOTH, "Each signature's headers have a key id."),
  "10.4/verdict": must(BOTH, "A signature whose key or algorithm is not to hand is UNVERIFIED, never VALID."),
  "11/root-of-trust": must(BOTH, "A root of trust encrypts and decrypts the token.", INSIDE),
  "11.3.2/encrypt0": should(BOTH, "A token that is encrypted directly with a shared key is a COSE_Encrypt0."),
  "11.3.2/encrypt": must(BOTH, "A token whose content key is derived, agreed or wrapped is a COSE_Encrypt."),
  "11.3.2/fresh-iv": must(BOTH, "As COSE demands, no two ciphertexts have the same key and IV; the examples do."),
  "11.4/verdict": must(BOTH, "A ciphertext whose key or algorithm is not to hand is UNVERIFIED, never VALID."),
  "12.3.2/mac0": should(BOTH, "A token that is MACed directly with a shared key is a COSE_Mac0."),
  "12.3.2/mac": must(BOTH, "A token whose MAC key is derived, agreed or wrapped is a COSE_Mac."),
  "12.4/verdict": must(BOTH, "A MAC whose key or algorithm is not to hand is UNVERIFIED, never VALID."),
  "14/tagged": should(BOTH, "A token is tagged, unless its context shows what it is.", {
    untestable: "Inside a request or a response the context always does.",
  }),
  "14/cwt-tag": must(BOTH, "A COSE tag directly follows the CWT tag, 61."),
  "14.2/needs-cose-tag": must(BOTH, "A parcel with the CWT tag and no COSE tag gets an error."),
  "16.5/no-json": should(BOTH, "No part of a parcel is a JWT or other JSON, which the text leaves out of EAT."),
  "A/claims": must(SERVICE, "Under a configuration, a parcel has the mandatory claims and no forbidden one."),
  "A/endorsement": must(SERVICE, "Under a configuration, a parcel is signed, encrypted or MACed as that requires."),
  "A/algorithm": must(SERVICE, "Under a configuration, each algorithm is a listed one, in the protected header."),
};

/** The id of a rule on one of the claims of 6.5 to 6.8. */
type ClaimId = `${typeof SPEC}/6.${5 | 6 | 7 | 8}.${string}`;
export type GpId = `${typeof SPEC}/${keyof typeof RULES}` | ClaimId;
export type Id = GpId | EatId;

const claimRules = ALL_DEFINITIONS.map(({ id, name, says }): [string, Rule] => [
  id.slice(SPEC.length + 1),
  name === "gp_se_ssd_recognition_data"
    ? may(SERVICE, `${name} is ${says}.`, { untestable: "The text gives it no type." })
    : must(REQUEST_CLAIMS.includes(name) ? CLIENT : SERVICE, `${name} is ${says}.`),
]);

const gpRequirements = catalogue(SPEC, { ...RULES, ...Object.fromEntries(claimRules) }) as Catalogue<GpId>;

/** With EAT's rules, and those that EAT borrows. */
export const requirements: Catalogue<Id> = combine(gpRequirements, eatRequirements);
