import { catalogue, type IdOf, may, must, should } from "../common/catalogue.ts";

const ENCODER = ["encoder"];

/** Revision 5 has no section numbers, so each rule stands under its heading. */
export const requirements = catalogue("weave-tlv", {
  "elements/one-top-level": must(ENCODER, "An encoding is exactly one element, which may be a container."),
  "profile-specific-tags/allocation": must(ENCODER, "A profile's tags are those that its vendor has defined.", {
    untestable: "Any vendor and profile number is well formed; only the owner's registry tells who defined it.",
  }),
  "context-specific-tags/not-outermost": must(ENCODER, "The outermost element has no context tag."),
  "canonical-ordering/order": must(
    ENCODER,
    "In canonical form, context tags come first by number, then profile tags by vendor, profile and number.",
  ),
  "structures/tagged": must(ENCODER, "Every member of a structure has a tag."),
  "structures/unique": must(ENCODER, "No two members of a structure have the same tag, in whichever form."),
  "arrays/anonymous": must(ENCODER, "No member of an array has a tag."),
  "lists/any-tag": may(ENCODER, "A member of a list has any tag or none, and tags may repeat."),
  "element-encoding/complete": must(ENCODER, "The tag, length and value that a control byte announces all follow it."),
  "element-type/reserved": must(ENCODER, "The element types 0x19 to 0x1F are not used."),
  "fully-qualified-form/width": must(ENCODER, "A fully-qualified tag is 6 bytes long if its number is below 65536."),
  "implicit-form/width": must(ENCODER, "An implicit tag is 2 bytes long if its number is below 65536."),
  "common-profile-form/width": must(ENCODER, "A common-profile tag is 2 bytes long if its number is below 65536."),
  "length-encoding/bytes": must(ENCODER, "A string has as many bytes as its little-endian length field says."),
  "length-encoding/any-width": may(ENCODER, "A length field may be wider than its value needs."),
  "end-of-container/untagged": must(ENCODER, "The end of a container is the byte 0x18, with no tag control bits."),
  "end-of-container/inside": must(ENCODER, "An end-of-container element appears only where a container is open."),
  "integers/any-width": may(ENCODER, "An integer may be wider than its value needs."),
  "strings/utf8": must(ENCODER, "A text string is valid UTF-8."),
  "strings/no-terminator": should(ENCODER, "A text string does not end in a NUL."),
  "containers/closed": must(ENCODER, "Every container is closed, even where the input ends with it."),
  "floating-point/any-precision": may(ENCODER, "A floating-point number has single or double precision, at will."),
});

export type Id = IdOf<typeof requirements>;
