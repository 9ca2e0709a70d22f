import assert from "node:assert/strict";
import * as fc from "fast-check";
import { memoryPair } from "../../transports/memory.ts";
import { flip, hex } from "../common/bytes.ts";
import { SimulatedClock } from "../common/clock.ts";
import { generateKey } from "../common/crypto/mod.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { quick } from "../common/test_support.ts";
import { testHierarchy } from "../common/x509/mod.ts";
import { schemaOf } from "./messages.ts";
import * as fdo from "./mod.ts";
import { directivesOf, ownerUris, stepsFor } from "./rendezvous_info.ts";
import { SESSION_LIFETIME } from "./server.ts";
import { Outbox } from "./service_info.ts";
import { CIPHERS } from "./tunnel.ts";
import { Voucher } from "./voucher.ts";
import { fromLink, streamFramer, toLink } from "./wire.ts";

/** All three servers, and devices whose vouchers are with the owner. */
function world(ownerOptions) {
  const random = seededRandom("fdo");
  const environment = { clock: new SimulatedClock(), random, rules: new Rules(fdo.requirements) };
  const [key, owner] = [generateKey("P-256", random), new fdo.Owner(environment, ownerOptions)];
  const manufacturer = new fdo.Manufacturer(environment, {
    deviceCa: testHierarchy({ random }).root,
    rendezvousInfo: fdo.rendezvousInfo(fdo.directiveFor("http://rendezvous.invalid")),
    keyFor: () => key,
    onVoucher: (voucher, maker) => owner.load(fdo.extendVoucher(voucher, maker, maker.publicKey), [key]),
  });
  const server = new fdo.FdoServer(environment, [manufacturer, new fdo.Rendezvous(environment), owner]);
  const log = [];
  const exchange = (request) => {
    log.push(request, server.handle(request));
    return Promise.resolve(log.at(-1));
  };
  async function device(options) {
    const made = new fdo.Device(environment, { key: generateKey("P-256", random), ...options });
    await made.initialise(exchange);
    return made;
  }
  return { environment, owner, server, exchange, device, log };
}

Deno.test("a device finds its owner through the rendezvous server, over HTTP and over a stream", async () => {
  for (const kind of ["http", "stream"]) {
    const { environment, owner, server, device } = world();
    const visited = [];
    const connect = (uri) => {
      const [near, far] = memoryPair(kind);
      visited.push(uri);
      server.serve(far);
      return near;
    };
    const made = await device();
    const registration = { addresses: [fdo.addressOf("tls://[2001:db8::1]:9")], waitSeconds: 60 };
    assert.equal(
      await fdo.announce(environment, owner.ownershipOf(made.credential.guid), registration, { connect }),
      60,
    );
    assert.ok(await fdo.onboard(made, { connect }));
    assert.deepEqual(visited, [
      "http://rendezvous.invalid:80",
      "http://rendezvous.invalid:80",
      "tls://[2001:db8:0:0:0:0:0:1]:9",
    ]);
    assert.ok(owner.ownershipOf(made.credential.guid) && !made.credential.active);
    assert.deepEqual(environment.rules.findings, []);
  }
});

Deno.test("every cipher carries a file that takes several messages, within the size limit", async () => {
  const file = seededRandom("file").bytes(5000);
  const { device, exchange, log, environment } = world({
    serviceInfo: () => [["file:active", true], ["file:data", file]],
  });
  for (const cipher of Object.keys(CIPHERS)) {
    let got = "";
    await (await device({ cipher, modules: { file: (_, { value }) => void (got += hex(value)) } })).transfer(exchange);
    assert.equal(got, hex(file), cipher);
  }
  assert.ok(log.every(({ type, body }) => type !== 69 || body.length <= 1300));
  assert.deepEqual(environment.rules.findings, []);
});

Deno.test("an owner holds 200 interleaved sessions without mixing them", async () => {
  const { owner, server, device, exchange } = world({
    serviceInfo: ({ voucher }) => [["id:active", true], ["id:guid", voucher.header.value.guid]],
  });
  const told = new Map();
  const devices = [];
  for (let index = 0; index < 200; index++) {
    devices.push(await device({ modules: { id: (_, { value }) => void told.set(index, hex(value)) } }));
  }
  const guids = devices.map(({ credential }) => hex(credential.guid));
  let most = 0;
  await Promise.all(
    devices.map((one) => one.transfer((request) => (most = Math.max(most, server.sessionCount), exchange(request)))),
  );
  assert.equal(most, 200);
  assert.deepEqual(guids.map((_, index) => told.get(index)), guids);
  assert.ok(devices.every(({ credential }) => owner.ownershipOf(credential.guid)));
  assert.equal(server.sessionCount, 0);
});

Deno.test("an abandoned session expires, and its token gives error 1", async () => {
  const { environment: { clock }, server, device, exchange } = world();
  const slow = async (request) => {
    if (request.type === 64) {
      assert.equal(server.sessionCount, 1);
      await clock.sleep(SESSION_LIFETIME);
      assert.equal(server.sessionCount, 0);
    }
    return exchange(request);
  };
  const made = await device();
  await assert.rejects(clock.run(() => made.transfer(slow)), /answered with error 1,/);
});

Deno.test("an owner refuses EPID without a verifier, and for a voucher that certifies a key", async () => {
  const member = { type: "EPID10", id: new Uint8Array(4), prefix: new Uint8Array(16), sign: () => Uint8Array.of(1) };
  const epid = { eB: () => new Uint8Array(2), verifies: () => true };
  const onboarding = async (ownerOptions, key) => {
    const { environment, exchange, device } = world(ownerOptions);
    const { credential } = await device(key && { key });
    return await new fdo.Device(environment, { key: member, credential }).transfer(exchange);
  };
  await onboarding({ epid }, member);
  await assert.rejects(onboarding({}, member), /HelloDevice.*error 500/);
  await assert.rejects(onboarding({ epid }), /ProveDevice.*error 101/);
});

