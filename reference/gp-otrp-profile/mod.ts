/**
 * GlobalPlatform's OTrP profile: the reference TAM, TEE and agent, each of which takes `gpOtrp` as its dialect.
 *
 * ```ts
 * import { gpOtrpVerifier } from "@assay/assay/gp-otrp";
 *
 * export async function admit(bytes: Uint8Array, tamRoots: Uint8Array): Promise<boolean> {
 *   return (await gpOtrpVerifier.verify({ bytes }, { keys: [tamRoots] })).verdict === "pass";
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
export { invokeCommand } from "./client_api.ts";
export { proveOwnership } from "./identifiers.ts";
export { gpOtrp } from "./dialect.ts";
export { requirements } from "./requirements.ts";
export { gpOtrpVerifier } from "./verify.ts";
