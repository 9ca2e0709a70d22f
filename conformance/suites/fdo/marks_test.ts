import assert from "node:assert/strict";
import * as fc from "fast-check";
import { encodeCbor } from "../../../reference/common/cbor/mod.ts";
import { SimulatedClock } from "../../../reference/common/clock.ts";
import { generateKey } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { Rules } from "../../../reference/common/rules.ts";
import { quick } from "../../../reference/common/test_support.ts";
import * as fdo from "../../../reference/fdo/mod.ts";
import { register } from "../../../reference/fdo/owner.ts";
import { testDeviceCa } from "../../../reference/fdo/pki.ts";
import { recognise } from "../../artefacts.ts";
import { verify } from "../../mod.ts";
import { NO_RENDEZVOUS } from "./common/supply.ts";
import { resemblesMessages } from "./marks.ts";

/** The first plain body of each type, from DI to Done2, and an error. */
async function bodies() {
  const [seen, random] = [new Map(), seededRandom("bodies")];
  const alter = { plain: (bytes, { type }) => (seen.getOrInsert(type, bytes), bytes) };
  const environment = { clock: new SimulatedClock(), random, rules: new Rules(fdo.requirements), alter };
  const key = generateKey("P-256", random);
  const owner = new fdo.Owner(environment, { serviceInfo: () => [["example:active", true]] });
  const manufacturer = new fdo.Manufacturer(environment, {
    deviceCa: testDeviceCa(random),
    rendezvousInfo: NO_RENDEZVOUS,
    keyFor: () => key,
    onVoucher: (voucher, maker) => owner.load(fdo.extendVoucher(voucher, maker, maker.publicKey), [key]),
  });
  const server = new fdo.FdoServer(environment, [manufacturer, new fdo.Rendezvous(environment), owner]);
  const exchange = (request) => Promise.resolve(server.handle(request));
  const device = new fdo.Device(environment, { key: generateKey("P-256", random) });
  const { guid } = (await device.initialise(exchange)).value;
  const addresses = [fdo.addressOf("http://owner.invalid")];
  await register(environment, exchange, owner.ownershipOf(guid), { addresses, waitSeconds: 60 });
  await device.transfer(exchange, await device.findOwner(exchange));
  await assert.rejects(device.findOwner(exchange));
  return seen;
}

Deno.test("a bare body whose shape is FDO's alone is judged as FDO, and no other is", async () => {
  const kinds = {};
  for (const [type, bytes] of await bodies()) {
    const { kind } = await recognise(bytes, { raw: true }).catch(() => ({ kind: "unknown" }));
    (kinds[kind] ??= []).push(type);
    if (kind !== "fdo") continue;
    const { findings, decoded } = await verify(bytes);
    assert.deepEqual([findings, decoded.type], [[], type === 31 ? 30 : type]);
  }
  assert.deepEqual(kinds.fdo, [10, 11, 22, 30, 31, 33, 60, 61, 63, 64, 65, 68, 69, 255]);
  assert.deepEqual(kinds.eat, [32]);
});

Deno.test("a bare body that breaks a rule of FDO fails, though it is sound CBOR", async () => {
  const zeros = (length) => new Uint8Array(length);
  const broken = [
    ["fdo/3.3.8/guid", [encodeCbor([101, zeros(8), [[[0]]], "a model", [10, 1, zeros(91)], null])]],
    ["fdo/3.5.2/empty-info", [zeros(16), [-7, zeros(1)]]],
    ["fdo/3.6/suite", [0, zeros(16), zeros(16), "ECDH521", 1, [-7, zeros(0)]]],
    ["fdo/5.1.1/timestamp", [101, 60, "No.", 1767225600, 1]],
  ];
  for (const [id, body] of broken) {
    const { kind, verdict, findings } = await verify(encodeCbor(body));
    assert.deepEqual([kind, verdict, findings[0].requirement], ["fdo", "fail", id]);
  }
});

Deno.test("the look at a damaged body never throws", async () => {
  const sound = fc.constantFrom(...(await bodies()).values());
  await fc.assert(
    fc.property(sound, fc.nat(), fc.nat(255), (bytes, at, byte) => {
      assert.ok([0, 3].includes(resemblesMessages({ bytes: bytes.with(at % Math.min(40, bytes.length), byte) })));
    }),
    quick,
  );
});
