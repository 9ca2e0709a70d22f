/** The cryptography that both sides share: signatures (6.15), session keys (5.2), pairing (5.3), encryption (6.1.1). */
import { bigEndian, concat, utf8 } from "../common/bytes.ts";
import { aesGcm, type AsymmetricKey, hmac, type Key, sign, verify } from "../common/crypto/mod.ts";
import { type Content, Flag, prefix, PREFIX_BYTES } from "./header.ts";

export const HMAC_TYPES = ["sha256", "sha384", "sha512"] as const;
export type HmacType = typeof HMAC_TYPES[number];

const IV_BYTES = 12;
const TAG_BYTES = 16;
/** What encryption adds to a message. */
export const TRAILER_BYTES: number = TAG_BYTES + IV_BYTES;

/** NIST SP 800-108 in counter mode, for one block. */
export function kdf(key: Uint8Array, label: Uint8Array, context?: Uint8Array, hash: HmacType = "sha256"): Uint8Array {
  return hmac(hash, key, concat(bigEndian(1, 4), label, [0], context ?? [], bigEndian(256, 4))).subarray(0, 32);
}

/** Devices hash with SHA-256 whatever the size of their key. */
export function signed(key: AsymmetricKey, ...parts: Uint8Array[]): Uint8Array {
  const hash = "sha256";
  return sign(
    key,
    key.type === "rsa" ? { type: "rsa-pkcs1", hash } : { type: "ecdsa", hash, der: true },
    concat(...parts),
  );
}

/** The text asks only for SHA-2, and leaves the form of an ECDSA signature to another document. */
export function isSigned(key: Key | undefined, signature: Uint8Array, ...parts: Uint8Array[]): boolean {
  const data = concat(...parts);
  return !!key &&
    HMAC_TYPES.some((hash) =>
      key.type === "rsa"
        ? verify(key, { type: "rsa-pkcs1", hash }, data, signature)
        : [true, false].some((der) => verify(key, { type: "ecdsa", hash, der }, data, signature))
    );
}

/** The part of a payload that its last field, a signature, covers. */
export function beforeSignature(payload: Uint8Array, signature: Uint8Array): Uint8Array {
  return payload.subarray(0, payload.length - signature.length);
}

export function ivOf(body: Uint8Array): Uint8Array {
  return body.subarray(-IV_BYTES);
}

/** One side's hold on a session. */
export class Session {
  #sent = 0;

  constructor(
    readonly side: "host" | "device",
    readonly key: Uint8Array,
    readonly macKey: Uint8Array,
    readonly hash: HmacType,
  ) {}

  /** From the ECDH secret and the two nonces of the challenge. */
  static agree(side: Session["side"], secret: Uint8Array, rn1: Uint8Array, rn2: Uint8Array, hash: HmacType): Session {
    return new Session(side, kdf(secret, rn1, rn2), kdf(secret, rn2, rn1), hash);
  }

  mac(data: Uint8Array): Uint8Array {
    return hmac(this.hash, this.macKey, data);
  }

  /** The pairing key that this session gives, if it is the first in which the two sides pair. */
  firstPairingKey(): Uint8Array {
    return kdf(this.key, utf8("pairing"), undefined, this.hash);
  }

  paired(pairingKey: Uint8Array): Session {
    return new Session(this.side, kdf(pairingKey, this.key), this.macKey, this.hash);
  }

  /** Both sides use one key. Devices mark their vectors in the first or the last byte, so a host's has neither set. */
  seal({ code, payload }: Content): Uint8Array {
    const count = ++this.#sent;
    const iv = this.side === "host"
      ? concat(bigEndian(count, IV_BYTES - 2), [0, 0])
      : concat([0x80], bigEndian(count, 11));
    return concat(prefix(Flag.crypt), aesGcm.seal(this.key, iv, concat([code], payload)), iv);
  }

  /** Undefined unless the message is authentic. */
  open(body: Uint8Array): Content | undefined {
    if (body.length <= PREFIX_BYTES + TRAILER_BYTES) return undefined;
    const clear = aesGcm.open(this.key, ivOf(body), body.subarray(PREFIX_BYTES, -IV_BYTES));
    return clear && { code: clear[0], payload: clear.subarray(1) };
  }
}
