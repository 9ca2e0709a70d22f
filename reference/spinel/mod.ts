/**
 * Spinel, the protocol between a host and its network co-processor (NCP).
 *
 * ```ts
 * import { pack, unpack } from "./mod.ts";
 *
 * const { values } = unpack("Ct(SU)", pack("Ct(SU)", [15, [0x1234, "home"]]));
 * ```
 *
 * @module
 */
export { requirements } from "./requirements.ts";
export { pack, unpack, type Value } from "./packing.ts";
export { decodeHdlc, encodeHdlc } from "./hdlc.ts";
export { findBitRate } from "./host/bit_rate.ts";
export { Host, SpinelError } from "./host/host.ts";
export { serveNcp } from "./ncp/serve.ts";
export { spinelVerifier } from "./verify.ts";
