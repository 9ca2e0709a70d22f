import { deepEqual, equal } from "node:assert/strict";
import * as fc from "fast-check";
import { fromHex, hex, utf8 } from "../bytes.ts";
import { encodeCbor } from "../cbor/mod.ts";
import { DumpReader, MAX_DUMP_BYTES } from "./console.ts";

/** What is gathered from a dump of one byte a line, which more lines follow. */
const gathered = (bytes) => new DumpReader(() => true).addAll(utf8(`${hex(bytes)}0000`.replace(/../g, "$&\n")));

Deno.test("a dump ends just where its item does", () => {
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(fc.integer(), fc.double(), fc.string(), fc.uint8Array({ maxLength: 300, size: "max" })),
      fc.array(tie("value")),
      fc.array(fc.tuple(fc.integer(), tie("value"))).map((entries) => new Map(entries)),
    ),
  }));
  fc.assert(fc.property(value.map((one) => encodeCbor(one)), (bytes) => deepEqual(gathered(bytes), bytes)), {
    seed: 1,
  });
  for (const item of ["9fff", "829f01bf0102ffff03", "5f41014102ff", "d28440a04040", "d9ea61a0", "81d83dd280"]) {
    equal(hex(gathered(fromHex(item))), item);
  }
});

Deno.test("a dump is given up where no more bytes could mend it", () => {
  for (const item of ["82ff", "821c", "821f", "82df", "825affffffff"]) equal(hex(gathered(fromHex(item))), item);
});

Deno.test("a dump of one endless array is given up at the limit", () => {
  equal(gathered(new Uint8Array(MAX_DUMP_BYTES + 9).with(0, 0x9f)).length, MAX_DUMP_BYTES);
});
