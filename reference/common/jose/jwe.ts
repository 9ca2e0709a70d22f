/** JSON Web Encryption (RFC 7516) in the compact, flattened and general forms. */
import { base64url, fromBase64url, fromUtf8, utf8 } from "../bytes.ts";
import { isPrivate, type Key } from "../crypto/key.ts";
import type { Random } from "../random.ts";
import type { Json } from "../verifier.ts";
import { isObject, type JsonObject, parseObject } from "./json.ts";
import {
  CONTENT_CIPHERS,
  fitsJweAlgorithm,
  isJweAlgorithm,
  isJweEncryption,
  type JweAlgorithm,
  type JweEncryption,
  type Sealed,
  unwrapKey,
  wrapKey,
} from "./jwe_algorithms.ts";

/** More recipients than this are refused, since each costs a private-key operation. */
const MAX_RECIPIENTS = 16;

export interface Jwe extends Sealed {
  protected: JsonObject;
  /** What the tag covers besides the content: the protected header as it was received, and any `aad` member. */
  aad: Uint8Array;
  /** At least one. Each header joins the protected, the shared and the recipient's own. */
  recipients: { header: JsonObject; encryptedKey: Uint8Array }[];
}

/** Takes compact text or a parsed JSON object. Text in return says why it is no JWE. */
export function readJwe(input: Json | undefined): Jwe | string {
  const object = typeof input === "string" ? fromCompact(input) : input;
  if (!isObject(object)) return "A JWE is a JSON object, or five parts joined by dots.";
  const { protected: head = "", unprotected = {}, recipients = [object], aad } = object;
  const parts = { protected: head, iv: object.iv, ciphertext: object.ciphertext, tag: object.tag };
  const decoded = Object.values(parts).map(decodePart);
  const wrong = Object.keys(parts).find((_, index) => !decoded[index]);
  if (wrong) return `The JWE's "${wrong}" is missing, or is not base64url without padding.`;
  const [headBytes, iv, ciphertext, tag] = decoded as Uint8Array[];
  const guarded = head === "" ? {} : parseObject(fromUtf8(headBytes) ?? "");
  if (!guarded || !isObject(unprotected)) return "A header of the JWE is not a JSON object.";
  if (!Array.isArray(recipients) || recipients.length === 0 || recipients.length > MAX_RECIPIENTS) {
    return `A JWE has 1 to ${MAX_RECIPIENTS} recipients.`;
  }
  const read = recipients.map((recipient) => readRecipient(recipient, { ...unprotected, ...guarded }));
  if (!read.every((one) => one !== undefined)) return 'A recipient lacks "alg", "enc" or a base64url "encrypted_key".';
  const covered = utf8(typeof aad === "string" ? `${head}.${aad}` : `${head}`);
  return { protected: guarded, aad: covered, recipients: read, iv, ciphertext, tag };
}

function fromCompact(text: string): JsonObject | undefined {
  const parts = text.split(".", 6);
  const [head, encrypted_key, iv, ciphertext, tag] = parts;
  return parts.length === 5 ? { protected: head, encrypted_key, iv, ciphertext, tag } : undefined;
}

function decodePart(text: Json | undefined): Uint8Array | undefined {
  return typeof text === "string" ? fromBase64url(text) : undefined;
}

function readRecipient(recipient: Json, shared: JsonObject): Jwe["recipients"][number] | undefined {
  if (!isObject(recipient)) return undefined;
  // GlobalPlatform's OTrP profile puts the parameters of key agreement beside the header.
  const { header: own = {}, encrypted_key = "", epk, apu, apv } = recipient;
  const encryptedKey = decodePart(encrypted_key);
  if (!isObject(own) || !encryptedKey) return undefined;
  const header: JsonObject = { epk, apu, apv, ...own, ...shared };
  return typeof header.alg === "string" && typeof header.enc === "string" ? { header, encryptedKey } : undefined;
}

/** Whether Assay has the algorithms that a header names, and it asks for no compression or extension. */
export function isSupportedJwe({ alg, enc, zip, crit }: JsonObject): boolean {
  return isJweAlgorithm(alg) && isJweEncryption(enc) && zip === undefined && crit === undefined;
}

/** What is wrong with the sizes of the IV and the tag, which shows without a key. */
export function jweSizeFault({ recipients: [{ header: { enc } }], iv, tag }: Jwe): string | undefined {
  if (!isJweEncryption(enc)) return undefined;
  const { ivSize, tagSize } = CONTENT_CIPHERS[enc];
  if (iv.length !== ivSize) return `The IV has ${iv.length} bytes, and ${enc} needs ${ivSize}.`;
  return tag.length === tagSize ? undefined : `The tag has ${tag.length} bytes, and ${enc} needs ${tagSize}.`;
}

