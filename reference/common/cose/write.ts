/** Each function gives a `Value`, to be altered, put inside something else, or passed to `encodeCbor`. */
import { encodeCbor } from "../cbor/encode.ts";
import { Tagged, type Value } from "../cbor/value.ts";
import { aesKeyWrap } from "../crypto/cipher.ts";
import { describeKey, type Key, type SymmetricKey } from "../crypto/key.ts";
import { sign as signBytes, usualScheme } from "../crypto/signature.ts";
import { InputError } from "../errors.ts";
import { type Random, systemRandom } from "../random.ts";
import { type Algorithm, algorithm, type AlgorithmName } from "./algorithms.ts";
import { type CoseType, HEADERS, TAGS } from "./message.ts";
import { cryptographicInput } from "./structures.ts";

export type Headers = Iterable<readonly [Value, Value]>;

export interface LayerOptions {
  /** When absent: the usual one for a signing key, HS256, or AES-GCM of the key's size. */
  alg?: AlgorithmName | number;
  /** Headers besides the algorithm; an undefined value removes one. Bytes are the whole bucket, exactly as given. */
  protected?: Headers | Uint8Array;
  unprotected?: Headers;
}

export interface WriteOptions extends LayerOptions {
  externalAad?: Uint8Array;
  /** Writes null for the payload. */
  detached?: boolean;
  /** True when absent. */
  tagged?: boolean;
}

export interface EncryptOptions extends WriteOptions {
  /** Drawn from `random` when absent. */
  iv?: Uint8Array;
  random?: Random;
}

/** Without a `key` the recipient holds the content key itself; with one, the content key is wrapped with it. */
export interface Recipient {
  key?: SymmetricKey;
  kid?: Uint8Array;
}

const NOTHING = new Uint8Array(0);

export function sign1(payload: Uint8Array, key: Key, options: WriteOptions = {}): Value {
  const alg = choose("signature", options.alg ?? usualScheme(key));
  const [bucket, input, unprotected] = buckets(alg, options);
  const data = cryptographicInput("Sign1", input, options.externalAad ?? NOTHING, payload);
  return finish("Sign1", [bucket, unprotected, payload, signBytes(key, alg.scheme, data)], options);
}

export function sign(payload: Uint8Array, signers: (LayerOptions & { key: Key })[], options: WriteOptions = {}): Value {
  const [bucket, input, unprotected] = buckets(undefined, options);
  const signatures = signers.map((signer) => {
    const alg = choose("signature", signer.alg ?? usualScheme(signer.key));
    const [ownBucket, ownInput, ownUnprotected] = buckets(alg, signer);
    const data = cryptographicInput("Sign", input, ownInput, options.externalAad ?? NOTHING, payload);
    return [ownBucket, ownUnprotected, signBytes(signer.key, alg.scheme, data)];
  });
  return finish("Sign", [bucket, unprotected, payload, signatures], options);
}

export function mac0(payload: Uint8Array, key: Key, options: WriteOptions = {}): Value {
  return finish("Mac0", macMembers("Mac0", payload, key, options), options);
}

export function mac(payload: Uint8Array, key: Key, recipients: Recipient[], options: WriteOptions = {}): Value {
  return finish("Mac", [...macMembers("Mac", payload, key, options), recipientsOf(recipients, key)], options);
}

export function encrypt0(plaintext: Uint8Array, key: Key, options: EncryptOptions = {}): Value {
  return finish("Encrypt0", encryptMembers("Encrypt0", plaintext, key, options), options);
}

export function encrypt(plaintext: Uint8Array, key: Key, recipients: Recipient[], options: EncryptOptions = {}): Value {
  const members = encryptMembers("Encrypt", plaintext, key, options);
  return finish("Encrypt", [...members, recipientsOf(recipients, key)], options);
}

/** A Mac0 with a symmetric key, and a Sign1 with any other. */
export function protect(payload: Uint8Array, key: Key, options?: WriteOptions): Value {
  return (key.type === "symmetric" ? mac0 : sign1)(payload, key, options);
}

function macMembers(type: CoseType, payload: Uint8Array, key: Key, options: WriteOptions): Value[] {
  const alg = choose("mac", options.alg ?? "HS256");
  const [bucket, input, unprotected] = buckets(alg, options);
  const data = cryptographicInput(type, input, options.externalAad ?? NOTHING, payload);
  return [bucket, unprotected, payload, alg.compute(secretOf(key, alg.keyLength), data)];
}

function encryptMembers(type: CoseType, plaintext: Uint8Array, key: Key, options: EncryptOptions): Value[] {
  const alg = choose("cipher", options.alg ?? bySize(key, ["A128GCM", "A192GCM", "A256GCM"]));
  const iv = options.iv ?? (options.random ?? systemRandom).bytes(alg.ivLength);
  const headers: Headers = [[HEADERS.iv, iv], ...options.unprotected ?? []];
  const [bucket, input, unprotected] = buckets(alg, { ...options, unprotected: headers });
  const aad = cryptographicInput(type, input, options.externalAad ?? NOTHING);
  return [bucket, unprotected, alg.seal(secretOf(key, alg.keyLength), iv, plaintext, aad)];
}

function recipientsOf(recipients: Recipient[], contentKey: Key): Value {
  return recipients.map(({ key, kid }) => {
    const { id } = algorithm(key ? bySize(key, ["A128KW", "A192KW", "A256KW"]) : "direct");
    const wrapped = key ? aesKeyWrap(key.k, secretOf(contentKey)) : NOTHING;
    return [NOTHING, headerMap([[HEADERS.alg, id], [HEADERS.kid, kid]]), wrapped];
  });
}

/** The protected bucket as it is sent, the same as it enters the cryptographic input, and the unprotected one. */
function buckets(alg: Algorithm | undefined, options: LayerOptions): [Uint8Array, Uint8Array, Value] {
  const unprotected = headerMap(options.unprotected ?? []);
  const given = options.protected;
  if (given instanceof Uint8Array) {
    return [given, given.length === 1 && given[0] === 0xa0 ? NOTHING : given, unprotected];
  }
  const map = headerMap([[HEADERS.alg, alg?.id], ...given ?? []]);
  const bytes = map.size > 0 ? encodeCbor(map) : NOTHING;
  return [bytes, bytes, unprotected];
}

function headerMap(headers: Headers): Map<Value, Value> {
  return new Map([...new Map(headers)].filter(([, value]) => value !== undefined));
}

function finish(type: CoseType, members: Value[], { detached, tagged = true }: WriteOptions): Value {
  const array = detached ? members.with(2, null) : members;
  return tagged ? new Tagged(TAGS[type], array) : array;
}

function choose<Kind extends Algorithm["kind"]>(kind: Kind, name: AlgorithmName | number): Algorithm & { kind: Kind } {
  const chosen = algorithm(name);
  if (chosen.kind !== kind) throw new InputError(`${chosen.name} is no ${kind} algorithm.`);
  return chosen as Algorithm & { kind: Kind };
}

function bySize(key: Key, names: AlgorithmName[]): AlgorithmName {
  const name = names[secretOf(key).length / 8 - 2];
  if (!name) throw new InputError(`AES needs a key of 128, 192 or 256 bits, and this one is ${describeKey(key)}.`);
  return name;
}

function secretOf(key: Key, length?: number): Uint8Array {
  if (key.type === "symmetric" && key.k.length === (length ?? key.k.length)) return key.k;
  const size = length ? ` of ${8 * length} bits` : "";
  throw new InputError(`This needs a symmetric key${size}, and the key is ${describeKey(key)}.`);
}
