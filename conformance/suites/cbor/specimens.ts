import { fromHex } from "../../../reference/common/bytes.ts";
import { odd } from "../../../reference/common/cbor/mod.ts";
import type { Specimen } from "../../engine/mod.ts";

const options = { extra: { encoding: "deterministic" } };
const broken = (name: string, breaks: string, hex: string): Specimen => ({
  name,
  breaks: `cbor/${breaks}`,
  make: () => ({ bytes: fromHex(hex), options }),
});

export const specimens: Specimen[] = [
  { name: "deterministic", make: () => ({ bytes: fromHex("a3 01 f93e00 20 c11a514b67b0 6161 82 40 f6"), options }) },
  { name: "indefinite-and-long", make: () => fromHex("9f 1801 7f 6161 ff ff") },
  broken("cut-short", "3/well-formed", "82 01"),
  broken("trailing-byte", "3/one-item", "01 00"),
  broken("repeated-key", "5.3.1/unique-keys", "a2 0100 0100"),
  broken("bad-utf8", "5.3.1/utf8", "61 ff"),
  broken("too-deep", "10/limits", odd.nested(100).bytes.toHex()),
  broken("time-as-text", "5.3.2/tag-content", "c1 60"),
  broken("long-head", "4.1/shortest", "1801"),
  broken("indefinite", "4.2.1/definite", "9f ff"),
  broken("unsorted", "4.2.1/sorted", "a2 0200 0100"),
];
