/**
 * The Open Trust Protocol: the reference TAM, TEE and agent, each of which takes `otrp` as its dialect.
 *
 * ```ts
 * import { otrpVerifier } from "@assay/assay/otrp";
 *
 * export async function admit(bytes: Uint8Array, tamRoots: Uint8Array): Promise<boolean> {
 *   return (await otrpVerifier.verify({ bytes }, { keys: [tamRoots] })).verdict === "pass";
 * }
 * ```
 *
 * @module
 */
export { broker, OTRP_TYPE, respond } from "../tee/http.ts";
export { Agent } from "../tee/otrp/agent.ts";
export type { DeviceState, Order, Readings } from "../tee/otrp/model.ts";
export { packageTa } from "../tee/otrp/package.ts";
export { Tam, type TamOptions } from "../tee/otrp/tam.ts";
export { Tee, type TeeOptions } from "../tee/otrp/tee.ts";
export { otrp } from "./dialect.ts";
export { requirements } from "./requirements.ts";
export { otrpVerifier } from "./verify.ts";
