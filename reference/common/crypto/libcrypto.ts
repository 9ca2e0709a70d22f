/**
 * The optional fast back end: the system's OpenSSL 3, through FFI. Every function gives the result that the portable
 * code gives, and the rest of this folder decides which to call.
 */
import { concat, toBigInt, toWidth } from "../bytes.ts";
import type { EcCurve } from "./curves.ts";
import type { HashName } from "./hash.ts";
import type { EcKey, RsaKey } from "./key.ts";
import { type Library, load } from "./libcrypto_load.ts";

/** OpenSSL's numbers for the curves. Some distributions leave curves out, so each is asked for before it is used. */
const NIDS: Partial<Record<EcCurve, number>> = {
  "P-256": 415,
  "P-384": 715,
  "P-521": 716,
  secp256k1: 714,
  brainpoolP256r1: 927,
  brainpoolP384r1: 931,
  brainpoolP512r1: 933,
};
const HASH_NIDS: Partial<Record<HashName, number>> = { sha256: 672, sha384: 673, sha512: 674 };
const [UNCOMPRESSED, CONSTANT_TIME] = [4, 4];

type Pointer = Deno.PointerValue;

/** The operations on one curve. Its scratch objects last as long as the process. */
class NativeCurve {
  readonly #keys = new WeakMap<EcKey, Pointer>();
  readonly #unused = new FinalizationRegistry<Pointer>((key) => this.c.EC_KEY_free(key));
  readonly #scratch: Record<"context" | "order" | "scalar" | "point" | "product" | "signature" | "r" | "s", Pointer>;

  constructor(private readonly c: Library, private readonly group: Pointer) {
    const [scalar, r, s, signature] = [c.BN_new(), c.BN_new(), c.BN_new(), c.ECDSA_SIG_new()];
    const [point, product] = [c.EC_POINT_new(group), c.EC_POINT_new(group)];
    c.BN_set_flags(scalar, CONSTANT_TIME);
    c.ECDSA_SIG_set0(signature, r, s);
    const order = c.EC_GROUP_get0_order(group);
    this.#scratch = { context: c.BN_CTX_new(), order, scalar, point, product, signature, r, s };
  }

  get order(): bigint {
    const bytes = new Uint8Array(66);
    this.c.BN_bn2binpad(this.#scratch.order, bytes, bytes.length);
    return toBigInt(bytes);
  }

  isPoint(encoded: Uint8Array): boolean {
    const { point, context } = this.#scratch;
    return this.#ok(this.c.EC_POINT_oct2point(this.group, point, native(encoded), BigInt(encoded.length), context));
  }

  /** A full-width scalar times an uncompressed point, or the base point. Undefined where either is out of range. */
  multiply(secret: Uint8Array, encoded?: Uint8Array): Uint8Array | undefined {
    const { c, group } = this;
    const { context, order, scalar, point, product } = this.#scratch;
    if (encoded && !this.isPoint(encoded)) return undefined;
    c.BN_bin2bn(native(secret), secret.length, scalar);
    const done = !c.BN_is_zero(scalar) && c.BN_cmp(scalar, order) < 0 && this.#ok(
      encoded
        ? c.EC_POINT_mul(group, product, null, point, scalar, context)
        : c.EC_POINT_mul(group, product, scalar, null, null, context),
    );
    c.BN_clear(scalar);
    const out = new Uint8Array(1 + 2 * secret.length);
    const length = done && c.EC_POINT_point2oct(group, product, UNCOMPRESSED, out, BigInt(out.length), context);
    return length === out.length ? out : undefined;
  }

