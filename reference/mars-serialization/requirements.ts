import { type Catalogue, catalogue, combine, type IdOf, must, should } from "../common/catalogue.ts";

const [DEVICE, HOST, BOTH] = [["device"], ["host"], ["device", "host"]];

const serialization = {
  "3/cbor": must(BOTH, "A command or a response is exactly one well-formed CBOR item."),
  "3/deterministic": must(BOTH, "Every head is as short as it can be, and every length is definite."),
  "3/refuse-loose": should(DEVICE, "A command that is not one deterministically encoded item is refused."),
  "3.1.1/array": must(BOTH, "A command or a response is an array."),
  "3.1.1/count": must(BOTH, "The array has the items that its command calls for, no more and no fewer."),
  "3.1.2/unsigned": must(BOTH, "An integer is sent as an unsigned one."),
  "3.1.3/selection": must(HOST, "A register selection is an unsigned integer of at most 32 bits."),
  "3.1.4/bytes": must(BOTH, "An array of bytes is sent as a byte string."),
  "3.1.5/boolean": must(BOTH, "A truth value is sent as true or false."),
  "3.2/command-code": must(HOST, "A command begins with one of the 13 command codes."),
  "3.2/no-effect": must(DEVICE, "A command that fails a check has no effect."),
  "3.2/check-array": must(DEVICE, "Anything but an array is refused."),
  "3.2/check-code": must(DEVICE, "A command code that the device does not implement is refused."),
  "3.2/check-count": must(DEVICE, "A command with too many or too few parameters is refused."),
  "3.2/check-type": must(DEVICE, "A parameter of the wrong type is refused."),
  "3.2/check-length": must(DEVICE, "A byte string of a length that the profile lacks is refused with rc_value."),
  "3.2/check-range": must(DEVICE, "An index or a selection that names no implemented register is refused."),
  "3.2/register-code": should(DEVICE, "The code for a register that is not implemented is rc_reg."),
  "3.2/check-order": should(DEVICE, "An unknown command gets rc_command, whatever is wrong with its parameters."),
  "3.3/answer": must(DEVICE, "A command that passes the checks is carried out and answered with its outputs."),
  "3.3/response-code": must(DEVICE, "A response begins with one of the defined response codes."),
  "3.3/one-at-a-time": should(HOST, "Since a response names no command, a host awaits it before it sends again."),
  "3.3/heed-response": should(HOST, "A host does not take an error, or a response of the wrong form, for success."),
  "A/capabilities": must(DEVICE, "CapabilityGet answers the tags 1 to 11 with a number of at most 16 bits."),
  "A/unknown-tag": must(DEVICE, "CapabilityGet refuses any other tag with rc_value."),
  "A/output-size": must(DEVICE, "Digests, keys and signatures have the lengths that CapabilityGet gives."),
  "A/parameter-size": must(HOST, "Digests and signatures have the profile's lengths."),
  "A/parameter-range": must(HOST, "A register index fits in a byte, and a capability tag is from 1 to 11."),
};

/** The MARS Library's sections are named for its commands. */
const library = {
  "Sequence/digest": must(DEVICE, "A sequence gives the profile's hash of its input, however that is split."),
  "Sequence/open": must(DEVICE, "An update or a completion with no sequence open gets rc_seq."),
  "Sequence/interrupted": must(DEVICE, "Any other command ends an open sequence."),
  "PcrExtend/chain": must(DEVICE, "A PCR becomes the hash of its old value and the digest, and changes no other way."),
  "PcrExtend/sensor": must(DEVICE, "A sensor register cannot be extended."),
  "Derive/inputs": must(DEVICE, "A derived key depends on the selection, the selected registers and the context only."),
  "DpDerive/changes-keys": must(DEVICE, "A new derivation parent, even from an empty context, changes every key."),
  "DpDerive/nil-resets": must(DEVICE, "A nil context brings back the first derivation parent."),
  "Quote/snapshot": must(DEVICE, "A quote signs the snapshot of the selected registers and the nonce."),
  "Sign/restricted": must(DEVICE, "Quote uses the restricted key of a context, and Sign the unrestricted one."),
  "SignatureVerify/result": must(DEVICE, "Verification succeeds, with true only for the right digest and context."),
  "PublicRead/key": must(DEVICE, "A public key depends on its context and on whether it is restricted."),
  "Keys/derivation": must(DEVICE, "Keys and signatures follow from the primary seed as the profile says."),
  "SelfTest/failure-mode": must(DEVICE, "After a failed self-test, all but CapabilityGet gets rc_failure."),
};

export const serializationRequirements: Catalogue<`mars-serialization/${keyof typeof serialization}`> = catalogue(
  "mars-serialization",
  serialization,
);
export const libraryRequirements: Catalogue<`mars-library/${keyof typeof library}`> = catalogue(
  "mars-library",
  library,
);

export type Id = IdOf<typeof serializationRequirements> | IdOf<typeof libraryRequirements>;

/** The serialization's rules, and those that it borrows from the MARS Library. */
export const requirements: Catalogue<Id> = combine(serializationRequirements, libraryRequirements);
