/** The encrypted message body (4.4). */
import { bigEndian, concat, equal, hex, view } from "../common/bytes.ts";
import { algorithmById, type CipherAlgorithm } from "../common/cose/algorithms.ts";
import { cryptographicInput } from "../common/cose/structures.ts";
import { hmac } from "../common/crypto/hash.ts";
import type { Random } from "../common/random.ts";
import type { Infer } from "../common/schema/mod.ts";
import { kdf, type SharedSecret, type Side } from "./key_exchange.ts";
import type { FdoRules } from "./requirements.ts";
import { decode, NoHeaders, ProtectedHeaders, s, whole } from "./types.ts";

/** The suites that 3.6 and 4.4 name. Any other authenticated cipher of COSE is taken as well. */
export const CIPHERS = {
  "A128GCM": 1,
  "A192GCM": 2,
  "A256GCM": 3,
  "AES-CCM-16-128-128": 30,
  "AES-CCM-16-128-256": 31,
  "AES-CCM-64-128-128": 32,
  "AES-CCM-64-128-256": 33,
  "AES128-CBC": -17760703,
  "AES128-CTR": -17760704,
  "AES256-CBC": -17760705,
  "AES256-CTR": -17760706,
} as const;
export type Cipher = keyof typeof CIPHERS;

const Protected = s.embedded(s.received(ProtectedHeaders));

export const Encrypt0 = whole(
  "fdo/4.4/format",
  s.tag(
    16,
    s.array({ protected: Protected, unprotected: s.map({ iv: s.required(5, s.bytes()) }), ciphertext: s.bytes() }),
  ),
);

const Mac0Members = s.array({ protected: Protected, unprotected: NoHeaders, payload: s.bytes(), tag: s.bytes() });
export const Mac0 = whole("fdo/4.4/format", s.tag(17, Mac0Members));
/** Without its tag it is wrong, but its MAC can still be judged. */
const LooseMac0 = whole("fdo/4.4/format", s.tag(17, Mac0Members, { optional: true }));

/** Later IVs are compared with these, and not kept, so that the longest session fits in memory. */
const MAX_REMEMBERED_IVS = 200_000;

const NOTHING = new Uint8Array(0);

export function cipherOf(id: number): CipherAlgorithm | undefined {
  const found = algorithmById(id);
  const named = (Object.values(CIPHERS) as number[]).includes(id);
  return found?.kind === "cipher" && (found.authenticated || named) ? found : undefined;
}

/** The keys of one session, and each side's IVs. */
export class Tunnel {
  /** SEVK, or SEK. */
  readonly key: Uint8Array;
  /** SVK, with an encrypt-then-MAC suite. */
  readonly macKey?: Uint8Array;
  readonly #hash: "sha256" | "sha384";
  readonly #seen = new Set<string>();
  /** In CTR mode, the IV that each side's next message is due to have. */
  readonly #counters: Partial<Record<Side, Uint8Array>> = {};

