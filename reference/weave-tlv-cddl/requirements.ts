import { catalogue, type IdOf, may, must } from "../common/catalogue.ts";

const TRANSLATOR = ["translator"];

/** Revision 0.3 has no section numbers and no key words: its tables and its preamble are the rules. */
export const requirements = catalogue("weave-tlv-cddl", {
  "overview/well-formed": must(TRANSLATOR, "A translation is well-formed CBOR whose text is UTF-8."),
  "overview/one-element": must(TRANSLATOR, "A translation is one value, or one tag followed by one value."),
  "primitive-types/listed": must(TRANSLATOR, "A primitive is an integer, a boolean, a float, a string or null."),
  "primitive-types/integer-range": must(TRANSLATOR, "An integer fits 64 bits, signed or unsigned."),
  "primitive-types/float-width": must(TRANSLATOR, "A floating-point number has 32 or 64 bits."),
  "primitive-types/definite-strings": must(TRANSLATOR, "Text and byte strings have a definite length."),
  "tag-categories/context": must(TRANSLATOR, "Tag X holds an unsigned number of one byte."),
  "tag-categories/common": must(TRANSLATOR, "Tag C holds an unsigned number of up to four bytes."),
  "tag-categories/implicit": must(TRANSLATOR, "Tag I holds an unsigned number of up to four bytes."),
  "tag-categories/qualified": must(
    TRANSLATOR,
    "Tag Q holds an array of a 16-bit vendor and profile, and a 32-bit number.",
  ),
  "tag-categories/untagged-values": must(TRANSLATOR, "A value carries no CBOR tag, other than S on a list."),
  "container-types/structure": must(TRANSLATOR, "A structure is a map whose every key is a translated tag."),
  "container-types/array": must(TRANSLATOR, "An array holds values and no translated tags."),
  "container-types/list": must(
    TRANSLATOR,
    "A list is tag S on an array, in which a value follows each translated tag.",
  ),
  "container-types/indefinite": may(TRANSLATOR, "A container has a definite length, or ends in a break."),
  "embedding/tlv": must(TRANSLATOR, "Tag W holds a byte string, which is encoded in Weave TLV."),
});

export type Id = IdOf<typeof requirements>;
