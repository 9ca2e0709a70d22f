import assert from "node:assert/strict";
import * as fc from "fast-check";
import { memoryPair } from "../../transports/memory.ts";
import { concat, flip, hex, indexOf } from "../common/bytes.ts";
import { SimulatedClock } from "../common/clock.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { quick } from "../common/test_support.ts";
import { readCertificate } from "../common/x509/mod.ts";
import { serial, smbus } from "../mctp/binding.ts";
import { fragment } from "../mctp/packet.ts";
import { packetReader } from "./print.ts";
import { COMMANDS } from "./messages.ts";
import { registerValue, writeLog } from "./log.ts";
import { writeManifest } from "./manifest.ts";
import { encodeMessage } from "./header.ts";
import { attestComponent, bindingFor, cerberusVerifier, Host, requirements, Rot, RotPort, serveRot } from "./mod.ts";
import { fixedKey, testIdentity, testMeasurements } from "./pki.ts";

const environment = (clock = new SimulatedClock()) => ({
  clock,
  random: seededRandom("test"),
  rules: new Rules(requirements),
});
const anchors = [readCertificate(testIdentity().deviceId)];
const pmr0 = registerValue(testMeasurements(), 0);
const route = { destination: 0x0b, source: 0x0a, owner: true, tag: 1 };
const addresses = { to: 0x41, from: 0x10 };
const toDevice = (body: Uint8Array) => fragment({ ...route, body }).map((packet) => smbus.wrap(packet, addresses));
const fromDevice = (body: Uint8Array, binding = smbus) =>
  fragment({ destination: 0x0a, source: 0x0b, owner: false, tag: 1, body }).map((packet) =>
    binding.wrap(packet, { to: 0x10, from: 0x41 })
  );

function linkTo(rot: Rot) {
  const [near, far] = memoryPair("datagram");
  serveRot(far, new RotPort(rot, bindingFor(far.kind)));
  return near;
}

const payloads = fc.oneof(
  fc.uint8Array({ maxLength: 8, max: 3 }),
  fc.uint8Array({ minLength: 32, maxLength: 34, max: 1 }),
  fc.uint8Array({ maxLength: 400, size: "max" }),
);
const codes = fc.constantFrom(0x7f, ...Object.values(COMMANDS).map(({ code }) => code));
const bodies = fc.tuple(codes, payloads, fc.constantFrom(0, 0, 0, 0x20, 0x80)).map(([code, payload, flags]) =>
  encodeMessage({ code, payload }, flags)
);

Deno.test("cerberus: the command table is Table 7's", () => {
  const count = (need: string) => Object.values(COMMANDS).filter((command) => command.need === need).length;
  assert.deepEqual([count("R") + 1, count("M"), count("O")], [12, 12, 25]);
});

Deno.test("cerberus: whatever a layout decodes, it encodes to the same bytes", async () => {
  const layouts = Object.values(COMMANDS).flatMap((command) =>
    "response" in command ? [command.request, command.response] : [command.request]
  );
  let decoded = 0;
  await fc.assert(
    fc.property(payloads, (bytes) => {
      for (const layout of layouts) {
        const fitting = bytes.subarray(0, layout.read(bytes).end);
        const fields = layout.decodeExactly(fitting);
        if (fields && ++decoded) assert.equal(hex(layout.encode(fields)), hex(fitting));
      }
    }),
    quick,
  );
  assert.ok(decoded > quick.numRuns);
});

Deno.test("cerberus: the device answers any message, and goes on", async () => {
  const port = new RotPort(new Rot(environment(), { role: "platform" }), smbus);
  await fc.assert(
    fc.property(bodies, payloads, (body, noise) => {
      port.hear(concat([0x82], noise));
      port.rot.state.live.maxMessage = 4096;
      assert.ok(toDevice(body).flatMap((wire) => port.hear(wire)).length > 0);
    }),
    { ...quick, numRuns: 5 * quick.numRuns },
  );
});

