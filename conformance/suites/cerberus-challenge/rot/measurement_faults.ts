/** Devices that get logs, registers or unsealing wrong. */
import { Log } from "../../../../reference/cerberus-challenge/messages.ts";
import { errorContent } from "../../../../reference/cerberus-challenge/header.ts";
import { concat, flip } from "../../../../reference/common/bytes.ts";
import { hash, sha256 } from "../../../../reference/common/crypto/mod.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { editing, intercept, refusing, reshaping, surviving, type Tamper } from "../tampering.ts";
import type { RotShape } from "./shape.ts";

const { waive, tamper } = faultMakers<RotShape>();
const NOTHING = new Uint8Array(0);

/** Changes a byte of the log's first entry. */
const inLog = (at: number, mask: number = 1): Tamper =>
  editing("getLog", ({ data }, { offset }) => offset === 0 ? { data: flip(data, at, mask) } : {});

/** One SHA-384 entry, sound in itself. */
function sha384Log(): Uint8Array {
  const digest = new Uint8Array(48).fill(1);
  const head = [0xcb, 121, 0, ...new Uint8Array(12), 1, 0, 0, 0, 0x0c, 0];
  return concat(head, digest, [48, 0, 0, 0], hash("sha384", new Uint8Array(48), digest));
}

export const faults: Fault<RotShape>[] = [
  tamper(
    "no-tamper-length",
    "cerberus-challenge/6.18/layout",
    "gives two log lengths",
    reshaping("logInfo", (payload) => payload.subarray(0, 8)),
  ),
  tamper(
    "log-length-in-entries",
    "cerberus-challenge/6.18/length",
    "counts its log in entries",
    editing("logInfo", ({ attestation }) => ({ attestation: attestation / 89 })),
  ),
  tamper(
    "refuses-log-end",
    "cerberus-challenge/6.19/end",
    "refuses a read at the end of its log",
    intercept("getLog", ({ proceed }) => proceed().payload.length === 0 ? errorContent(1) : undefined),
  ),
  tamper("old-log-marker", "cerberus-challenge/6.19.1/entry", "marks its entries CA", inLog(0)),
  tamper(
    "sha384-log",
    "cerberus-challenge/6.19.1/sha256",
    "logs with SHA-384",
    editing("getLog", (_, { offset }) => ({ data: sha384Log().subarray(offset) })),
  ),
  tamper("repeated-entry-id", "cerberus-challenge/6.19.1/unique-id", "gives two entries one id", inLog(3)),
  tamper("wrong-log-measurement", "cerberus-challenge/6.19.1/measurement", "logs a wrong measurement", inLog(88)),
  tamper(
    "unlogged-measurement",
    "cerberus-challenge/6.19.1/complete",
    "extends PMR0 without logging it",
    editing("challenge", ({ pmr0 }) => ({ pmr0: sha256(pmr0, pmr0) })),
  ),
  tamper(
    "no-attestation-data",
    "cerberus-challenge/6.3/attestation-data",
    "lacks Get Attestation Data",
    refusing("attestationData"),
  ),
  waive("cerberus-challenge/6.21/absent-entry"),
  tamper(
    "ignores-data-offset",
    "cerberus-challenge/6.21/offset",
    "ignores the offset into an entry's data",
    intercept("attestationData", ({ payload }) => void (payload[2] = 0)),
  ),
  tamper(
    "empties-log",
    "cerberus-challenge/6.20/recreated",
    "leaves its log empty",
    intercept(
      "clearLog",
      ({ request, rot }) => void (request!.log === Log.attestation && (rot.state.live.measurements = [])),
    ),
  ),
  waive("cerberus-challenge/6.19/tamper-log"),
  tamper(
    "unsigned-register",
    "cerberus-challenge/6.50/layout",
    "leaves a register unsigned",
    editing("getPmr", () => ({ signature: NOTHING })),
  ),
  tamper(
    "wrong-register-signature",
    "cerberus-challenge/6.50/signature",
    "signs a register wrongly",
    editing("getPmr", ({ signature }) => ({ signature: flip(signature) })),
  ),
  tamper(
    "other-pmr0",
    "cerberus-challenge/6.50/pmr0",
    "has two values for PMR0",
    editing("getPmr", ({ value }) => ({ value: flip(value) })),
  ),
  tamper(
    "hashes-extension",
    "cerberus-challenge/6.51/extend",
    "hashes an extension first",
    intercept("updatePmr", ({ payload }) => payload.set(sha256(payload.subarray(1)), 1)),
  ),
  waive("cerberus-challenge/6.51/protected"),
  waive("cerberus-challenge/6.51/session"),
  tamper(
    "stored-registers",
    "cerberus-challenge/6.50/cleared",
    "keeps its registers through a reset",
    surviving("measurements"),
  ),
  tamper(
    "never-hashes-seed",
    "cerberus-challenge/6.53/unseal",
    "ignores the seed's parameters",
    intercept("unseal", ({ payload }) => void (payload[1] = 0)),
  ),
  tamper(
    "no-key-length",
    "cerberus-challenge/6.54/result",
    "leaves the key's length out",
    editing("unsealResult", ({ result }) => ({ result: result.subarray(2) })),
  ),
  tamper(
    "oaep-only",
    "cerberus-challenge/6.53/pkcs1",
    "takes only OAEP",
    refusing("unseal", ({ payload }) => payload[0] === 0 && payload[1] === 0),
  ),
  waive("cerberus-challenge/6.53/hmac"),
  waive("cerberus-challenge/6.53/policy"),
  tamper(
    "unlogged-configuration",
    "cerberus-challenge/6.19.1/registers",
    "extends PMR1 without logging it",
    editing("getPmr", ({ value }, { pmr }) => pmr === 1 ? { value: sha256(value, value) } : {}),
  ),
  tamper(
    "fixed-pmr4",
    "cerberus-challenge/6.51/extend",
    "does not extend PMR4",
    refusing("updatePmr", ({ request }) => request!.pmr === 4),
  ),
];
