/** Encryption type 1, as OpenWeave does it: the text leaves out the second key, and misstates the code's input. */
import { bigEndian, concat, equal, fromHex, fromUtf8, littleEndian } from "../common/bytes.ts";
import { aesCtr } from "../common/crypto/cipher.ts";
import { hmac } from "../common/crypto/hash.ts";
import { InputError } from "../common/errors.ts";
import { COUNTER_SYNC, parseNodeId, type Prologue, writePrologue } from "./messages.ts";

const CODE_BYTES = 20;

export interface MessageKey {
  /** Any index when absent. */
  index?: number;
  /** 16 bytes. */
  aes: Uint8Array;
  /** 20 bytes. */
  hmac: Uint8Array;
}

/** The two node ids, which count whether or not the prologue carries them. */
export interface Ends {
  source: bigint;
  destination: bigint;
}

/** The key service. */
export function keyFor(keys: readonly MessageKey[], index: number | undefined): MessageKey | undefined {
  return keys.find((key) => key.index === index) ?? keys.find((key) => key.index === undefined);
}

export function seal(prologue: Prologue, ends: Ends, key: MessageKey, plaintext: Uint8Array): Uint8Array {
  return crypt(prologue, ends, key, concat(plaintext, integrityCode(prologue, ends, key, plaintext)));
}

/** Undefined where the integrity code is wrong. */
export function unseal(prologue: Prologue, ends: Ends, key: MessageKey, body: Uint8Array): Uint8Array | undefined {
  if (body.length < CODE_BYTES) return undefined;
  const whole = crypt(prologue, ends, key, body);
  const plaintext = whole.subarray(0, -CODE_BYTES);
  return equal(whole.subarray(-CODE_BYTES), integrityCode(prologue, ends, key, plaintext)) ? plaintext : undefined;
}

/** The counter block is big-endian, unlike every field on the wire. */
function crypt({ id }: Prologue, { source }: Ends, key: MessageKey, data: Uint8Array): Uint8Array {
  return aesCtr(key.aes, concat(bigEndian(source, 8), bigEndian(id, 4), new Uint8Array(4)), data);
}

function integrityCode(prologue: Prologue, ends: Ends, key: MessageKey, plaintext: Uint8Array): Uint8Array {
  const reserved = (prologue.reserved ?? 0) & ~COUNTER_SYNC;
  const fixed = writePrologue({ ...prologue, reserved, source: undefined, destination: undefined });
  const head = fixed.subarray(0, prologue.version === 1 ? 0 : 6);
  return hmac("sha1", key.hmac, littleEndian(ends.source, 8), littleEndian(ends.destination, 8), head, plaintext);
}

const KEY_FORMS = "A Weave key is 36 bytes, raw or in hex (16 for AES, then 20 for HMAC), " +
  'or JSON with "aes_key" and "hmac_key" in hex.';

/** Reads a key file. The JSON form may add "key_index", "device_node" and "tester_node". */
export function parseKeyFile(file: Uint8Array): MessageKey & { device?: bigint; host?: bigint } {
  try {
    const text = file.length === 36 ? file.toHex() : fromUtf8(file)!.trim();
    const digits = text.replace(/\s/g, "");
    const given = text[0] === "{" ? JSON.parse(text) : { aes_key: digits.slice(0, 32), hmac_key: digits.slice(32) };
    const [aes, hmac] = [fromHex(given.aes_key), fromHex(given.hmac_key)];
    const [device, host] = [given.device_node, given.tester_node].map((id) => id ? parseNodeId(id) : undefined);
    const index = given.key_index === undefined ? undefined : Number(given.key_index);
    if (aes.length === 16 && hmac.length === 20 && !Number.isNaN(index)) return { index, aes, hmac, device, host };
  } catch {
    // The parser's own message could quote the key.
  }
  throw new InputError(KEY_FORMS);
}
