/** Forms that the text allows or that implementations write, and that the reference endpoints never send. */
import assert from "node:assert/strict";
import { concat } from "../common/bytes.ts";
import { encodeCbor, itemOf } from "../common/cbor/mod.ts";
import { generateKey, sameKey } from "../common/crypto/mod.ts";
import { seededRandom } from "../common/random.ts";
import { Rules } from "../common/rules.ts";
import { agree, judgeShare, makeOffer } from "./key_exchange.ts";
import { keyOf } from "./keys.ts";
import { testHolder } from "./pki.ts";
import { directivesOf, judgeRendezvousInfo, ownerUris } from "./rendezvous_info.ts";
import { requirements } from "./requirements.ts";
import { decode, OwnerAddresses, PublicKeyFields, RendezvousInfo } from "./types.ts";
import { fdoVerifier } from "./verify.ts";

const random = seededRandom("leniency");

Deno.test("a rendezvous variable without an argument may have no value", () => {
  const rules = new Rules(requirements);
  const info = decode(RendezvousInfo, encodeCbor([[[0], [14], [5, encodeCbor("owner.invalid")]]]), rules);
  judgeRendezvousInfo(info, rules, "");
  assert.deepEqual([directivesOf(info), rules.findings], [[{ devOnly: true, bypass: true, dns: "owner.invalid" }], []]);
});

Deno.test("an owner's address without a port has that of its protocol", () => {
  const addresses = OwnerAddresses.parse(encodeCbor([[null, "a.invalid", null, 3], [null, "b.invalid", null, 5]]));
  assert.deepEqual(ownerUris(addresses), ["http://a.invalid:80", "https://b.invalid:443"]);
});

Deno.test("an x5chain of one certificate may be a bare byte string", () => {
  const { key, publicKey: { value } } = testHolder("P-256", "X5CHAIN", random, "a");
  assert.ok(sameKey(keyOf(PublicKeyFields.prepare({ ...value, body: itemOf(value.body.value[0].value) })), key));
});

Deno.test("a Diffie-Hellman value may have a sign byte", () => {
  const [rules, key] = [new Rules(requirements), generateKey("P-256", random)];
  const [owner, device] = ["owner", "device"].map((side) => makeOffer("DHKEXid14", side, key, random));
  const signed = concat([0], device.share);
  judgeShare("DHKEXid14", "device", signed, rules);
  assert.deepEqual(rules.findings, []);
  assert.deepEqual(agree("DHKEXid14", "owner", owner, signed), agree("DHKEXid14", "device", device, owner.share));
});

Deno.test("an error may have null for its time and its correlation id", async () => {
  assert.equal((await fdoVerifier.verify({ bytes: encodeCbor([101, 61, "No.", null, null]) }, {})).verdict, "pass");
});
