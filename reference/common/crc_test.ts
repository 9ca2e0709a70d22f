import assert from "node:assert/strict";
import { crc32 } from "node:zlib";
import * as fc from "fast-check";
import { utf8 } from "./bytes.ts";
import { crc, crc16Kermit, crc16X25 } from "./crc.ts";
import { quick } from "./test_support.ts";

Deno.test("CRCs give their catalogued check values", () => {
  const check = utf8("123456789");
  assert.equal(crc16X25(check), 0x906e);
  assert.equal(crc16Kermit(check), 0x2189);
  assert.equal(crc({ width: 8, polynomial: 7, init: 0, reflected: false, xorOut: 0 })(check), 0xf4);
  assert.equal(crc({ width: 16, polynomial: 0x1021, init: 0xffff, reflected: false, xorOut: 0 })(check), 0x29b1);
});

Deno.test("a 32-bit CRC agrees with zlib", async () => {
  const ours = crc({ width: 32, polynomial: 0x04c11db7, init: 0xffffffff, reflected: true, xorOut: 0xffffffff });
  await fc.assert(fc.property(fc.uint8Array(), (bytes) => ours(bytes) === crc32(bytes)), quick);
});
