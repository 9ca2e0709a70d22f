/**
 * JOSE. `readJws` judges a signature's form and `verifyJws` its value, always over the text as it was received.
 * `readJwe` and `decryptJwe` do the same for encryption.
 *
 * @module
 */
export { fitsAlgorithm, isJwsAlgorithm, type JwsAlgorithm, usualAlgorithm } from "./algorithms.ts";
export { isObject, type JsonObject, parseObject, repeatedName } from "./json.ts";
export * from "./jwe.ts";
export { CONTENT_CIPHERS, type JweAlgorithm, type JweEncryption, unwrapKey, wrapKey } from "./jwe_algorithms.ts";
export * from "./jws.ts";
export * from "./requirements.ts";
