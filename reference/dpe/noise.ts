/** The two Noise handshakes that a DPE uses, NK and NNpsk0, with X25519 and AES-GCM. */
import { bigEndian, concat, littleEndian, utf8 } from "../common/bytes.ts";
import { aesGcm, ecdh, hash, HASH_LENGTHS, hkdf, keyFromPoint, type OkpKey } from "../common/crypto/mod.ts";
import type { Edition } from "./editions.ts";

const NONE = new Uint8Array(0);
const KEY_BYTES = 32;
/** Noise reserves this nonce, so a counter that reaches it is used up. */
export const LAST_COUNTER: bigint = 2n ** 64n - 1n;

/** One direction of a session. */
export class CipherState {
  constructor(readonly key: Uint8Array, public counter: bigint = 0n) {}

  encrypt(plaintext: Uint8Array, aad?: Uint8Array): Uint8Array {
    return aesGcm.seal(this.key, bigEndian(this.counter++, 12), plaintext, aad);
  }

  /** A failure leaves the counter alone. */
  decrypt(ciphertext: Uint8Array, aad?: Uint8Array): Uint8Array | undefined {
    const plaintext = aesGcm.open(this.key, bigEndian(this.counter, 12), ciphertext, aad);
    if (plaintext) this.counter++;
    return plaintext;
  }
}

export interface Channel {
  commands: CipherState;
  responses: CipherState;
  /** The final handshake hash. */
  binding: Uint8Array;
}

export interface HandshakeOptions {
  hash: Edition["noiseHash"];
  ephemeral: OkpKey;
  /** The responder's static key for NK, which the responder gives with its secret; or the key of NNpsk0. */
  secret: OkpKey | Uint8Array;
  prologue?: Uint8Array;
}

/** Each side writes one message and reads one, the initiator writing first. */
export class Handshake {
  #hash: Uint8Array;
  #chainingKey: Uint8Array;
  #cipher!: CipherState;
  #theirs?: OkpKey;
  #messages = 0;

  constructor(private readonly options: HandshakeOptions) {
    const { hash: name, secret, prologue = NONE } = options;
    const protocol = utf8(`Noise_${"type" in secret ? "NK" : "NNpsk0"}_25519_AESGCM_${name.toUpperCase()}`);
    const room = HASH_LENGTHS[name] - protocol.length;
    this.#hash = this.#chainingKey = room >= 0 ? concat(protocol, new Uint8Array(room)) : hash(name, protocol);
    this.#mixHash(prologue);
    this.#mixHash("type" in secret ? secret.x : this.#mixKey(secret, 3)[1]);
  }

  /** Undefined where the peer's key is of no use. */
  write(payload: Uint8Array = NONE): Uint8Array | undefined {
    const { ephemeral } = this.options;
    if (!this.#mixEphemeral(ephemeral, true)) return undefined;
    const sealed = this.#cipher.encrypt(payload, this.#hash);
    this.#mixHash(sealed);
    return concat(ephemeral.x, sealed);
  }

  /** The payload, or undefined where the message is not authentic. */
  read(message: Uint8Array): Uint8Array | undefined {
    this.#theirs = keyFromPoint("X25519", message.slice(0, KEY_BYTES));
    if (!this.#theirs || !this.#mixEphemeral(this.#theirs, false)) return undefined;
    const payload = this.#cipher.decrypt(message.subarray(KEY_BYTES), this.#hash);
    this.#mixHash(message.subarray(KEY_BYTES));
    return payload;
  }

  split(): Channel {
    const [commands, responses] = this.#derive(NONE, 2).map((key) => new CipherState(key.slice(0, KEY_BYTES)));
    return { commands, responses, binding: this.#hash };
  }

  #mixEphemeral(key: OkpKey, own: boolean): boolean {
    const { secret, ephemeral } = this.options;
    const first = this.#messages++ === 0;
    this.#mixHash(key.x);
    if (!("type" in secret)) this.#mixKey(key.x);
    if (first && !("type" in secret)) return true;
    const shared = !first
      ? ecdh(ephemeral, this.#theirs!)
      : own
      ? ecdh(key, secret as OkpKey)
      : ecdh(secret as OkpKey, key);
    if (shared) this.#mixKey(shared);
    return !!shared;
  }

  #mixHash(data: Uint8Array): void {
    this.#hash = hash(this.options.hash, this.#hash, data);
  }

  #mixKey(material: Uint8Array, outputs: number = 2): Uint8Array[] {
    const keys = this.#derive(material, outputs);
    this.#chainingKey = keys[0];
    this.#cipher = new CipherState(keys.at(-1)!.slice(0, KEY_BYTES));
    return keys;
  }

  #derive(material: Uint8Array, outputs: number): Uint8Array[] {
    const size = HASH_LENGTHS[this.options.hash];
    const bytes = hkdf(this.options.hash, material, this.#chainingKey, NONE, outputs * size);
    return Array.from({ length: outputs }, (_, index) => bytes.slice(index * size, (index + 1) * size));
  }
}

/** The key of a derived session. `counter` is the command counter as it stood before DeriveChild. */
export function derivedPsk(edition: Edition, channel: Channel, counter: bigint): Uint8Array {
  if (edition.name === "r0.6") return channel.binding;
  const counters = [counter, channel.responses.counter].map((value) => littleEndian(value, 8));
  return hash("sha512", channel.binding, ...counters).slice(0, KEY_BYTES);
}