export interface Decrypted {
  plaintext: Uint8Array;
  /** The content encryption key. */
  cek: Uint8Array;
}

/** Undefined where no key opens it, whatever the reason. */
export function decryptJwe(jwe: Jwe, keys: readonly Key[]): Decrypted | undefined {
  for (const { header, encryptedKey } of jwe.recipients.filter(({ header }) => isSupportedJwe(header))) {
    const { keySize } = CONTENT_CIPHERS[header.enc as JweEncryption];
    for (const key of keys.filter((key) => isPrivate(key) && fitsJweAlgorithm(key, header.alg as JweAlgorithm))) {
      const opened = decryptContent(jwe, unwrapKey(encryptedKey, key, header, keySize));
      if (opened) return opened;
    }
  }
  return undefined;
}

/** For one who knows the content key already. */
export function decryptContent(jwe: Jwe, cek: Uint8Array): Decrypted | undefined {
  const { enc } = jwe.recipients[0].header;
  if (!isJweEncryption(enc) || jweSizeFault(jwe) || cek.length !== CONTENT_CIPHERS[enc].keySize) return undefined;
  const plaintext = CONTENT_CIPHERS[enc].open(cek, jwe, jwe.aad);
  return plaintext && { plaintext, cek };
}

export interface EncryptOptions {
  random: Random;
  /** By default RSA1_5, ECDH-ES+A128KW or dir, as the key allows. */
  alg?: JweAlgorithm;
  /** By default A128CBC-HS256, and with dir AES-GCM of the key's size. */
  enc?: JweEncryption;
  /** Drawn from `random` when absent. */
  cek?: Uint8Array;
  /** Added to the protected header, whose members it may replace. */
  protected?: JsonObject;
  /** Puts epk, apu and apv beside the recipient's header, as GlobalPlatform does. */
  beside?: boolean;
}

export type GeneralJwe = { protected: string; recipients: JsonObject[]; iv: string; ciphertext: string; tag: string };

/** The general form, with `enc` protected and `alg` in the one recipient's header. */
export function encryptGeneral(plaintext: Uint8Array, key: Key, options: EncryptOptions): GeneralJwe {
  const { alg, enc, parameters, encrypted_key, seal } = prepare(key, options);
  const recipient = options.beside
    ? { header: { alg }, encrypted_key, ...parameters }
    : { header: { alg, ...parameters }, encrypted_key };
  const [head, iv, ciphertext, tag] = seal(plaintext, { enc });
  return { protected: head, recipients: [recipient], iv, ciphertext, tag };
}

export function encryptCompact(plaintext: Uint8Array, key: Key, options: EncryptOptions): string {
  const { alg, enc, parameters, encrypted_key, seal } = prepare(key, options);
  const [head, ...rest] = seal(plaintext, { alg, enc, ...parameters });
  return [head, encrypted_key, ...rest].join(".");
}

interface Prepared {
  alg: JweAlgorithm;
  enc: JweEncryption;
  parameters: JsonObject;
  encrypted_key: string;
  /** The protected header, IV, ciphertext and tag, encoded. */
  seal(plaintext: Uint8Array, header: JsonObject): string[];
}

function prepare(key: Key, options: EncryptOptions): Prepared {
  const { random, alg = key.type === "rsa" ? "RSA1_5" : key.type === "symmetric" ? "dir" : "ECDH-ES+A128KW" } = options;
  const direct = alg === "dir" && key.type === "symmetric" ? key.k : undefined;
  const enc = options.enc ?? (direct ? `A${8 * direct.length}GCM` as JweEncryption : "A128CBC-HS256");
  const cipher = CONTENT_CIPHERS[enc];
  const cek = direct ?? options.cek ?? random.bytes(cipher.keySize);
  const { encryptedKey, parameters } = wrapKey(cek, key, alg, random);
  const seal = (plaintext: Uint8Array, header: JsonObject): string[] => {
    const head = base64url(utf8(JSON.stringify({ ...header, ...options.protected })));
    const { iv, ciphertext, tag } = cipher.seal(cek, random.bytes(cipher.ivSize), plaintext, utf8(head));
    return [head, ...[iv, ciphertext, tag].map(base64url)];
  };
  return { alg, enc, parameters, encrypted_key: base64url(encryptedKey), seal };
}
