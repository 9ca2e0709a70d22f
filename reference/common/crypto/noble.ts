/**
 * The noble ciphers, curves and hashes, read from disk when first used. Deno reads even a deferred import at start,
 * which for these is a fifth of the time of `assay verify`. No other source file imports them: `require` must not meet
 * a module that an import is still loading.
 */
// deno-lint-ignore-file verbatim-module-syntax
// The packages' empty entries, named only so that Deno installs them.
import defer * as _ciphers from "@noble/ciphers";
import defer * as _curves from "@noble/curves";
import defer * as nodeModule from "node:module";

interface Modules {
  "ciphers/_polyval": typeof import("@noble/ciphers/_polyval.js");
  "ciphers/aes": typeof import("@noble/ciphers/aes.js");
  "ciphers/chacha": typeof import("@noble/ciphers/chacha.js");
  "curves/abstract/modular": typeof import("@noble/curves/abstract/modular.js");
  "curves/abstract/weierstrass": typeof import("@noble/curves/abstract/weierstrass.js");
  "curves/ed25519": typeof import("@noble/curves/ed25519.js");
  "curves/ed448": typeof import("@noble/curves/ed448.js");
  "curves/misc": typeof import("@noble/curves/misc.js");
  "curves/nist": typeof import("@noble/curves/nist.js");
  "curves/secp256k1": typeof import("@noble/curves/secp256k1.js");
  "hashes/legacy": typeof import("@noble/hashes/legacy.js");
  "hashes/sha2": typeof import("@noble/hashes/sha2.js");
  "hashes/sha3-addons": typeof import("@noble/hashes/sha3-addons.js");
}

const loaded = new Map<keyof Modules, unknown>();

/** Call it outside `unlessRefused`, which would take a failure to load for bad input. */
export function noble<Name extends keyof Modules>(name: Name): Modules[Name] {
  const load = (): unknown => {
    const entry = import.meta.resolve(name.startsWith("ciphers/") ? "@noble/ciphers" : "@noble/curves");
    return nodeModule.createRequire(entry)(`@noble/${name}.js`);
  };
  return loaded.getOrInsertComputed(name, load) as Modules[Name];
}