Deno.test("cerberus: any exchange, and any file, gets a verdict and a decoding", async () => {
  const exchange = fc.tuple(codes, payloads, fc.option(bodies), payloads).map(([code, asked, other, answered]) => [
    ...toDevice(encodeMessage({ code, payload: asked })).map((bytes) => ({ dir: "to-device", bytes })),
    ...fromDevice(other ?? encodeMessage({ code, payload: answered })).map((bytes) => ({ dir: "from-device", bytes })),
  ]);
  const damaged = fc.tuple(
    fc.constantFrom(writeLog(testMeasurements()), testIdentity().deviceId, testIdentity().csr),
    fc.nat(),
    fc.integer({ min: 1, max: 255 }),
  )
    .map(([bytes, at, mask]) => flip(bytes, at % bytes.length, mask));
  const noise = fc.tuple(fc.constantFrom([], [0x7e, 1], [0x82, 0x0f], [0xcb], [0x30, 0x82]), payloads).map((parts) =>
    concat(...parts)
  );
  const artefacts = fc.oneof(
    fc.array(exchange, { maxLength: 12 }).map((list) => ({ bytes: new Uint8Array(0), transcript: list.flat() })),
    fc.oneof(damaged, noise).map((bytes) => ({ bytes })),
  );
  await fc.assert(
    fc.asyncProperty(artefacts, async (artefact) => {
      const { verdict, findings } = await cerberusVerifier.verify(artefact, { side: "both" });
      assert.equal(verdict === "fail", findings.some(({ level }) => level === "must"));
      JSON.stringify(await cerberusVerifier.inspect(artefact, {}));
    }),
    { ...quick, numRuns: 3 * quick.numRuns },
  );
});

Deno.test("cerberus: a message that never ends holds no more than the agreed size", async () => {
  const rot = new Rot(environment());
  const port = new RotPort(rot, smbus);
  const host = new Host(linkTo(rot), environment(), { anchors, measurements: [] });
  await host.negotiate(64, 512);
  let most = 0;
  for (let i = 0; i < 5000; i++) {
    const packet = {
      ...route,
      version: 1,
      som: i % 1000 === 0,
      eom: false,
      sequence: i % 4,
      payload: new Uint8Array(64),
    };
    port.hear(smbus.wrap(packet, addresses));
    most = Math.max(most, port.assembler.held);
  }
  assert.equal(most, 512);
});

Deno.test("cerberus: a host gives up on a response that never ends", async () => {
  const clock = new SimulatedClock();
  const [near, far] = memoryPair("datagram");
  let sent = 0;
  const drip = (): void => {
    const packet = {
      ...route,
      owner: false,
      version: 1,
      som: sent === 0,
      eom: false,
      sequence: sent++ % 4,
      payload: new Uint8Array(64),
    };
    far.write(smbus.wrap(packet, addresses));
    clock.after(100, drip);
  };
  drip();
  const host = new Host(near, environment(clock), { anchors, measurements: [] });
  await assert.rejects(clock.run(() => host.negotiate()), /does not answer/);
  assert.ok(sent < 4096 / 64 + 20);
});

Deno.test("cerberus: a platform RoT passes a component only once its CFM lists it", async () => {
  const platform = new Rot(environment(), { role: "platform" });
  const host = new Host(linkTo(platform), environment(), { anchors, measurements: [pmr0] });
  const attest = () => attestComponent(platform, linkTo(new Rot(environment(), { eid: 0x20 })), anchors);
  assert.equal(await attest(), false);
  await host.openSession();
  assert.ok(
    await host.upload("cfm", writeManifest("cfm", { id: 1, platform: "Test", content: pmr0 }, fixedKey("manifests"))),
  );
  assert.ok(await host.activate("cfm"));
  assert.equal(await attest(), true);
});

Deno.test("cerberus: an unsealed key is masked in every packet that holds it", () => {
  const key = seededRandom("key").bytes(100);
  const body = encodeMessage({ code: COMMANDS.unsealResult.code, payload: concat([0, 0, 0, 0, 100, 0], key) });
  for (const binding of [smbus, serial()]) {
    const read = packetReader();
    for (const wire of fromDevice(body, binding)) {
      const { text, secrets: [{ offset, length }] } = read("from-device", wire, binding);
      assert.equal(offset + length, wire.length);
      assert.equal(indexOf(key, wire.subarray(offset - 2, offset)), -1);
      assert.ok(!text.includes(hex(key.subarray(0, 4))));
    }
  }
});
