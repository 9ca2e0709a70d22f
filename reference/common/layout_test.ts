import assert from "node:assert/strict";
import * as fc from "fast-check";
import { fromHex, hex } from "./bytes.ts";
import { bits, counted, Layout, optional, rest, secret, u16, u24, u64, u8 } from "./layout.ts";
import { quick } from "./test_support.ts";

const RECORD = new Layout({
  flags: bits(u16, { version: 4, addressed: 1, reserved: 11 }),
  address: optional(u64, ({ flags }) => flags.addressed),
  size: u24,
  key: secret(counted(u8, 2)),
  tail: rest(1),
}, "little");

Deno.test("a layout reads bit fields, optional fields and counted bytes, and hides a secret", () => {
  const bytes = fromHex("0128" + "0807060504030201" + "0c0b0a" + "01aabb" + "ff");
  const record = RECORD.decodeExactly(bytes);
  assert.deepEqual(record, {
    flags: { version: 2, addressed: true, reserved: 1 },
    address: 0x0102030405060708n,
    size: 0x0a0b0c,
    key: fromHex("aabb"),
    tail: fromHex("ff"),
  });
  assert.deepEqual(RECORD.fields(record, 100)[3], { name: "key", value: "(secret)", offset: 113, length: 3 });
  assert.equal(RECORD.misfit(bytes.subarray(0, 15)), 'its 15 bytes end inside "key"');
  assert.equal(new Layout({ size: u24 }).misfit(bytes), "14 bytes follow its last field");
});

Deno.test("a layout writes what it has read, and says where any other bytes end", async () => {
  let whole = 0;
  await fc.assert(
    fc.property(fc.uint8Array({ max: 15, maxLength: 40, size: "max" }), (bytes) => {
      const record = RECORD.decodeExactly(bytes);
      if (record && ++whole) assert.equal(hex(RECORD.encode(record)), hex(bytes));
      else assert.match(RECORD.misfit(bytes), /end inside/);
    }),
    quick,
  );
  assert.ok(whole > 0);
});
