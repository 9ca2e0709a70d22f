import assert from "node:assert/strict";
import { concat, hex } from "../../../reference/common/bytes.ts";
import { answer } from "../../../reference/common/endpoint.ts";
import { i2cSteps } from "../../../transports/i2c/diagnose.ts";
import { I2C_ERRNO } from "../../../transports/i2c/errors.ts";
import { memoryPair } from "../../../transports/memory.ts";
import { open } from "../../../transports/open.ts";
import { fails, pause } from "../../../transports/test_support.ts";
import { BUS_NUMBER, BUS_PATH, EmulatedAdapter } from "./adapter.ts";
import { masteringDevice, polledDevice } from "./devices.ts";

/** Answers each write with its length, then its bytes backward. */
function mirror() {
  const [near, far] = memoryPair("datagram");
  answer(far, ({ bytes }) => ({ bytes: concat([bytes.length], bytes.toReversed()) }));
  return near;
}
const reply = { first: 4, length: (head: Uint8Array) => head[0] === 0xff ? undefined : 1 + head[0] };
const counting = (length: number) => Uint8Array.from({ length }, (_, i) => i);

const paths = {
  "polling, continued": ["", {}],
  "polling, restarted": ["", { restart: true }],
  "polling a device that refuses while idle": ["", { refuseWhenIdle: true }],
  "one long read": ["reply=long&delay=1", {}],
  "slave-mqueue": ["reply=mqueue", {}],
} as const;

for (const [name, [query, device]] of Object.entries(paths)) {
  Deno.test(`i2c: replies by ${name}`, async () => {
    await using adapter = await EmulatedAdapter.start();
    adapter.attach(
      0x41,
      query.includes("mqueue") ? masteringDevice(mirror(), adapter) : polledDevice(mirror(), device),
    );
    const rest = "restart" in device ? "restart" : "continue";
    const link = await open(adapter.uri(0x41, query), { i2c: { libc: adapter.library, reply: { ...reply, rest } } });
    for (const length of [1, 3, 4, 100]) {
      await assert.rejects(link.read(AbortSignal.timeout(10)), { name: "TimeoutError" });
      await link.write(counting(length));
      assert.equal(hex((await link.read()).bytes), hex(concat([length], counting(length).reverse())));
    }
    const pending = fails(link.read(), "closed");
    await Promise.all([link.close(), link.close(), pending]);
    await fails(link.write(counting(1)), "closed");
  });
}

Deno.test("i2c: a burst longer than the kernel's queue arrives whole, and stale packets do not", async () => {
  await using adapter = await EmulatedAdapter.start();
  adapter.writeToHost(Uint8Array.of(0xee));
  const link = await open(adapter.uri(0x41, "reply=mqueue"), { i2c: { libc: adapter.library, addressed: true } });
  for (let i = 0; i < 64; i++) {
    adapter.writeToHost(Uint8Array.of(i));
    await pause(2);
  }
  for (let i = 0; i < 64; i++) assert.deepEqual([...(await link.read()).bytes], [0x20, i]);
  await fails(link.write(Uint8Array.of(0x84, 1)), "bad-uri", /addressed to 0x42/);
  await link.close();
});

Deno.test("i2c: a register is read after a repeated start", async () => {
  await using adapter = await EmulatedAdapter.start();
  const readAfter = (written: Uint8Array) => written.length === 1 ? 3 : undefined;
  adapter.attach(0x41, polledDevice(mirror(), { readAfter }));
  const link = await open(adapter.uri(0x41), { i2c: { libc: adapter.library, readAfter } });
  await link.write(Uint8Array.of(0x33));
  assert.equal(hex((await link.read()).bytes), "0133ff");
  await link.close();
});

Deno.test("i2c: each fault of the bus has its own message, and a passing one is ridden out", async () => {
  await using adapter = await EmulatedAdapter.start();
  const link = await open(adapter.uri(0x41), { i2c: { libc: adapter.library, reply } });
  await fails(link.write(counting(2)), "unreachable", /No device acknowledges the address 0x41/);
  adapter.attach(0x41, polledDevice(mirror()));
  const messages = new Set();
  for (const [name, errno] of Object.entries(I2C_ERRNO)) {
    if (name === "ENOENT" || name === "ENOTTY") continue;
    adapter.lastingFault = errno;
    const error = await link.write(counting(2)).catch((error) => error);
    assert.doesNotMatch(error.message, /^A transfer on/, name);
    assert.ok(!messages.has(error.message), name);
    messages.add(error.message);
  }
  adapter.lastingFault = I2C_ERRNO.EAGAIN;
  await fails(link.write(counting(2)), "busy", /lost arbitration/);
  adapter.lastingFault = undefined;
  adapter.faults = [I2C_ERRNO.EAGAIN, I2C_ERRNO.EAGAIN, I2C_ERRNO.ENXIO];
  await link.write(counting(2));
  adapter.faults = [I2C_ERRNO.EBUSY];
  await fails(link.read(), "busy", /stuck/);
  assert.equal(hex((await link.read()).bytes), "020100");
  await fails(link.write(counting(8193)), "too-large");
  await link.close();
});

Deno.test("i2c: doctor's steps check the functions and the address", async () => {
  await using adapter = await EmulatedAdapter.start();
  const steps = (uri: string) => Array.fromAsync(i2cSteps(uri, adapter.library));
  adapter.attach(0x41, polledDevice(mirror()));
  assert.match((await steps(adapter.uri(0x41))).join("\n"), /plain I2C[^]*acknowledges the address 0x41/);
  await fails(steps(adapter.uri(0x42)), "unreachable", /i2cdetect -y 77/);
  await fails(steps(adapter.uri(0x41, "reply=mqueue&host=0x11")), "not-found", /slave-mqueue 0x1011/);
  adapter.owned.add(0x41);
  await fails(steps(adapter.uri(0x41)), "busy", /force=yes/);
  assert.equal((await steps(adapter.uri(0x41, "force=yes"))).length, 2);
  adapter.plain = false;
  await fails(steps(adapter.uri(0x42)), "unsupported", /only SMBus/);
});

Deno.test("i2c: i2ctransfer sees the same device, which checks the emulation", async () => {
  await using adapter = await EmulatedAdapter.start();
  adapter.attach(0x41, polledDevice(mirror(), { readAfter: () => 4 }));
  const i2ctransfer = async (...messages: string[]) => {
    const { stdout, stderr } = await new Deno.Command("i2ctransfer", {
      args: ["-y", String(BUS_NUMBER), ...messages],
      env: { LD_PRELOAD: adapter.library, PATH: `${Deno.env.get("PATH")}:/usr/sbin` },
    }).output();
    return new TextDecoder().decode(concat(stdout, stderr)).trim();
  };
  assert.equal(await i2ctransfer("w3@0x41", "1", "2", "3", "r5"), "0x03 0x03 0x02 0x01 0xff", BUS_PATH);
  assert.match(await i2ctransfer("w1@0x42", "1"), /No such device or address/);
});
