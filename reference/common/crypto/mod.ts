/**
 * The cryptography that all families share. All of it is synchronous, so it can run in simulated time, and the
 * libraries behind it load when first used.
 *
 * @module
 */
export * from "./cipher.ts";
export { EC_CURVES, type EcCurve, isEcCurve, isOkpCurve, OKP_CURVES, type OkpCurve } from "./curves.ts";
export * from "./generate.ts";
export { counterBlocks, hash, HASH_LENGTHS, type HashName, hkdf, hkdfExpand, hmac, sha256 } from "./hash.ts";
export { type Jwk, keyFromJwk, toJwk } from "./jwk.ts";
export * from "./key.ts";
export { keyFromPkcs8, keyFromSpki, keyToPem, subjectPublicKey, toPkcs8, toSpki } from "./key_der.ts";
export * from "./key_transport.ts";
export { cryptoBackEnd } from "./libcrypto_load.ts";
export { parseKeys, type ParseKeysOptions } from "./parse_keys.ts";
export * from "./pem.ts";
export { rsaTestKey } from "./rsa_test_keys.ts";
export * from "./signature.ts";
