/** Loads the system's OpenSSL 3 where that is safe and allowed. libcrypto.ts is its only user. */

const [P, B, I, SIZE] = ["pointer", "buffer", "i32", "usize"] as const;

const NAME = "libcrypto.so.3";

/** OpenSSL would free its tables as the process exits, under any thread that is still using them. */
const INIT_NO_ATEXIT = 0x80000n;

/** What checking an ECDSA signature needs. */
const FIRST = {
  BN_CTX_new: { parameters: [], result: P },
  BN_new: { parameters: [], result: P },
  BN_bin2bn: { parameters: [B, I, P], result: P },
  BN_set_flags: { parameters: [P, I], result: "void" },
  EC_GROUP_get0_order: { parameters: [P], result: P },
  EC_GROUP_new_by_curve_name: { parameters: [I], result: P },
  EC_KEY_new: { parameters: [], result: P },
  EC_KEY_oct2key: { parameters: [P, B, SIZE, P], result: I },
  EC_KEY_set_group: { parameters: [P, P], result: I },
  EC_POINT_new: { parameters: [P], result: P },
  ECDSA_SIG_new: { parameters: [], result: P },
  ECDSA_SIG_set0: { parameters: [P, P, P], result: I },
  ECDSA_do_verify: { parameters: [B, I, P, P], result: I },
  EVP_Digest: { parameters: [B, SIZE, B, P, P, P], result: I },
  EVP_MD_fetch: { parameters: [P, B, P], result: P },
  OPENSSL_init_crypto: { parameters: ["u64", P], result: I },
} as const;

/** Bound when one is first used, since Deno compiles a stub for each. Every build that has the first has these. */
const LATER = {
  BN_CTX_free: { parameters: [P], result: "void" },
  BN_bn2binpad: { parameters: [P, B, I], result: I },
  BN_clear: { parameters: [P], result: "void" },
  BN_clear_free: { parameters: [P], result: "void" },
  BN_cmp: { parameters: [P, P], result: I },
  BN_is_zero: { parameters: [P], result: I },
  BN_mod_exp_mont_consttime: { parameters: [P, P, P, P, P, P], result: I },
  BN_mod_inverse: { parameters: [P, P, P, P], result: P },
  BN_nnmod: { parameters: [P, P, P, P], result: I },
  EC_KEY_free: { parameters: [P], result: "void" },
  EC_KEY_oct2priv: { parameters: [P, B, SIZE], result: I },
  EC_POINT_mul: { parameters: [P, P, P, P, P, P], result: I },
  EC_POINT_oct2point: { parameters: [P, P, B, SIZE, P], result: I },
  EC_POINT_point2oct: { parameters: [P, P, I, B, SIZE, P], result: I },
  ECDSA_SIG_free: { parameters: [P], result: "void" },
  ECDSA_SIG_get0_r: { parameters: [P], result: P },
  ECDSA_SIG_get0_s: { parameters: [P], result: P },
  ECDSA_do_sign_ex: { parameters: [B, I, P, P, P], result: P },
  ERR_clear_error: { parameters: [], result: "void" },
  HMAC: { parameters: [P, B, I, B, SIZE, B, P], result: P },
  RSA_free: { parameters: [P], result: "void" },
  RSA_new: { parameters: [], result: P },
  RSA_set0_crt_params: { parameters: [P, P, P, P], result: I },
  RSA_set0_factors: { parameters: [P, P, P], result: I },
  RSA_set0_key: { parameters: [P, P, P, P], result: I },
  RSA_sign: { parameters: [I, B, I, B, B, P], result: I },
  RSA_verify: { parameters: [I, B, I, B, I, P], result: I },
} as const;

export type Library = Deno.DynamicLibrary<typeof FIRST & typeof LATER>["symbols"];

let library: Library | null | undefined;
let enabled = true;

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

export function load(): Library | null {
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
    const symbols = { ...Deno.dlopen(NAME, FIRST).symbols };
    if (symbols.OPENSSL_init_crypto(INIT_NO_ATEXIT, null) !== 1) return null;
    let later: Deno.DynamicLibrary<typeof LATER>["symbols"] | undefined;
    for (const name of Object.keys(LATER) as (keyof typeof LATER)[]) {
      Object.defineProperty(symbols, name, { get: () => (later ??= Deno.dlopen(NAME, LATER).symbols)[name] });
    }
    return symbols as Library;
  } catch {
    return null;
  }
}
