import { utf8 } from "../../../reference/common/bytes.ts";
import { drawPng } from "../../../reference/weave-qr-code/image.ts";
import { withCheckCharacter } from "../../../reference/weave-qr-code/pairing_code.ts";
import type { Id } from "../../../reference/weave-qr-code/requirements.ts";
import type { Specimen } from "../../engine/mod.ts";

const CODE = withCheckCharacter("A55AY");
const EUI = "0200000000000001";
const LONG = "A".repeat(33);

const BROKEN: [name: string, breaks: Id, text: string][] = [
  ["device id equal to the address", "weave-qr-code/device-id/not-the-mac", `1E:${EUI}$L:${EUI}$`],
  ["ESSID with suffix", "weave-qr-code/essid/exclusive", "1I:LAMP$H:0001$"],
  ["swapped characters", "weave-qr-code/pairing-code/check-character", `1C:5A${CODE.slice(2)}$`],
  ["version 2", "weave-qr-code/encoding/version", "2V:1$"],
  ["no field", "weave-qr-code/encoding/one-field", "1"],
  ["no colon", "weave-qr-code/encoding/field", "1V=1$"],
  ["empty value", "weave-qr-code/encoding/field", "1S:$"],
  ["no last dollar", "weave-qr-code/encoding/terminator", "1V:1$P:1"],
  ["lower case", "weave-qr-code/encoding/alphabet", "1S:abc$"],
  ["unknown tag", "weave-qr-code/encoding/known-tag", "1Z:1$"],
  ["repeated tag", "weave-qr-code/encoding/once", "1V:1$V:2$"],
  ["vendor of five digits", "weave-qr-code/encoding/vendor", "1V:12345$"],
  ["product zero", "weave-qr-code/encoding/product", "1P:00$"],
  ["revision G", "weave-qr-code/encoding/revision", "1R:G$"],
  ["29 February 2023", "weave-qr-code/encoding/date", "1D:230229$"],
  ["month 13", "weave-qr-code/encoding/date", "1D:2313$"],
  ["long serial number", "weave-qr-code/encoding/serial-number", `1S:${LONG}$`],
  ["short device id", "weave-qr-code/encoding/device-id", "1E:1$"],
  ["short 802.15.4 address", "weave-qr-code/encoding/mac-802154", "1L:020000000001$"],
  ["long Wi-Fi address", "weave-qr-code/encoding/mac-wifi", `1W:${EUI}$`],
  ["long ESSID", "weave-qr-code/encoding/essid", `1I:${LONG}$`],
  ["long suffix", "weave-qr-code/encoding/essid-suffix", `1H:${LONG}$`],
  ["long pairing code", "weave-qr-code/encoding/pairing-code", `1C:${"A".repeat(17)}$`],
  ["major version 10000", "weave-qr-code/encoding/pairing-major", "1J:10000$"],
  ["negative minor version", "weave-qr-code/encoding/pairing-minor", "1N:-1$"],
];

export const specimens: Specimen<Id>[] = [
  {
    name: "twelve fields",
    make: () =>
      utf8(`1V:FFF1$P:1$R:2$D:240229$S:A: 1$E:0200000000000002$L:${EUI}$W:020000000001$I:LAMP-1$C:${CODE}$J:0$N:0$`),
  },
  { name: "picture", make: () => drawPng("1H:0001$D:2402$") },
  ...BROKEN.map(([name, breaks, text]) => ({ name, breaks, make: () => utf8(text) })),
];
