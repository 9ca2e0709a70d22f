/**
 * JOSE. `readJws` judges a signature's form and `verifyJws` its value, always over the text as it was received.
 *
 * @module
 */
export { fitsAlgorithm, isJwsAlgorithm, type JwsAlgorithm, usualAlgorithm } from "./algorithms.ts";
export { type JsonObject, parseObject, repeatedName } from "./json.ts";
export * from "./jws.ts";
export * from "./requirements.ts";
