/**
 * GlobalPlatform's OTrP profile: the reference TAM, TEE and agent, each of which takes `gpOtrp` as its dialect.
 *
 * @module
 */
import type { Verifier } from "../common/verifier.ts";
import { verifierFor } from "../tee/otrp/verify.ts";
import { gpOtrp } from "./dialect.ts";

export { broker, OTRP_TYPE, respond } from "../tee/http.ts";
export { Agent } from "../tee/otrp/agent.ts";
export type { DeviceState, Order, Readings } from "../tee/otrp/model.ts";
export { packageTa } from "../tee/otrp/package.ts";
export { Tam, type TamOptions } from "../tee/otrp/tam.ts";
export { Tee, type TeeOptions } from "../tee/otrp/tee.ts";
export { invokeCommand } from "./client_api.ts";
export { proveOwnership } from "./identifiers.ts";
export { requirements } from "./requirements.ts";
export { gpOtrp };

export const gpOtrpVerifier: Verifier = verifierFor(gpOtrp);
