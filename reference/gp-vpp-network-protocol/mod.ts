/**
 * GlobalPlatform's VPP Network Protocol: the router with its controller, hosts, and a verifier of traffic.
 *
 * @module
 */
export { Client, VnpError } from "./client.ts";
export { DEFAULT_BINDING } from "./packet.ts";
export { PacketLink } from "./packet_link.ts";
export { requirements } from "./requirements.ts";
export { Router } from "./router.ts";
export { serveHost } from "./serve_host.ts";
export { vnpVerifier } from "./verify.ts";
