/** PSA tokens verified a second, ES256, on one core. The two COSE libraries check the signature and no claim. */
import { join } from "node:path";
import { hex } from "../../../reference/common/bytes.ts";
import { type AsymmetricKey, cryptoBackEnd, publicKey, toJwk } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { makeToken, sampleDevice } from "../../../reference/psa-token/attester.ts";
import { verifyPsaToken } from "../../../reference/psa-token/mod.ts";
import { median, milliseconds } from "../../bench_support.ts";
import { goProgram, nodePackages, runProgram } from "../peers.ts";

const [ROUNDS, REPEAT] = [5, 10_000];
const device = sampleDevice(seededRandom("bench"));
const [key, nonce] = [publicKey(device.key as AsymmetricKey), new Uint8Array(64).fill(7)];
const token = makeToken(device, { nonce });
const stdin = JSON.stringify({ token: hex(token), keys: [toJwk(key)], repeat: REPEAT });

const AUTH0 = `
  const { Sign1 } = require("@auth0/cose");
  const { token, keys, repeat } = JSON.parse(require("node:fs").readFileSync(0));
  const [bytes, key] = [Buffer.from(token, "hex"), require("node:crypto").createPublicKey({ key: keys[0], format: "jwk" })];
  (async () => {
    const began = performance.now();
    for (let i = 0; i < repeat; i++) await Sign1.decode(bytes).verify(key);
    console.log(JSON.stringify({ milliseconds: performance.now() - began }));
  })();`;

const rateOf = async (words: string[], cwd?: string): Promise<number> =>
  1000 * REPEAT / JSON.parse((await runProgram(words, { stdin, cwd })).text).milliseconds;

const contenders: Record<string, () => Promise<number>> = {
  "openssl speed": async () =>
    Number(
      (await runProgram(["openssl", "speed", "-elapsed", "-seconds", "1", "ecdsap256"])).text.trim().split(/\s+/).at(
        -1,
      ),
    ),
  [`Assay (${cryptoBackEnd()})`]: async () =>
    1000 * REPEAT / await milliseconds(() => {
      for (let i = 0; i < REPEAT; i++) {
        if (verifyPsaToken(token, { key, nonce }).verdict !== "pass") throw new Error("The token is good.");
      }
    }),
  "go-cose": async () => rateOf([await goProgram(join(import.meta.dirname!, "go_cose"))]),
  "@auth0/cose": async () => rateOf(["node", "-e", AUTH0], await nodePackages("@auth0/cose@1.0.2")),
};

const rates = new Map<string, number[]>();
for (let round = 0; round < ROUNDS; round++) {
  for (const [name, measure] of Object.entries(contenders)) rates.getOrInsert(name, []).push(await measure());
}
const baseline = median(rates.get("openssl speed")!);
for (const [name, all] of rates) {
  console.log(`ES256, ${name}: ${median(all).toFixed(0)} a second, ${(100 * median(all) / baseline).toFixed(0)}%`);
}
