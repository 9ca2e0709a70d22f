/**
 * GlobalPlatform's VPP Network Protocol: the router with its controller, hosts, and a verifier of traffic.
 *
 * ```ts
 * import { vnpVerifier } from "./mod.ts";
 *
 * const bytes = Uint8Array.fromHex("00030001800205"); // reads the MTU
 * console.log(await vnpVerifier.inspect({ bytes }, {}));
 * ```
 *
 * @module
 */
export { Client, VnpError } from "./client.ts";
export { type Binding, DEFAULT_BINDING } from "./packet.ts";
export { PacketLink } from "./packet_link.ts";
export { requirements } from "./requirements.ts";
export { Router } from "./router.ts";
export { serveHost } from "./serve_host.ts";
export { vnpVerifier } from "./verify.ts";
