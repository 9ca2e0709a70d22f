/** Logs, measurement registers and unsealing (6.18 to 6.21, 6.50, 6.51, 6.53, 6.54). */
import { concatAll, equal } from "../../common/bytes.ts";
import { COMMANDS, ErrorCode, Log, NONCE_BYTES, PMR_COUNT, type ResponseOf, UNSEALED } from "../messages.ts";
import { Layout, u16, u32, u8 } from "../../common/layout.ts";
import { ENTRY_HEADER, ENTRY_MARKER, registerValue, writeLog, writeTcgLog } from "../log.ts";
import {
  encryptionKey,
  openSeed,
  policyOf,
  satisfies,
  type Sealed,
  sealingMac,
  SeedType,
  UnsealStatus,
} from "../sealing.ts";
import { withSignature } from "./certificates.ts";
import { type Handlers, present, Refusal, refuseIf, type RotState } from "./state.ts";

const FIRST_EXTERNAL_PMR = 3;
/** An entry's index is one byte. */
const MAX_ENTRIES_PER_PMR = 256;
const MAX_DEBUG_ENTRIES = 64;
const EXTERNAL_EVENT = 0xe0000100;
/** Table 46. */
const DEBUG_ENTRY = new Layout({
  ...ENTRY_HEADER.slots,
  format: u16,
  severity: u8,
  component: u8,
  message: u8,
  first: u32,
  second: u32,
}, "little");

export function logRefusal({ live }: RotState, command: number, code: number): void {
  const id = live.debugLog.length === 0 ? 0 : ENTRY_HEADER.decode(live.debugLog.at(-1)!)!.id + 1;
  const entry = { marker: ENTRY_MARKER, length: 20, id, format: 1, severity: 0, component: 1, message: 0 };
  live.debugLog = [...live.debugLog, DEBUG_ENTRY.encode({ ...entry, first: command, second: code })]
    .slice(-MAX_DEBUG_ENTRIES);
}

function logOf(type: number, { live, edition }: RotState): Uint8Array {
  if (type === Log.debug) return concatAll(live.debugLog);
  if (type === Log.attestation) return writeLog(live.measurements);
  if (type === Log.tcg && edition.tcgLog) return writeTcgLog(live.measurements);
  refuseIf(type !== Log.tamper);
  return new Uint8Array(0);
}

function unsealedKey(sealed: Sealed, { stored, live, rules, edition }: RotState): Uint8Array | undefined {
  const rsa = sealed.types === SeedType.rsa;
  if (rsa && sealed.parameters === 0 && !edition.pkcs1) return undefined;
  const key = rsa ? stored.identity.unseal?.key : stored.identity.alias.key;
  const secret = key && openSeed(sealed, key);
  if (!secret || rules.broken("cerberus-challenge/6.53/hmac", !equal(sealed.hmac, sealingMac(secret, sealed)))) return;
  const met = policyOf(sealed).every((wanted, pmr) => satisfies(registerValue(live.measurements, pmr), wanted));
  return rules.broken("cerberus-challenge/6.53/policy", !met) ? undefined : encryptionKey(secret);
}

export const measurements: Handlers = {
  logInfo: (_, call) => ({
    debug: logOf(Log.debug, call).length,
    attestation: logOf(Log.attestation, call).length,
    tamper: logOf(Log.tamper, call).length,
  }),
  getLog: ({ log, offset }, call) => ({ data: logOf(log, call).subarray(offset, offset + call.room) }),
  // The attestation log is made from the measurements whenever it is read, so there is nothing of it to clear.
  clearLog({ log }, { live, rules }): void {
    refuseIf(
      log < Log.debug || log > Log.tamper || rules.broken("cerberus-challenge/6.19/tamper-log", log === Log.tamper),
    );
    if (log === Log.debug) live.debugLog = [];
  },
  attestationData({ pmr, entry, offset }, { live, room, rules }): ResponseOf<"attestationData"> {
    const found = live.measurements.filter((measurement) => measurement.pmr === pmr).at(entry);
    refuseIf(rules.broken("cerberus-challenge/6.21/absent-entry", !found));
    return { data: found?.data?.subarray(offset, offset + room) ?? new Uint8Array(0) };
  },
  getPmr({ pmr }, call): ResponseOf<"getPmr"> {
    refuseIf(pmr >= PMR_COUNT);
    const fields = { nonce: call.random.bytes(NONCE_BYTES), value: registerValue(call.live.measurements, pmr) };
    return withSignature(COMMANDS.getPmr.response, fields, call);
  },
  updatePmr({ pmr, extension }, { live, rules, secure }): void {
    refuseIf(rules.broken("cerberus-challenge/6.51/session", !secure), ErrorCode.authentication);
    refuseIf(rules.broken("cerberus-challenge/6.51/protected", pmr < FIRST_EXTERNAL_PMR));
    refuseIf(pmr >= PMR_COUNT || extension.length !== 32);
    if (live.measurements.filter((measurement) => measurement.pmr === pmr).length >= MAX_ENTRIES_PER_PMR) {
      throw new Refusal(ErrorCode.unspecified);
    }
    live.measurements.push({ pmr, eventType: EXTERNAL_EVENT, digest: extension });
  },
  unseal(sealed, call): void {
    present([SeedType.rsa, SeedType.ecdh].find((type) => type === sealed.types));
    call.live.unsealed = { key: unsealedKey(sealed, call) };
  },
  unsealResult(_, { live }): ResponseOf<"unsealResult"> {
    const key = live.unsealed?.key;
    if (key) return { status: UnsealStatus.done, result: UNSEALED.encode({ key }) };
    return { status: live.unsealed ? UnsealStatus.failed : UnsealStatus.none, result: new Uint8Array(0) };
  },
};
