import assert from "node:assert/strict";
import { withoutLibcrypto } from "../common/crypto/libcrypto_load.ts";
import { seededRandom } from "../common/random.ts";
import { agree, makeOffer } from "./key_exchange.ts";

Deno.test("both back ends make the same Diffie-Hellman shares and secrets", () => {
  for (const suite of ["DHKEXid14", "DHKEXid15"]) {
    const exchange = () => {
      const random = seededRandom(suite);
      const [owner, device] = ["owner", "device"].map((side) => makeOffer(suite, side, undefined, random));
      return [owner.share, device.share, agree(suite, "device", device, owner.share).shSe];
    };
    assert.deepEqual(exchange(), withoutLibcrypto(exchange));
  }
});
