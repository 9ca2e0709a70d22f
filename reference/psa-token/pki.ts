/** A maker's CAs and one certified attestation key (7), for the simulator, the tests and the specimens. */
import { hex } from "../common/bytes.ts";
import { type Random, seededRandom } from "../common/random.ts";
import { type HierarchyOptions, type Identity, testHierarchy, wrongPaths } from "../common/x509/mod.ts";

export type Pki = ReturnType<typeof wrongPaths> & { intermediate: Identity };

export function makePki(random: Random): Pki {
  // One seed gives both calls the same hierarchy.
  const seed = hex(random.bytes(32));
  const options = (): HierarchyOptions => ({ random: seededRandom(seed), name: "PSA" });
  return { ...wrongPaths(options()), intermediate: testHierarchy(options()).intermediate };
}
