/**
 * TCG's Canonical Event Log, and the native PC Client and Linux IMA logs.
 *
 * ```ts
 * import { readLog, Replay, writeLog } from "./mod.ts";
 *
 * const digests = [{ algorithm: 11, value: new Uint8Array(32) }];
 * const content = { type: "pcclient_std", eventType: 13, data: new Uint8Array(0) } as const;
 * const replay = new Replay();
 * for (const record of readLog(writeLog([{ indexType: 1, index: 8, digests, content }], "cbor"))) replay.add(record);
 * const pcr8 = replay.values().sha256[8];
 * ```
 *
 * @module
 */
export { readLog, writeLog } from "./log.ts";
export type { CelRecord, Content } from "./model.ts";
export { Replay } from "./replay.ts";
export { requirements } from "./requirements.ts";
export { celVerifier } from "./verify.ts";
