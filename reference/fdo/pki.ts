/** Test identities: the holders of vouchers, and the authority that certifies devices. */
import { testKey } from "../common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import type { Random } from "../common/random.ts";
import { Identity } from "../common/x509/mod.ts";
import { type Holder, holderOf, KEY_KINDS, type KeyEncoding, type KeyKind } from "./keys.ts";

export function testHolder(kind: KeyKind, encoding: KeyEncoding, random: Random, rsaLabel: string): Holder {
  return holderOf(testKey(KEY_KINDS[kind].key, random, rsaLabel), { type: KEY_KINDS[kind].type, encoding });
}

export function testDeviceCa(random: Random): Identity {
  return Identity.root(testKey("P-256", random), { subject: `${SIMULATOR_NAME} device CA` });
}
