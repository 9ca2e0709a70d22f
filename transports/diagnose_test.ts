import assert from "node:assert/strict";
import { diagnose } from "./diagnose.ts";
import { listen, open } from "./open.ts";
import { tidyTest } from "./test_support.ts";

const windows = Deno.build.os === "windows";

async function fault(uri: string, text: RegExp) {
  const last = (await diagnose(uri)).at(-1)!;
  assert.equal(last.ok, false);
  assert.match(last.text, text);
}

async function sound(uri: string, text: RegExp) {
  const found = await diagnose(uri);
  assert.deepEqual(found.filter(({ ok }) => !ok), []);
  assert.match(found.map(({ text }) => text).join("\n"), text);
}

tidyTest("diagnose: a listening port, a vacant one, and a URI without a scheme", async () => {
  const listener = await listen("tcp://127.0.0.1:0");
  await sound(listener.uri, /accepts a connection/);
  await sound(listener.uri.replace("tcp", "http"), /accepts a connection/);
  await listener.close();
  await fault(listener.uri, /Nothing is listening/);
  await fault("/dev/ttyUSB0", /perhaps you mean serial:/);
});

tidyTest("diagnose: a serial port that is sound, busy, absent or at the wrong rate", async () => {
  const listener = await listen("pty:");
  const far = await listener.accept();
  await sound(`${listener.uri}?baud=9600`, /9600 baud, 8N1/);
  const holder = await open(listener.uri);
  await fault(listener.uri, /busy/);
  await holder.close();
  const garble = setInterval(() => far.write(Uint8Array.of(0, 0x80, 0xf8, 0xfe, 0, 0, 0xe0, 0x80)), 5);
  await fault(listener.uri, /rate is probably not 115200/);
  clearInterval(garble);
  await listener.close();
  await fault("serial:/dev/ttyAbsent", /does not exist/);
}, windows);

tidyTest("diagnose: a program that runs, and one that is absent", async () => {
  await sound("exec:cat", /keeps running/);
  await fault("exec:./absent-program", /does not exist/);
}, windows);
