/** A maker's CAs and one certified attestation key (7), for the simulator, the tests and the specimens. */
import { hex } from "../common/bytes.ts";
import { type Random, seededRandom } from "../common/random.ts";
import { wrongPaths } from "../common/x509/mod.ts";

export type Pki = ReturnType<typeof wrongPaths>;

export function makePki(random: Random): Pki {
  return wrongPaths({ random: seededRandom(hex(random.bytes(32))), name: "PSA" });
}
