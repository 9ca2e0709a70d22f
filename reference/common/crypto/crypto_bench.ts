import { seededRandom } from "../random.ts";
import { withoutLibcrypto } from "./libcrypto_load.ts";
import * as c from "./mod.ts";

const random = seededRandom("bench");
const data = random.bytes(300);

for (const curve of ["P-256", "P-384", "brainpoolP256r1"] as const) {
  const [key, peer] = [c.generateKey(curve, random), c.generateKey(curve, random)];
  const scheme = c.SCHEMES[c.usualScheme(key)];
  const signature = c.sign(key, scheme, data);
  const operations: Record<string, () => unknown> = {
    verify: () => c.verify(key, scheme, data, signature),
    sign: () => c.sign(key, scheme, data),
    ECDH: () => c.ecdh(key, peer),
  };
  for (const [name, work] of Object.entries(operations)) {
    const group = `${curve} ${name}`;
    Deno.bench("libcrypto", { group, ignore: c.cryptoBackEnd() !== "libcrypto" }, () => void work());
    Deno.bench("portable", { group, baseline: true }, () => void withoutLibcrypto(work));
  }
}
