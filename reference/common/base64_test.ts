import assert from "node:assert/strict";
import { fromAnyBase64 } from "./bytes.ts";

Deno.test("base64 is read in either alphabet, and stray bits and spaces only where the digits need not be exact", () => {
  const read = (text) => [false, true].map((exactDigits) => fromAnyBase64(text, { exactDigits })?.toHex());
  for (const text of ["+/8=", "-_8", "+_8"]) assert.deepEqual(read(text), ["fbff", "fbff"]);
  for (const text of ["+/9=", "+/ 8="]) assert.deepEqual(read(text), ["fbff", undefined]);
  for (const text of ["A", "AA*A"]) assert.deepEqual(read(text), [undefined, undefined]);
});
