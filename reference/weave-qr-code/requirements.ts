import { catalogue, type IdOf, may, must, should } from "../common/catalogue.ts";

const LABEL = ["label"];

/** Revision 1 has no section numbers, so each rule stands under its heading. */
export const requirements = catalogue("weave-qr-code", {
  "information/optional": may(LABEL, "Any field may be left out."),
  "information/assigned": must(LABEL, "The vendor id is one that Google assigned, and the serial number is unique.", {
    untestable: "One label shows neither the registry nor the vendor's other labels.",
  }),
  "serial-number/printed": should(LABEL, "The serial number is the one that is printed on the product or its box.", {
    untestable: "The code does not show what else is printed.",
  }),
  "device-id/not-the-mac": must(LABEL, "A Weave device leaves out a Device Id that equals its 802.15.4 address."),
  "essid/exclusive": must(LABEL, "The ESSID and the ESSID suffix do not both appear."),
  "essid/device-specific": should(LABEL, "An ESSID or its suffix differs from one device to the next.", {
    untestable: "One label does not show what the labels of other devices hold.",
  }),
  "pairing-code/check-character": should(LABEL, "A pairing code ends in the check character that commissioners test."),
  "encoding/version": must(LABEL, "The string begins with the version character 1."),
  "encoding/one-field": must(LABEL, "At least one field follows the version."),
  "encoding/field": must(LABEL, "A field is a digit or capital letter, a colon, and a value that is not empty."),
  "encoding/terminator": must(LABEL, "Every field ends in a dollar sign, the last one too."),
  "encoding/alphabet": must(LABEL, "A value holds only digits, capital letters, spaces and the signs % * + . / : -"),
  "encoding/known-tag": should(LABEL, "Only the thirteen tags in the table are used."),
  "encoding/once": should(LABEL, "No tag appears twice."),
  "encoding/vendor": must(LABEL, "V is 1 to 4 hexadecimal digits, and not zero."),
  "encoding/product": must(LABEL, "P is 1 to 4 hexadecimal digits, and not zero."),
  "encoding/revision": must(LABEL, "R is 1 to 4 hexadecimal digits, and not zero."),
  "encoding/date": must(LABEL, "D is a real date from the year 2000 on, as YYMM or YYMMDD."),
  "encoding/serial-number": must(LABEL, "S has at most 32 characters."),
  "encoding/device-id": must(LABEL, "E is 16 hexadecimal digits."),
  "encoding/mac-802154": must(LABEL, "L is 16 hexadecimal digits."),
  "encoding/mac-wifi": must(LABEL, "W is 12 hexadecimal digits."),
  "encoding/essid": must(LABEL, "I has at most 32 characters."),
  "encoding/essid-suffix": must(LABEL, "H has at most 32 characters."),
  "encoding/pairing-code": must(LABEL, "C has at most 16 characters."),
  "encoding/pairing-major": must(LABEL, "J is 1 to 4 hexadecimal digits."),
  "encoding/pairing-minor": must(LABEL, "N is 1 to 4 hexadecimal digits."),
});

export type Id = IdOf<typeof requirements>;
