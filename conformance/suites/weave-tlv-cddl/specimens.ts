import { fromHex } from "../../../reference/common/bytes.ts";
import type { Id } from "../../../reference/weave-tlv-cddl/requirements.ts";
import type { Id as TlvId } from "../../../reference/weave-tlv/requirements.ts";
import type { Specimen } from "../../engine/mod.ts";

function specimen(name: string, breaks: Id | TlvId | undefined, hex: string, cborTags?: string): Specimen {
  return { name, breaks, make: () => ({ bytes: fromHex(hex), options: { extra: { cborTags } } }) };
}

export const specimens: Specimen[] = [
  specimen("every tag", undefined, "a4 c801 20 c602 f5 c703 fa3f800000 c983 010203 4101"),
  specimen("tagged list with a break", undefined, "c983 010203 d85f 9f c801 f6 02 ff"),
  specimen("other numbers", undefined, "a1 d903f0 01 6161", "X=1008"),
  specimen("embedded", undefined, "d903f2 42 1518", "W=1010"),
  specimen("cut short", "weave-tlv-cddl/overview/well-formed", "a1 c801"),
  specimen("not UTF-8", "weave-tlv-cddl/overview/well-formed", "61ff"),
  specimen("two values", "weave-tlv-cddl/overview/one-element", "01 02"),
  specimen("undefined", "weave-tlv-cddl/primitive-types/listed", "81 f7"),
  specimen("below -2^63", "weave-tlv-cddl/primitive-types/integer-range", "3b8000000000000000"),
  specimen("half precision", "weave-tlv-cddl/primitive-types/float-width", "f93c00"),
  specimen("chunked text", "weave-tlv-cddl/primitive-types/definite-strings", "7f 6161 ff"),
  specimen("context tag 256", "weave-tlv-cddl/tag-categories/context", "a1 c8190100 01"),
  specimen("negative common tag", "weave-tlv-cddl/tag-categories/common", "a1 c620 01"),
  specimen("implicit tag 2^32", "weave-tlv-cddl/tag-categories/implicit", "a1 c71b0000000100000000 01"),
  specimen("qualified tag of two numbers", "weave-tlv-cddl/tag-categories/qualified", "a1 c9820102 01"),
  specimen("a date", "weave-tlv-cddl/tag-categories/untagged-values", "a1 c801 c100"),
  specimen("plain key", "weave-tlv-cddl/container-types/structure", "a1 01 02"),
  specimen("list without tag S", "weave-tlv-cddl/container-types/array", "82 c801 02"),
  specimen("list that ends in a tag", "weave-tlv-cddl/container-types/list", "d85f 82 01 c801"),
  specimen("embedded text", "weave-tlv-cddl/embedding/tlv", "d903f2 6161", "W=1010"),
  specimen("repeated key", "weave-tlv/structures/unique", "a2 c601 01 c983000001 02"),
];
