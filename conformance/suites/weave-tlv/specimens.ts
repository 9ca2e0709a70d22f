import { fromHex } from "../../../reference/common/bytes.ts";
import type { Id } from "../../../reference/weave-tlv/requirements.ts";
import type { Specimen } from "../../engine/mod.ts";

type Extra = Record<string, string | boolean>;

function specimen(name: string, breaks: Id | undefined, hex: string, extra?: Extra): Specimen<Id> {
  return { name, breaks, make: () => ({ bytes: fromHex(hex), options: { extra } }) };
}

const CANONICAL = { canonical: true };

export const specimens: Specimen<Id>[] = [
  specimen("every primitive", undefined, "16 00ff 07ffffffffffffffff 08 09 0a0000803f 0c0161 1001ff 14 18"),
  specimen("over-wide integer and length", undefined, "16 030100000000000000 0f010000000000000061 18"),
  specimen("tags of a list", undefined, "17 3401 3401 14 54ffff 7400000100 f45a23170000000100 18"),
  specimen("canonical", undefined, "15 3401 34ff 540000 d4010002000900 d4020001000100 18", CANONICAL),
  specimen("empty", "weave-tlv/elements/one-top-level", ""),
  specimen("two elements", "weave-tlv/elements/one-top-level", "08 09"),
  specimen("outermost context tag", "weave-tlv/context-specific-tags/not-outermost", "24012a"),
  specimen("numbers out of order", "weave-tlv/canonical-ordering/order", "15 3402 3401 18", CANONICAL),
  specimen("sorted by profile", "weave-tlv/canonical-ordering/order", "15 d4020001000100 d4010002000100 18", CANONICAL),
  specimen("context tag last", "weave-tlv/canonical-ordering/order", "15 540000 3401 18", CANONICAL),
  specimen("sorted by number", "weave-tlv/canonical-ordering/order", "15 d4010002000100 d4010001000200 18", CANONICAL),
  specimen("anonymous field", "weave-tlv/structures/tagged", "15 14 18"),
  specimen("repeated tag", "weave-tlv/structures/unique", "15 3401 3401 18"),
  specimen("common tag in two forms", "weave-tlv/structures/unique", "15 540100 d4000000000100 18"),
  specimen("implicit tag in two forms", "weave-tlv/structures/unique", "15 940100 d45a2317000100 18", {
    implicitProfile: "235A0017",
  }),
  specimen("tag in an array", "weave-tlv/arrays/anonymous", "16 3401 18"),
  specimen("short integer", "weave-tlv/element-encoding/complete", "020100"),
  specimen("reserved type", "weave-tlv/element-type/reserved", "19"),
  specimen("wide qualified tag", "weave-tlv/fully-qualified-form/width", "f45a231700ffff0000"),
  specimen("wide implicit tag", "weave-tlv/implicit-form/width", "b4ffff0000"),
  specimen("wide common tag", "weave-tlv/common-profile-form/width", "7401000000"),
  specimen("length past 32 bits", "weave-tlv/length-encoding/bytes", "13 0100000001000000 61"),
  specimen("tagged end", "weave-tlv/end-of-container/untagged", "15 3801"),
  specimen("one end too many", "weave-tlv/end-of-container/inside", "15 18 18"),
  specimen("overlong UTF-8", "weave-tlv/strings/utf8", "0c02c080"),
  specimen("C string", "weave-tlv/strings/no-terminator", "0c026100"),
  specimen("open structure", "weave-tlv/containers/closed", "15 3401"),
];
