/**
 * The optional fast back end: the system's OpenSSL 3, through FFI. Every function gives the result that the portable
 * code gives, and the rest of this folder decides which to call.
 */
import { concat, toBigInt, toWidth } from "../bytes.ts";
import type { EcCurve } from "./curves.ts";
import type { HashName } from "./hash.ts";
import type { EcKey } from "./key.ts";

const [P, B, I, SIZE] = ["pointer", "buffer", "i32", "usize"] as const;

const SYMBOLS = {
  BN_CTX_new: { parameters: [], result: P },
  BN_new: { parameters: [], result: P },
  BN_bin2bn: { parameters: [B, I, P], result: P },
  BN_bn2binpad: { parameters: [P, B, I], result: I },
  BN_clear: { parameters: [P], result: "void" },
  BN_cmp: { parameters: [P, P], result: I },
  BN_is_zero: { parameters: [P], result: I },
  BN_mod_inverse: { parameters: [P, P, P, P], result: P },
  BN_nnmod: { parameters: [P, P, P, P], result: I },
  BN_set_flags: { parameters: [P, I], result: "void" },
  EC_GROUP_get0_order: { parameters: [P], result: P },
  EC_GROUP_new_by_curve_name: { parameters: [I], result: P },
  EC_KEY_free: { parameters: [P], result: "void" },
  EC_KEY_new: { parameters: [], result: P },
  EC_KEY_oct2key: { parameters: [P, B, SIZE, P], result: I },
  EC_KEY_oct2priv: { parameters: [P, B, SIZE], result: I },
  EC_KEY_set_group: { parameters: [P, P], result: I },
  EC_POINT_mul: { parameters: [P, P, P, P, P, P], result: I },
  EC_POINT_new: { parameters: [P], result: P },
  EC_POINT_oct2point: { parameters: [P, P, B, SIZE, P], result: I },
  EC_POINT_point2oct: { parameters: [P, P, I, B, SIZE, P], result: I },
  ECDSA_SIG_free: { parameters: [P], result: "void" },
  ECDSA_SIG_get0_r: { parameters: [P], result: P },
  ECDSA_SIG_get0_s: { parameters: [P], result: P },
  ECDSA_SIG_new: { parameters: [], result: P },
  ECDSA_SIG_set0: { parameters: [P, P, P], result: I },
  ECDSA_do_sign_ex: { parameters: [B, I, P, P, P], result: P },
  ECDSA_do_verify: { parameters: [B, I, P, P], result: I },
  ERR_clear_error: { parameters: [], result: "void" },
  EVP_Digest: { parameters: [B, SIZE, B, P, P, P], result: I },
  EVP_MD_fetch: { parameters: [P, B, P], result: P },
} as const;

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
const [UNCOMPRESSED, CONSTANT_TIME] = [4, 4];

type Library = Deno.DynamicLibrary<typeof SYMBOLS>["symbols"];
type Pointer = Deno.PointerValue;

/** The operations on one curve. Its scratch objects last as long as the process. */
export class NativeCurve {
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

let library: Library | null | undefined;
let enabled = true;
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
  const digest = digests.getOrInsertComputed(
    name,
    () => c.EVP_MD_fetch(null, Uint8Array.from(`${name}\0`, (letter) => letter.charCodeAt(0)), null),
  );
  const done = digest && c.EVP_Digest(native(data), BigInt(data.length), digestBuffer, null, digest, null) === 1;
  return done ? digestBuffer.slice(0, length) : undefined;
}

export function cryptoBackEnd(): "libcrypto" | "portable" {
  return load() ? "libcrypto" : "portable";
}

/** Runs synchronous `work` on the portable code, for comparing the two. */
export function withoutLibcrypto<T>(work: () => T): T {
  const before = enabled;
  enabled = false;
  try {
    return work();
  } finally {
    enabled = before;
  }
}

function load(): Library | null {
  if (!enabled) return null;
  return library === undefined ? library = open() : library;
}

/**
 * Linux only, and only by the versioned name: macOS ends a process that loads its own libcrypto, and Windows would
 * search the working directory. Permissions are looked at first, so that nobody is prompted for an optional thing.
 */
function open(): Library | null {
  const granted = (permission: Deno.PermissionDescriptor): boolean =>
    Deno.permissions.querySync(permission).state === "granted";
  if (Deno.build.os !== "linux" || !granted({ name: "ffi" })) return null;
  if (granted({ name: "env", variable: "ASSAY_CRYPTO" }) && Deno.env.get("ASSAY_CRYPTO") === "portable") return null;
  try {
    return Deno.dlopen("libcrypto.so.3", SYMBOLS).symbols;
  } catch {
    return null;
  }
}

function native(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  return bytes as Uint8Array<ArrayBuffer>;
}
