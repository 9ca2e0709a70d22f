/** Judging a token, without its signature, against cbor-x's bare decode of the same three layers. */
import { Decoder } from "cbor-x";
import { concat, fromHex } from "../common/bytes.ts";
import { seededRandom } from "../common/random.ts";
import { makeToken, sampleDevice } from "./attester.ts";
import { verifyPsaToken } from "./mod.ts";

const device = sampleDevice(seededRandom("bench"));
const nonce = new Uint8Array(64).fill(7);
const token = makeToken(device, { nonce });
const decoder = new Decoder({ mapsAsObjects: false, useRecords: false });

Deno.bench("cbor-x: envelope, headers and claims", { group: "token", baseline: true }, () => {
  const [headers, , claims] = decoder.decode(token).value;
  decoder.decode(headers);
  decoder.decode(claims);
});

Deno.bench("Assay: decode and judge", { group: "token" }, () => {
  if (verifyPsaToken(token, { nonce, signature: false }).verdict !== "pass") throw new Error("The token is good.");
});

Deno.bench("Assay: with the ES256 signature", () => {
  if (verifyPsaToken(token, { nonce, key: device.key }).verdict !== "pass") throw new Error("The token is good.");
});

const refused = {
  "a million nested arrays": concat(new Uint8Array(1_000_000).fill(0x81), [0]),
  "a declared length of 2^62": fromHex("5b4000000000000000"),
  "a declared count of 2^32": fromHex("9affffffff"),
};
for (const [name, bytes] of Object.entries(refused)) {
  Deno.bench(`Assay refuses ${name}`, () => {
    if (verifyPsaToken(bytes, { signature: false }).verdict !== "fail") throw new Error("The token is bad.");
  });
}
