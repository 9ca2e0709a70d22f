import assert from "node:assert/strict";
import { open } from "../open.ts";
import { fails } from "../test_support.ts";
import { parseI2c } from "./settings.ts";

Deno.test("i2c: a URI gives the settings, and a wrong one says what to mend", () => {
  const { address, reply, mqueue } = parseI2c("i2c:/dev/i2c-3?address=0x41&reply=mqueue&host=0x12");
  assert.deepEqual([address, reply, mqueue], [0x41, "mqueue", "/sys/bus/i2c/devices/3-1012/slave-mqueue"]);
  assert.throws(() => parseI2c("i2c:/dev/i2c-1"), /needs the device's 7-bit address/);
  assert.throws(() => parseI2c("i2c:/dev/i2c-1?address=0x82"), /perhaps you mean 0x41/);
  assert.throws(() => parseI2c("i2c:/dev/i2c-1?address=3"), /reserves/);
  assert.throws(() => parseI2c("i2c:/dev/i2c-1?address=0x41&reply=poll&mqueue=/x"), /no use/);
});

Deno.test("i2c: the system's library tells an absent adapter from another file", {
  ignore: Deno.build.os !== "linux",
}, async () => {
  await fails(open("i2c:/dev/i2c-absent?address=0x41&read=4"), "not-found", /does not exist/);
  await fails(open("i2c:/dev/null?address=0x41&read=4"), "unsupported", /not an I2C adapter/);
  await fails(open("i2c:/dev/null?address=0x41"), "bad-uri", /read=BYTES/);
});
