import assert from "node:assert/strict";
import { bigEndian, concat, flip, toBigInt } from "../bytes.ts";
import { seededRandom } from "../random.ts";
import { withoutLibcrypto } from "./libcrypto_load.ts";
import * as c from "./mod.ts";

const random = seededRandom("libcrypto");
const ignore = c.cryptoBackEnd() !== "libcrypto";
const curves = Object.keys(c.EC_CURVES).filter((curve) => curve !== "FRP256v1");

function agreed(work) {
  const result = work();
  assert.deepEqual(result, withoutLibcrypto(work));
  return result;
}

Deno.test("both back ends give the same digests", { ignore }, () => {
  for (const name of Object.keys(c.HASH_LENGTHS)) {
    for (const data of [0, 1, 200].map((length) => random.bytes(length))) {
      agreed(() => [c.hash(name, data), c.hash(name, data.subarray(1), data)]);
      if (name !== "sm3") {
        agreed(() => [c.hmac(name, data, data), c.hmac(name, Uint8Array.of(1), data.subarray(1), data)]);
      }
    }
  }
});

Deno.test("both back ends give the same keys, secrets and signatures", { ignore }, () => {
  for (const curve of curves) {
    const { size, arithmetic } = c.EC_CURVES[curve];
    const order = arithmetic().Point.Fn.ORDER;
    const [key, peer] = [c.generateKey(curve, random), c.generateKey(curve, random)];
    for (const secret of [0n, 1n, order - 1n, order, toBigInt(key.d)]) {
      agreed(() => c.keyFromSecret(curve, bigEndian(secret, size)));
    }
    assert.ok(agreed(() => c.ecdh(key, peer)));
    assert.equal(agreed(() => c.ecdh(key, { ...peer, y: flip(peer.y) })), undefined);
    assert.equal(agreed(() => c.ecPublicKey(curve, peer.x, flip(peer.y))), undefined);
    for (const digest of [random.bytes(20), random.bytes(32), random.bytes(64), new Uint8Array(size).fill(255)]) {
      agreed(() => c.signDigest(key, digest));
    }
  }
});

Deno.test("both back ends give the same verdict on valid, malformed and edge-case signatures", { ignore }, () => {
  for (const curve of curves) {
    const { size, arithmetic } = c.EC_CURVES[curve];
    const order = arithmetic().Point.Fn.ORDER;
    const [key, data] = [c.generateKey(curve, random), random.bytes(9)];
    const scheme = c.SCHEMES[c.usualScheme(key)];
    const good = c.sign(key, scheme, data);
    const [r, s] = [good.subarray(0, size), good.subarray(size)].map(toBigInt);
    const pair = (r, s) => concat(bigEndian(r, size), bigEndian(s, size));
    const verdict = (signature, by = key, as = scheme) => agreed(() => c.verify(by, as, data, signature));
    assert.ok(verdict(good) && verdict(pair(r, order - s)));
    assert.ok(verdict(c.ecdsaToDer(good), key, { ...scheme, der: true }));
    const edges = [0n, order, order + 1n, -1n].flatMap((edge) => [pair(edge, s), pair(r, edge), pair(edge, edge)]);
    for (const bad of [...edges, pair(s, r), pair(r, s + order), flip(good), good.subarray(1), new Uint8Array(0)]) {
      assert.equal(verdict(bad), false);
    }
    assert.equal(verdict(good, { ...key, y: flip(key.y) }), false);
    assert.equal(verdict(good, { ...key, x: new Uint8Array(size), y: new Uint8Array(size) }), false);
  }
});

Deno.test("both back ends agree on RSA signatures", { ignore }, () => {
  for (const [key, scheme] of [[c.rsaTestKey(2048), c.SCHEMES.RS256], [c.rsaTestKey(3072), c.SCHEMES.RS384]]) {
    const data = random.bytes(9);
    const good = agreed(() => c.sign(key, scheme, data));
    const verdict = (signature) => agreed(() => c.verify(c.publicKey(key), scheme, data, signature));
    assert.ok(verdict(good));
    const numbers = [0n, 1n, toBigInt(key.n), toBigInt(key.n) - 1n, -1n].map((number) =>
      bigEndian(number, good.length)
    );
    for (
      const bad of [
        ...numbers,
        flip(good),
        good.subarray(1),
        c.sign(key, c.SCHEMES.RS512, data),
        c.sign(key, c.SCHEMES.PS256, data),
      ]
    ) {
      assert.equal(verdict(bad), false);
    }
  }
});

Deno.test("without the permission, or when asked to, the portable code is used", async () => {
  const script = `import { cryptoBackEnd } from "${
    import.meta.resolve("./libcrypto_load.ts")
  }"; console.log(cryptoBackEnd())`;
  for (const [flags, env] of [[[], {}], [["-A"], { ASSAY_CRYPTO: "portable" }]]) {
    const args = ["run", "--no-check", ...flags, `data:text/javascript,${encodeURIComponent(script)}`];
    const { stdout } = await new Deno.Command(Deno.execPath(), { args, env }).output();
    assert.equal(new TextDecoder().decode(stdout), "portable\n");
  }
});
