/**
 * Symmetric ciphers. The length of the key picks AES-128, -192 or -256. Encrypting with a wrong size is the caller's
 * mistake and throws; decrypting returns undefined for whatever is wrong.
 */
import { bigEndian, concat, equal } from "../bytes.ts";
import { noble } from "./noble.ts";

const BLOCK = 16;
const NONE = new Uint8Array(0);

/** Authenticated encryption. The sealed form is the ciphertext, then the tag. */
export interface Aead {
  seal(key: Uint8Array, nonce: Uint8Array, plaintext: Uint8Array, aad?: Uint8Array): Uint8Array;
  open(key: Uint8Array, nonce: Uint8Array, sealed: Uint8Array, aad?: Uint8Array): Uint8Array | undefined;
}

/** What `work` returns, or undefined where a library refuses its input by throwing. */
export function unlessRefused<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

interface LibraryCipher {
  encrypt(data: Uint8Array): Uint8Array;
  decrypt(data: Uint8Array): Uint8Array;
}

type MakeCipher = (key: Uint8Array, nonce: Uint8Array, aad?: Uint8Array) => LibraryCipher;

function aead(load: () => MakeCipher): Aead {
  return {
    seal: (key, nonce, plaintext, aad) => load()(key, nonce, aad).encrypt(plaintext),
    open(key, nonce, sealed, aad): Uint8Array | undefined {
      const make = load();
      return unlessRefused(() => make(key, nonce, aad).decrypt(sealed));
    },
  };
}

/** With a 16-byte tag. */
export const aesGcm: Aead = aead(() => noble("ciphers/aes").gcm);

/** RFC 8452. */
export const aesGcmSiv: Aead = aead(() => noble("ciphers/aes").gcmsiv);

export const chaCha20Poly1305: Aead = aead(() => noble("ciphers/chacha").chacha20poly1305);

/** RFC 3610. The nonce has 7 to 13 bytes, and the rest of a block counts the message's length. */
export function aesCcm(tagLength: 4 | 6 | 8 | 10 | 12 | 14 | 16): Aead {
  const fits = (nonce: Uint8Array, length: number): boolean =>
    nonce.length >= 7 && nonce.length <= 13 && length >= 0 && length < 256 ** (15 - nonce.length);
  const padded = (bytes: Uint8Array): Uint8Array => concat(bytes, new Uint8Array(-bytes.length & (BLOCK - 1)));

  function tagOf(key: Uint8Array, nonce: Uint8Array, plaintext: Uint8Array, aad: Uint8Array): Uint8Array {
    const width = 15 - nonce.length;
    const flags = (aad.length > 0 ? 0x40 : 0) | ((tagLength - 2) << 2) | (width - 1);
    const size = aad.length < 0xff00 ? bigEndian(aad.length, 2) : concat([0xff, 0xfe], bigEndian(aad.length, 4));
    const header = aad.length > 0 ? padded(concat(size, aad)) : NONE;
    const blocks = concat([flags], nonce, bigEndian(plaintext.length, width), header, padded(plaintext));
    return aesCbcEncrypt(key, new Uint8Array(BLOCK), blocks, "none").subarray(-BLOCK);
  }

  // Counter block 0 covers the tag, and those after it the message.
  function mask(key: Uint8Array, nonce: Uint8Array, tag: Uint8Array, text: Uint8Array): [Uint8Array, Uint8Array] {
    const masked = aesCtr(key, padded(concat([14 - nonce.length], nonce)), concat(padded(tag), text));
    return [masked.subarray(0, tagLength), masked.slice(BLOCK)];
  }

  return {
    seal(key, nonce, plaintext, aad = NONE): Uint8Array {
      if (!fits(nonce, plaintext.length)) throw new RangeError("CCM cannot take this nonce with this message length.");
      const [tag, ciphertext] = mask(key, nonce, tagOf(key, nonce, plaintext, aad), plaintext);
      return concat(ciphertext, tag);
    },
    open(key, nonce, sealed, aad = NONE): Uint8Array | undefined {
      if (![16, 24, 32].includes(key.length) || !fits(nonce, sealed.length - tagLength)) return undefined;
      const [tag, plaintext] = mask(key, nonce, sealed.subarray(-tagLength), sealed.subarray(0, -tagLength));
      return equal(tag, tagOf(key, nonce, plaintext, aad).subarray(0, tagLength)) ? plaintext : undefined;
    },
  };
}

/** Encrypts and decrypts. The whole 16-byte block counts up, big-endian. Throws on a wrong size. */
export function aesCtr(key: Uint8Array, counter: Uint8Array, data: Uint8Array): Uint8Array {
  return noble("ciphers/aes").ctr(key, counter).encrypt(data);
}

export type Padding = "pkcs7" | "none";

export function aesCbcEncrypt(
  key: Uint8Array,
  iv: Uint8Array,
  data: Uint8Array,
  padding: Padding = "pkcs7",
): Uint8Array {
  return noble("ciphers/aes").cbc(key, iv, { disablePadding: padding === "none" }).encrypt(data);
}

export function aesCbcDecrypt(
  key: Uint8Array,
  iv: Uint8Array,
  data: Uint8Array,
  padding: Padding = "pkcs7",
): Uint8Array | undefined {
  const { cbc } = noble("ciphers/aes");
  return unlessRefused(() => cbc(key, iv, { disablePadding: padding === "none" }).decrypt(data));
}

/** Whole blocks, with no padding. */
export function aesEcbEncrypt(key: Uint8Array, blocks: Uint8Array): Uint8Array {
  return noble("ciphers/aes").ecb(key, { disablePadding: true }).encrypt(blocks);
}

export function aesEcbDecrypt(key: Uint8Array, blocks: Uint8Array): Uint8Array | undefined {
  const { ecb } = noble("ciphers/aes");
  return unlessRefused(() => ecb(key, { disablePadding: true }).decrypt(blocks));
}

/** RFC 3394. */
export function aesKeyWrap(wrappingKey: Uint8Array, key: Uint8Array): Uint8Array {
  return noble("ciphers/aes").aeskw(wrappingKey).encrypt(key);
}

export function aesKeyUnwrap(wrappingKey: Uint8Array, wrapped: Uint8Array): Uint8Array | undefined {
  const { aeskw } = noble("ciphers/aes");
  return unlessRefused(() => aeskw(wrappingKey).decrypt(wrapped));
}
