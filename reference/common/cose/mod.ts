/**
 * COSE (RFC 9052): all six message types, always checked over the bytes as they were received.
 *
 * ```ts
 * import { deepEqual } from "node:assert/strict";
 * import { combine } from "../catalogue.ts";
 * import { cborRequirements, encodeCbor } from "../cbor/mod.ts";
 * import { generateKey } from "../crypto/mod.ts";
 * import { systemRandom } from "../random.ts";
 * import { Rules } from "../rules.ts";
 * import { coseRequirements, judgeCose, readCose, sign1 } from "./mod.ts";
 *
 * const key = generateKey("P-256", systemRandom);
 * const bytes = encodeCbor(sign1(Uint8Array.of(1), key));
 *
 * const rules = new Rules(combine(coseRequirements, cborRequirements));
 * const message = readCose(bytes, rules, { type: "Sign1" })!;
 * deepEqual(judgeCose(message, key, rules).status, "good");
 * ```
 *
 * Inside a schema, declare a message as `s.item()` and hand the item to `readCose`. `reportAs` puts COSE's findings
 * under a rule of your own.
 *
 * @module
 */
export {
  type Algorithm,
  algorithm,
  algorithmById,
  type AlgorithmName,
  ALGORITHMS,
  type CipherAlgorithm,
  hashOf,
  keyFits,
  type MacAlgorithm,
} from "./algorithms.ts";
export { keyFromCose, readCoseKey, toCoseKey } from "./key.ts";
export * from "./message.ts";
export { checkCose, inputOf, judgeCose, openCose, type OpenOptions, type Outcome } from "./open.ts";
export { coseField, coseJson } from "./print.ts";
export { guessType, parseCose, readCose } from "./read.ts";
export { type CoseId, coseRequirements, reportAs } from "./requirements.ts";
export { cryptographicInput } from "./structures.ts";
export { coseVerifier } from "./verify.ts";
export * from "./write.ts";
