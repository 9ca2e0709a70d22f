/** `assay run cerberus.rot --target i2c:…`, as a user runs it, through the real FFI code and an emulated adapter. */
import assert from "node:assert/strict";
import { blockReadLength } from "../../../reference/cerberus-challenge/legacy.ts";
import { I2C_ERRNO } from "../../../transports/i2c/errors.ts";
import { open } from "../../../transports/open.ts";
import { assay, startAssay, tempFolder } from "../../test_support.ts";
import { BUS_NUMBER, EmulatedAdapter } from "../i2c/adapter.ts";
import { masteringDevice, polledDevice } from "../i2c/devices.ts";
import { runProgram } from "../peers.ts";

const ADDRESS = 0x41;

/** The simulator on the emulated bus, and the profile that tests it. */
async function bench(mastering: boolean) {
  await using stack = new AsyncDisposableStack();
  const profile = stack.use(tempFolder()).file("device.toml");
  const simulator = stack.use(
    await startAssay(["simulate", "cerberus.rot", "--listen", "udp://127.0.0.1:0", "--write-device", profile]),
  );
  const adapter = stack.use(await EmulatedAdapter.start());
  const link = stack.adopt(await open(simulator.uri), (link) => link.close());
  const options = { addressedAs: ADDRESS, readAfter: blockReadLength };
  adapter.attach(ADDRESS, mastering ? masteringDevice(link, adapter, options) : polledDevice(link, options));
  const run = async (query: string, ...more: string[]) => {
    const args = ["run", "cerberus.rot", "--target", adapter.uri(ADDRESS, query), "--json", ...more];
    const { code, stdout, stderr } = await assay(args, { env: adapter.env });
    assert.ok(stdout, stderr);
    const tests: { id: string; verdict: string; message: string }[] = JSON.parse(stdout).tests;
    return { code, tests, text: tests.map(({ message }) => message).join("\n") };
  };
  const held = stack.move();
  return { adapter, profile, run, [Symbol.asyncDispose]: () => held.disposeAsync() };
}

for (const query of ["reply=poll", "reply=long&delay=2", "reply=mqueue"]) {
  Deno.test(`cerberus.rot passes over i2c: with ${query}`, async () => {
    await using device = await bench(query.includes("mqueue"));
    const { code, tests } = await device.run(query, "--device", device.profile);
    const wrong = tests.filter(({ verdict, message }) =>
      !["pass", "not-applicable"].includes(verdict) && !message.includes("--destructive")
    );
    assert.deepEqual([code, wrong], [0, []]);
    for (const id of ["challenge/signature", "sessions/sync", "damage/overflow", "legacy/measurement"]) {
      assert.equal(tests.find((test) => test.id === `cerberus.rot/${id}`)?.verdict, "pass", id);
    }
  });
}

Deno.test("cerberus.rot names a missing acknowledge, lost arbitration and a stuck bus, and blames no device", async () => {
  await using device = await bench(false);
  const faults = [[I2C_ERRNO.ENXIO, /No device acknowledges/], [I2C_ERRNO.EAGAIN, /lost arbitration/], [
    I2C_ERRNO.EBUSY,
    /is stuck/,
  ]] as const;
  for (const [errno, said] of faults) {
    device.adapter.lastingFault = errno;
    const { code, text } = await device.run("");
    assert.equal(code, 3);
    assert.match(text, said);
  }
  device.adapter.lastingFault = undefined;
  device.adapter.faults = Array.from({ length: 60 }, (_, index) => index % 3 === 0 ? I2C_ERRNO.EAGAIN : 0);
  assert.equal((await device.run("", "--only", "challenge/signature")).code, 0);
});

Deno.test("i2ctransfer gets the device id from the same emulated root of trust", async () => {
  await using device = await bench(false);
  const i2ctransfer = async (...words: string[]) => {
    const env = { LD_PRELOAD: device.adapter.library, PATH: `${Deno.env.get("PATH")}:/usr/sbin` };
    return (await runProgram(["i2ctransfer", "-y", String(BUS_NUMBER), ...words], { env })).text.replaceAll(
      /0x|\s/g,
      "",
    );
  };
  await i2ctransfer("w13@0x41", ..."0f0a21010b0ac87e1414000380".match(/../g)!.map((byte) => `0x${byte}`));
  let reply = "ff";
  for (let tries = 0; tries < 100 && reply.startsWith("ff"); tries++) reply = await i2ctransfer("r21@0x41");
  assert.match(reply, /^0f1283010a0bc07e14140003ffff0100ffff0200..$/);
});