Deno.test("either side finishes a run of just its limit of round trips, and ends a longer one", async () => {
  // HelloDevice, one entry, ProveDevice, Ready, one ServiceInfo and Done.
  const run = async (ownerOptions, deviceOptions) => {
    const { exchange, device } = world(ownerOptions);
    return await (await device(deviceOptions)).transfer(exchange);
  };
  assert.equal((await run({ maxRoundTrips: 6 }, { maxRoundTrips: 6 })).count, 12);
  await assert.rejects(run({ maxRoundTrips: 5 }), /Done.*error 101/);
  await assert.rejects(run({}, { maxRoundTrips: 5 }), /not ended in 5 round trips/);
});

Deno.test("RendezvousInfo gives each party its own steps", () => {
  const directives = [
    { dns: "a.invalid", ip: Uint8Array.of(10, 0, 0, 1), devPort: 80, ownerPort: 8443 },
    { devOnly: true, bypass: true, dns: "b.invalid", protocol: "rest", delay: 5 },
    { ownerOnly: true, dns: "c.invalid/../#ca=x" },
  ];
  assert.deepEqual(directivesOf(fdo.rendezvousInfo(...directives)), directives);
  assert.deepEqual(stepsFor("device", directives), [
    { uris: ["http://a.invalid:80", "http://10.0.0.1:80"], bypass: false, delay: undefined },
    { uris: ["https://b.invalid:443", "http://b.invalid:80"], bypass: true, delay: 5 },
  ]);
  assert.deepEqual(stepsFor("owner", directives).map(({ uris }) => uris), [[
    "https://a.invalid:8443",
    "https://10.0.0.1:8443",
  ], []]);
  assert.deepEqual(ownerUris([fdo.addressOf("https://owner.invalid")]), ["https://owner.invalid:443"]);
});

Deno.test("an outbox never passes its limit, and loses nothing", async () => {
  await fc.assert(
    fc.property(
      fc.array(fc.uint8Array({ maxLength: 900, size: "max" }), { maxLength: 4 }),
      fc.integer({ min: 40, max: 600 }),
      (values, limit) => {
        const outbox = new Outbox();
        outbox.add(values.map((value) => ["a:b", value]));
        let length = 0;
        while (!outbox.empty) {
          const info = outbox.take(limit);
          assert.ok(schemaOf(69).encode({ more: true, done: false, info }).length <= limit);
          for (const { value } of info) length += value.length - (value[0] < 0x58 ? 1 : value[0] - 0x56);
        }
        return length === values.reduce((sum, value) => sum + value.length, 0);
      },
    ),
    quick,
  );
});

Deno.test("a stream message of any size survives framing", () => {
  for (let size = 1; size < 300; size++) {
    const envelope = { type: 68, version: 101, token: size % 2 ? undefined : "t", body: new Uint8Array(size) };
    const { bytes } = toLink("stream", "request", envelope);
    const rules = new Rules(fdo.requirements);
    assert.deepEqual([streamFramer(bytes), streamFramer(bytes.subarray(0, -1))], [bytes.length, 0]);
    assert.deepEqual([fromLink("request", { bytes }, rules), rules.findings], [envelope, []]);
  }
});

const damage = fc.tuple(fc.nat(), fc.nat(), fc.integer({ min: 1, max: 255 }));

Deno.test("any damage to a voucher fails it, and any bytes give a verdict", async () => {
  const { owner, device } = world();
  const bytes = Voucher.encode(owner.ownershipOf((await device()).credential.guid).voucher);
  assert.deepEqual(Voucher.encode(Voucher.parse(bytes)), bytes);
  const inputs = fc.oneof(damage.map(([, at, mask]) => flip(bytes, at % bytes.length, mask)), fc.uint8Array());
  await fc.assert(
    fc.property(inputs, (bytes) => {
      for (const verifier of [fdo.voucherVerifier, fdo.fdoVerifier]) {
        JSON.stringify([verifier.inspect({ bytes }, {}), verifier.verify({ bytes }, {})]);
      }
      return fdo.voucherVerifier.verify({ bytes }, {}).verdict === "fail";
    }),
    quick,
  );
});

Deno.test("a damaged transcript gives a verdict, and a damaged message never crashes a party", async () => {
  const { device, exchange, log } = world({ reuse: true });
  const made = await device();
  await made.transfer(exchange);
  const recorded = [...log];
  const spoilt = (envelope, at, mask) => ({ ...envelope, body: flip(envelope.body, at % envelope.body.length, mask) });
  await fc.assert(
    fc.asyncProperty(damage, fc.constantFrom("http", "stream"), async ([which, at, mask], kind) => {
      const transcript = recorded.map((envelope, index) => ({
        dir: index % 2 ? "to-device" : "from-device",
        ...toLink(
          kind,
          index % 2 ? "response" : "request",
          index === which % recorded.length ? spoilt(envelope, at, mask) : envelope,
        ),
      }));
      assert.notEqual(fdo.fdoVerifier.verify({ transcript }, { side: "both" }).verdict, "pass");
      const maybe = (envelope) => envelope.type === 60 + which % 12 ? spoilt(envelope, at, mask) : envelope;
      await assert.rejects(
        made.transfer(async (request) => maybe(await exchange(maybe(request)))),
        (error) => error instanceof fdo.RunFailure && !/server failed/.test(error.message),
      );
    }),
    { ...quick, numRuns: quick.numRuns / 2 },
  );
});
