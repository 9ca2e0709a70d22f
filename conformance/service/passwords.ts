import { scrypt } from "node:crypto";
import { equal } from "../../reference/common/bytes.ts";
import { systemRandom } from "../../reference/common/random.ts";

/** One of the settings that OWASP gives as a minimum. They are stored with each hash, so they can be raised. */
const COST = { N: 2 ** 15, r: 8, p: 3 };

function derive(password: string, salt: Uint8Array, cost: typeof COST): Promise<Uint8Array> {
  return new Promise((resolve, reject) =>
    scrypt(
      password.normalize("NFKC"),
      salt,
      32,
      { ...cost, maxmem: 2 ** 28 },
      (error, key) => error ? reject(error) : resolve(key),
    )
  );
}

export async function hashPassword(password: string): Promise<string> {
  const salt = systemRandom.bytes(16);
  return ["scrypt", COST.N, COST.r, COST.p, salt.toHex(), (await derive(password, salt, COST)).toHex()].join("$");
}

/** Without a stored hash it does the same work, so that the time taken does not show which accounts exist. */
export async function passwordMatches(password: string, stored: string | undefined): Promise<boolean> {
  if (stored === undefined) return await hashPassword(password).then(() => false);
  const [, N, r, p, salt, key] = stored.split("$");
  const cost = { N: Number(N), r: Number(r), p: Number(p) };
  return equal(await derive(password, Uint8Array.fromHex(salt), cost), Uint8Array.fromHex(key));
}
