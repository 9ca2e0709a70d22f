/** The keys of a service or a client, for the simulator, the tests and the specimens. */
import { utf8 } from "../../../reference/common/bytes.ts";
import { generateKey, type Key, publicKey, symmetricKey, toJwk } from "../../../reference/common/crypto/mod.ts";
import type { Random } from "../../../reference/common/random.ts";

/** A service's keys. */
export interface Keyring {
  sign: Key;
  mac: Key;
  encrypt: Key;
  random: Random;
}

/** `owner` goes into the key ids. */
export function makeKeyring(random: Random, owner: string): Keyring {
  return {
    sign: { ...generateKey("P-256", random), kid: utf8(`${owner} signing`) },
    mac: { ...symmetricKey(random.bytes(32)), kid: utf8(`${owner} MAC`) },
    encrypt: { ...symmetricKey(random.bytes(32)), kid: utf8(`${owner} encryption`) },
    random,
  };
}

/** The keys that open what the keyring endorses. */
export function openingKeys({ sign, mac, encrypt }: Keyring): Key[] {
  return [sign.type === "symmetric" ? sign : publicKey(sign), mac, encrypt];
}

export function keyFile(...keys: Key[]): Uint8Array {
  return utf8(JSON.stringify({ keys: keys.map(toJwk) }));
}