  constructor(readonly cipher: CipherAlgorithm, secret: SharedSecret) {
    const macLength = cipher.authenticated ? 0 : 2 * cipher.keyLength;
    this.#hash = macLength === 64 ? "sha384" : "sha256";
    const material = kdf(this.#hash, secret, macLength + cipher.keyLength);
    this.key = material.subarray(macLength);
    if (macLength > 0) this.macKey = material.subarray(0, macLength);
  }

  /** The most that sealing adds to a body. */
  get overhead(): number {
    return this.macKey ? 112 : 48;
  }

  seal(plaintext: Uint8Array, side: Side, random: Random): Uint8Array {
    const iv = this.#isCounter
      ? this.#counters[side] ?? concat(random.bytes(12), [0, 0, 0, 0])
      : random.bytes(this.cipher.ivLength);
    this.#advance(side, iv, plaintext.length);
    return this.wrap(this.encrypt(plaintext, iv));
  }

  /** The inner layer alone. `alg` is what it claims. */
  encrypt(plaintext: Uint8Array, iv: Uint8Array, alg: number = this.cipher.id): Infer<typeof Encrypt0> {
    const headers = ProtectedHeaders.prepare({ alg });
    const ciphertext = this.cipher.seal(
      this.key,
      iv,
      plaintext,
      cryptographicInput("Encrypt0", headers.bytes, NOTHING),
    );
    return { protected: headers, unprotected: { iv }, ciphertext };
  }

  /** Encodes the inner layer, inside its MAC where the suite has one. */
  wrap(inner: Infer<typeof Encrypt0>): Uint8Array {
    const payload = Encrypt0.encode(inner);
    if (!this.macKey) return payload;
    const headers = ProtectedHeaders.prepare({ alg: this.#macId });
    return Mac0.encode({ protected: headers, unprotected: {}, payload, tag: this.#mac(headers.bytes, payload) });
  }

  /** The plaintext, or undefined where it cannot be had or cannot be trusted. */
  open(body: Uint8Array, side: Side, rules: FdoRules): Uint8Array | undefined {
    const payload = this.macKey ? this.#unwrap(body, rules) : { bytes: body, sound: true };
    const inner = payload && decode(Encrypt0, payload.bytes, rules);
    if (!inner || !payload.sound) return undefined;
    const { protected: headers, unprotected: { iv }, ciphertext } = inner;
    const wrongAlgorithm = `The message names algorithm ${headers.value.alg}, and ${this.cipher.id} was agreed.`;
    if (rules.broken("fdo/4.4/algorithm", headers.value.alg !== this.cipher.id, wrongAlgorithm)) return undefined;
    const wrongIv = `The IV has ${iv.length} bytes, and the cipher calls for ${this.cipher.ivLength}.`;
    if (rules.broken("fdo/4.4/format", iv.length !== this.cipher.ivLength, wrongIv)) return undefined;
    const plaintext = this.cipher.open(
      this.key,
      iv,
      ciphertext,
      cryptographicInput("Encrypt0", headers.bytes, NOTHING),
    );
    rules.broken("fdo/4.4/integrity", !plaintext, "The message does not decrypt with the keys that 3.6.4 gives.");
    if (!plaintext) return undefined;

    rules.broken("fdo/4.4/fresh-iv", this.#seen.has(hex(iv)), `The IV ${hex(iv)} has been used before.`);
    if (this.#isCounter) {
      const due = this.#counters[side] ?? concat(iv.subarray(0, 12), [0, 0, 0, 0]);
      // A counter that skips ahead reuses no key stream.
      const runsOn = equal(iv.subarray(0, 12), due.subarray(0, 12)) &&
        (this.#counters[side] ? hex(iv) >= hex(due) : equal(iv, due));
      rules.broken("fdo/4.4/ctr-iv", !runsOn, `The IV is ${hex(iv)}, and ${hex(due)} is due.`);
    }
    this.#advance(side, iv, plaintext.length);
    return plaintext;
  }

  #unwrap(body: Uint8Array, rules: FdoRules): { bytes: Uint8Array; sound: boolean } | undefined {
    const outer = decode(LooseMac0, body, rules);
    if (!outer) return undefined;
    const { protected: headers, payload, tag } = outer;
    const faults = [
      rules.broken("fdo/4.4/format", body[0] >> 5 !== 6, "The Mac0 lacks tag 17."),
      rules.broken(
        "fdo/4.4/algorithm",
        headers.value.alg !== this.#macId,
        `The MAC's algorithm is ${headers.value.alg}.`,
      ),
      rules.broken(
        "fdo/4.4/integrity",
        !equal(tag, this.#mac(headers.bytes, payload)),
        "The MAC does not verify with the key that 3.6.4 gives.",
      ),
    ];
    return { bytes: payload, sound: !faults.includes(true) };
  }

  #advance(side: Side, iv: Uint8Array, length: number): void {
    if (this.#seen.size < MAX_REMEMBERED_IVS) this.#seen.add(hex(iv));
    if (!this.#isCounter) return;
    this.#counters[side] = concat(iv.subarray(0, 12), bigEndian(view(iv).getUint32(12) + Math.ceil(length / 16), 4));
  }

  #mac(headers: Uint8Array, payload: Uint8Array): Uint8Array {
    return hmac(this.#hash, this.macKey!, cryptographicInput("Mac0", headers, NOTHING, payload));
  }

  get #macId(): number {
    return this.#hash === "sha256" ? 5 : 6;
  }

  get #isCounter(): boolean {
    return this.cipher.name.endsWith("CTR");
  }
}
