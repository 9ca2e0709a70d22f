/** From seeds and inputs to CDIs and keys: the sample profile (7.3), and the Open Profile for DICE. */
import { concat, concatAll, utf8 } from "../common/bytes.ts";
import { encodeCbor, lookUp, readCbor, type Value } from "../common/cbor/mod.ts";
import { hash, hkdf, keyFromSecret, type OkpKey, sha256 } from "../common/crypto/mod.ts";
import { der, type Extension, EXTENSION_OIDS } from "../common/x509/mod.ts";
import type { EditionName } from "./editions.ts";
import { readTcbInfo, writeTcbInfo } from "./tcb_info.ts";

const NONE = new Uint8Array(0);
export const OPEN_PROFILE_OID = "1.3.6.1.4.1.11129.2.1.24";

export interface Cdis {
  attest: Uint8Array;
  seal: Uint8Array;
}

/** One layer's input, as each derivation and its certificate take it. */
export interface Measurement extends Cdis {
  extension: Extension;
  layer?: number;
  svn?: number;
}

export interface Scheme {
  /** Undefined where the input does not have the scheme's format. */
  measure(input: Uint8Array): Measurement | undefined;
  next(parent: Cdis, input: Cdis): Cdis;
  caKey(attestCdi: Uint8Array): OkpKey;
  /** A valid input. The same `code` and `svn` give the same one. */
  example(code: string, svn?: number, layer?: number): Uint8Array;
}

export function initialCdis(internalSeed: Uint8Array, seed: Uint8Array = NONE): Cdis {
  const uds = hkdf("sha256", internalSeed, NONE, seed, 32);
  return { attest: uds, seal: uds };
}

/** An empty label is hashed like any other; a key that has no label has empty information. */
export function secretOf(cdi: Uint8Array, purpose: string, label?: Uint8Array): Uint8Array {
  return hkdf("sha256", cdi, sha256(utf8(`Key_${purpose}`)), label ? sha256(label) : NONE, 32);
}

export function keyPair(cdi: Uint8Array, purpose: "Attest" | "Seal" | "ECA" | "Migration", label?: Uint8Array): OkpKey {
  const curve = purpose === "Attest" || purpose === "ECA" ? "Ed25519" : "X25519";
  return keyFromSecret(curve, secretOf(cdi, `Pair_25519_${purpose}`, label))!;
}

export const sampleScheme: Scheme = {
  measure(input) {
    const info = readTcbInfo(input);
    const extension = { oid: EXTENSION_OIDS.tcgDiceTcbInfo, value: input };
    return info && { attest: input, seal: info.withoutFwids, extension, layer: info.layer, svn: info.svn };
  },
  next: (parent, input) => ({
    attest: hkdf("sha256", parent.attest, utf8("CDI_Attest"), input.attest, 32),
    seal: hkdf("sha256", parent.seal, utf8("CDI_Seal"), input.seal, 32),
  }),
  caKey: (cdi) => keyPair(cdi, "ECA"),
  example: (code, svn = 1, layer = 1) => writeTcbInfo({ model: "test layer", svn, layer, fwid: sha256(utf8(code)) }),
};

/** Fixed by the Open Profile. */
const KEY_PAIR_SALT = Uint8Array.fromHex(
  "63b6a04d2c077fc10f639f21da793844356cc2b0b441b3a77124035c03f8e1be" +
    "6035d31f282821a7450a02222ab1b3cff1679b05ab1ca5d1affb789ccd2b0b3b",
);

/**
 * `keys` are those of the code, configuration, authority, mode and hidden inputs in the input's CBOR map. Each of the
 * first three may instead be a descriptor to hash, under the next key.
 */
function openScheme(keys: number[], fixed: [Value, Value][] = []): Scheme {
  return {
    measure(input) {
      const { item } = readCbor(input);
      const parts = keys.map((key, index) => {
        const found = lookUp(item, key);
        if (index === 3) return found?.type === "int" ? Uint8Array.of(Number(found.value)) : undefined;
        if (found) return found.type === "bytes" && found.value.length === 64 ? found.value : undefined;
        const descriptor = index < 3 ? lookUp(item, key + 1) : undefined;
        return descriptor?.type === "bytes" ? hash("sha512", descriptor.value) : new Uint8Array(64);
      });
      if (!parts.every((part) => part !== undefined)) return undefined;
      const [code, config, authority, mode] = parts;
      const value = der.sequence(
        ...[code, config, authority].map((part, index) => der.explicit([0, 3, 4][index], der.octets(part))),
        der.explicit(6, der.element(0x0a, mode)),
      );
      return { attest: concatAll(parts), seal: concatAll(parts.slice(2)), extension: { oid: OPEN_PROFILE_OID, value } };
    },
    next: (parent, input) => ({
      attest: hkdf("sha512", parent.attest, hash("sha512", input.attest), utf8("CDI_Attest"), 32),
      seal: hkdf("sha512", parent.seal, hash("sha512", input.seal), utf8("CDI_Seal"), 32),
    }),
    caKey: (cdi) => keyFromSecret("Ed25519", hkdf("sha512", cdi, KEY_PAIR_SALT, utf8("Key Pair"), 32))!,
    example(code, svn = 1) {
      const zeros = new Uint8Array(64);
      const values = [hash("sha512", utf8(code)), zeros, concat(zeros.subarray(1), [svn]), 1, zeros];
      return encodeCbor(new Map([...fixed, ...keys.map((key, at): [Value, Value] => [key, values[at]])]), "bytewise");
    },
  };
}

export const SCHEMES: Readonly<Record<EditionName, Scheme>> = {
  "r0.6": sampleScheme,
  "open-dice": openScheme([3, 5, 7, 9, 10]),
  "tf-m": openScheme([1, 4, 6, 8, 9], [[2, NONE], [3, 0], [7, NONE]]),
};
