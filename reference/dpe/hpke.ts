/** Single-shot HPKE (RFC 9180) with DHKEM(X25519, HKDF-SHA256), HKDF-SHA256 and AES-GCM. */
import { bigEndian, concat, utf8 } from "../common/bytes.ts";
import { aesGcm, ecdh, generateKey, hkdfExpand, hmac, keyFromPoint, type OkpKey } from "../common/crypto/mod.ts";
import type { Random } from "../common/random.ts";

const NONE = new Uint8Array(0);
const KEM = concat(utf8("HPKE-v1KEM"), [0, 0x20]);
const ENC_BYTES = 32;

export interface HpkeOptions {
  /** Selects the PSK mode. The sample profile gives it an empty id, which RFC 9180 would refuse. */
  psk?: Uint8Array;
  pskId?: Uint8Array;
  info?: Uint8Array;
  aad?: Uint8Array;
  /** AES-256 when absent. */
  keyBytes?: 16 | 32;
}

function extract(version: Uint8Array, salt: Uint8Array, label: string, material: Uint8Array): Uint8Array {
  return hmac("sha256", salt.length ? salt : new Uint8Array(32), version, utf8(label), material);
}

function expand(version: Uint8Array, key: Uint8Array, label: string, info: Uint8Array, length: number): Uint8Array {
  return hkdfExpand("sha256", key, concat(bigEndian(length, 2), version, utf8(label), info), length);
}

/** The key and the nonce. */
function schedule(agreed: Uint8Array, keys: Uint8Array, options: HpkeOptions): [Uint8Array, Uint8Array] {
  const { psk, pskId = NONE, info = NONE, keyBytes = 32 } = options;
  const shared = expand(KEM, extract(KEM, NONE, "eae_prk", agreed), "shared_secret", keys, 32);
  const suite = concat(utf8("HPKE-v1HPKE"), [0, 0x20, 0, 1, 0, keyBytes / 16]);
  const hashes = [extract(suite, NONE, "psk_id_hash", pskId), extract(suite, NONE, "info_hash", info)];
  const context = concat([psk ? 1 : 0], ...hashes);
  const secret = extract(suite, shared, "secret", psk ?? NONE);
  return [expand(suite, secret, "key", context, keyBytes), expand(suite, secret, "base_nonce", context, 12)];
}

/** The encapsulated key, then the ciphertext. Undefined where the recipient's key is of no use. */
export function hpkeSeal(
  to: OkpKey,
  data: Uint8Array,
  random: Random,
  options: HpkeOptions = {},
): Uint8Array | undefined {
  const ephemeral = generateKey("X25519", random);
  const agreed = ecdh(ephemeral, to);
  return agreed &&
    concat(ephemeral.x, aesGcm.seal(...schedule(agreed, concat(ephemeral.x, to.x), options), data, options.aad));
}

export function hpkeOpen(own: OkpKey, sealed: Uint8Array, options: HpkeOptions = {}): Uint8Array | undefined {
  const ephemeral = keyFromPoint("X25519", sealed.slice(0, ENC_BYTES));
  const agreed = ephemeral && ecdh(own, ephemeral);
  return agreed &&
    aesGcm.open(...schedule(agreed, concat(ephemeral.x, own.x), options), sealed.subarray(ENC_BYTES), options.aad);
}
