/**
 * TEEP: the reference TAM and agent, the SUIT processor behind the agent, and their HTTP binding.
 *
 * ```ts
 * import { teepVerifier } from "@assay/assay/teep";
 *
 * export async function admit(bytes: Uint8Array, tamKey: Uint8Array): Promise<boolean> {
 *   return (await teepVerifier.verify({ bytes }, { keys: [tamKey] })).verdict === "pass";
 * }
 * ```
 *
 * @module
 */
export { buildEnvelope, type ManifestOptions } from "../suit/build.ts";
export { type ProcessorOptions, SuitProcessor } from "../suit/processor.ts";
export { suitVerifier } from "../suit/verify.ts";
export { broker, respond, TEEP_TYPE } from "../tee/http.ts";
export { Agent, type AgentOptions } from "./agent.ts";
export { encodeMessage, type Message, readMessage } from "./messages.ts";
export { type Edition, requirements } from "./requirements.ts";
export { type Offering, Tam, type TamOptions } from "./tam.ts";
export { teepVerifier } from "./verify.ts";