  /** `signature` is r then s, at the curve's width. */
  verify(key: EcKey, digest: Uint8Array, signature: Uint8Array): boolean {
    const [imported, size] = [this.#import(key), key.x.length];
    if (!imported || signature.length !== 2 * size) return false;
    this.c.BN_bin2bn(native(signature), size, this.#scratch.r);
    this.c.BN_bin2bn(native(signature.subarray(size)), size, this.#scratch.s);
    return this.#ok(this.c.ECDSA_do_verify(native(digest), digest.length, this.#scratch.signature, imported));
  }

  /** Signs with the caller's nonce, since OpenSSL 3.0 has no deterministic one. Undefined for an unfit nonce. */
  sign(key: EcKey, digest: Uint8Array, nonce: Uint8Array): Uint8Array | undefined {
    const { c } = this;
    const { context, order, scalar, r, s: inverse } = this.#scratch;
    const [imported, commitment, size] = [this.#import(key), this.multiply(nonce), key.x.length];
    if (!imported || !commitment) return undefined;
    c.BN_nnmod(r, c.BN_bin2bn(native(commitment.subarray(1)), size, r), order, context);
    c.BN_mod_inverse(inverse, c.BN_bin2bn(native(nonce), size, scalar), order, context);
    const made = c.ECDSA_do_sign_ex(native(digest), digest.length, inverse, r, imported);
    c.BN_clear(scalar);
    c.BN_clear(inverse);
    if (!made) return void c.ERR_clear_error();
    const signature = new Uint8Array(2 * size);
    c.BN_bn2binpad(c.ECDSA_SIG_get0_r(made), signature, size);
    c.BN_bn2binpad(c.ECDSA_SIG_get0_s(made), signature.subarray(size), size);
    c.ECDSA_SIG_free(made);
    return signature;
  }

  #import(key: EcKey): Pointer {
    return this.#keys.getOrInsertComputed(key, () => {
      const { c } = this;
      const [imported, point, d] = [c.EC_KEY_new(), concat([4], key.x, key.y), key.d && toWidth(key.d, key.x.length)];
      this.#unused.register(key, imported);
      const usable = this.#ok(c.EC_KEY_set_group(imported, this.group)) &&
        this.#ok(c.EC_KEY_oct2key(imported, native(point), BigInt(point.length), this.#scratch.context)) &&
        (!d || this.#ok(c.EC_KEY_oct2priv(imported, native(d), BigInt(d.length))));
      return usable ? imported : null;
    });
  }

  #ok(status: number): boolean {
    if (status !== 1) this.c.ERR_clear_error();
    return status === 1;
  }
}

const rsaKeys = new WeakMap<RsaKey, Pointer>();
const unusedRsaKeys = new FinalizationRegistry<() => void>((free) => free());
const curves = new Map<EcCurve, NativeCurve | undefined>();
const digests = new Map<HashName, Pointer>();
const digestBuffer = new Uint8Array(new ArrayBuffer(64));

/** Undefined where the portable code has to do the work. */
export function nativeCurve(curve: EcCurve): NativeCurve | undefined {
  const c = load();
  if (!c) return undefined;
  return curves.getOrInsertComputed(curve, () => {
    const group = c.EC_GROUP_new_by_curve_name(NIDS[curve] ?? 0);
    return group ? new NativeCurve(c, group) : void c.ERR_clear_error();
  });
}

/** Undefined where the portable code has to do the work. */
export function nativeHash(name: HashName, length: number, data: Uint8Array): Uint8Array | undefined {
  const c = load();
  if (!c) return undefined;
  const digest = digestOf(c, name);
  const done = digest && c.EVP_Digest(native(data), BigInt(data.length), digestBuffer, null, digest, null) === 1;
  return done ? digestBuffer.slice(0, length) : undefined;
}

/** Undefined where the portable code has to do the work. */
export function nativeHmac(name: HashName, length: number, key: Uint8Array, data: Uint8Array): Uint8Array | undefined {
  const c = key.length > 0 && load();
  const digest = c && digestOf(c, name);
  const done = digest && c.HMAC(digest, native(key), key.length, native(data), BigInt(data.length), digestBuffer, null);
  return done ? digestBuffer.slice(0, length) : undefined;
}

/** A modular power at the width of the odd `modulus`. Undefined where the portable code has to do the work. */
export function nativePower(base: Uint8Array, exponent: Uint8Array, modulus: Uint8Array): Uint8Array | undefined {
  const c = load();
  if (!c) return undefined;
  const numbers = [base, exponent, modulus].map((bytes) => c.BN_bin2bn(native(bytes), bytes.length, null));
  const [power, context, out] = [c.BN_new(), c.BN_CTX_new(), new Uint8Array(modulus.length)];
  const done = c.BN_mod_exp_mont_consttime(power, numbers[0], numbers[1], numbers[2], context, null) === 1 &&
    c.BN_bn2binpad(power, out, out.length) === out.length;
  for (const number of [...numbers, power]) c.BN_clear_free(number);
  c.BN_CTX_free(context);
  return done ? out : void c.ERR_clear_error();
}

/** PKCS#1 v1.5 signatures over a digest. Undefined where the portable code has to do the work. */
export function nativeRsa(
  key: RsaKey,
  hash: HashName,
):
  | { sign(digest: Uint8Array): Uint8Array | undefined; verify(digest: Uint8Array, signature: Uint8Array): boolean }
  | undefined {
  const [c, nid] = [load(), HASH_NIDS[hash]];
  // OpenSSL and the portable code differ on which unusual keys they refuse, so only usual ones come here.
  if (!c || !nid || key.n.length < 256 || key.n.length > 512 || key.e.toHex() !== "010001") return undefined;
  const rsa = rsaKeys.getOrInsertComputed(key, () => importRsa(c, key));
  const ok = (status: number): boolean => (status !== 1 && c.ERR_clear_error(), status === 1);
  return {
    sign(digest): Uint8Array | undefined {
      const signature = new Uint8Array(key.n.length);
      return ok(c.RSA_sign(nid, native(digest), digest.length, signature, digestBuffer, rsa)) ? signature : undefined;
    },
    verify: (digest, signature) =>
      ok(c.RSA_verify(nid, native(digest), digest.length, native(signature), signature.length, rsa)),
  };
}

function importRsa(c: Library, key: RsaKey): Pointer {
  const number = (bytes?: Uint8Array): Pointer => bytes ? c.BN_bin2bn(native(bytes), bytes.length, null) : null;
  const [rsa, secret] = [c.RSA_new(), key.private];
  c.RSA_set0_key(rsa, number(key.n), number(key.e), number(secret?.d));
  if (secret) {
    c.RSA_set0_factors(rsa, number(secret.p), number(secret.q));
    c.RSA_set0_crt_params(rsa, number(secret.dp), number(secret.dq), number(secret.qi));
  }
  unusedRsaKeys.register(key, () => c.RSA_free(rsa));
  return rsa;
}

function digestOf(c: Library, name: HashName): Pointer {
  const text = (): Uint8Array<ArrayBuffer> => Uint8Array.from(`${name}\0`, (letter) => letter.charCodeAt(0));
  return digests.getOrInsertComputed(name, () => c.EVP_MD_fetch(null, text(), null));
}

function native(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return bytes as Uint8Array<ArrayBuffer>;
}
