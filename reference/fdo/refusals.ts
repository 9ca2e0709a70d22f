/** Which broken rules make a receiver end the run, and with what error code (5.1.1.1). */
import type { Explanation } from "../common/rules.ts";
import { ERROR_CODES as CODES, MESSAGES } from "./messages.ts";
import type { FdoId, FdoRules } from "./requirements.ts";

type Short = FdoId extends `fdo/${infer Rest}` ? Rest : never;

const ids = (...short: Short[]): FdoId[] => short.map((rest) => `fdo/${rest}` as FdoId);

const MALFORMED = [
  ...Object.values(MESSAGES).map(({ id }) => id),
  ...ids("1.1/version", "3.1/well-formed", "3.1/definite", "3.1/shortest", "3.1/sorted", "3.2/range", "3.3.2/hash"),
  ...ids(
    "3.3.2/length",
    "3.3.3/sig-info",
    "3.3.7/nonce",
    "3.3.8/guid",
    "3.3.9/ip",
    "3.3.13/format",
    "3.4.2/format",
    "3.4.2/extra",
  ),
  ...ids("4.4/format", "5/order", "5.5.3/entry-count", "F/entry-limit"),
];

/** What verifying a voucher refuses. */
const VOUCHER_FAULTS: readonly FdoId[] = [
  ...ids("3.3.4/public-key", "3.3.4/device-chain", "3.4.2/version", "3.4.2/chain-hash", "3.4.5/x509", "5.3.3/entries"),
  ...ids("3.4.6.1/signature", "3.4.6.1/previous-hash", "3.4.6.1/header-hash"),
];

const INVALID = [
  ...ids("3.3.6/ueid", "3.3.14/address", "3.4.6.4/hmac", "3.4.6.4/manufacturer-key", "3.6/suite", "3.6.1/share"),
  ...ids("3.6.2/share", "3.6.3/share", "4.4/algorithm", "4.4/integrity", "5.3.3/nonce", "5.3.3/to0d-hash"),
  ...ids("5.3.3/signature", "5.4.3/nonce", "5.4.3/signature", "5.5.1/round-trips", "5.5.3/signature", "5.5.3/nonce"),
  ...ids("5.5.3/hello-hash", "5.5.3/blob-signature", "5.5.4/range", "5.5.5/owner-key", "5.5.6/nonce"),
  ...ids("5.5.6/signature", "5.5.7/nonce", "5.5.7/signature", "5.5.12/nonce", "5.5.13/nonce"),
];

const OWNER_SIGN_CODES: Partial<Record<FdoId, number>> = {
  "fdo/5.3.3/signature": CODES.invalidOwnerSignature,
  "fdo/3.3.9/ip": CODES.invalidIpAddress,
  "fdo/3.3.8/guid": CODES.invalidGuid,
};

const GENERAL_CODES = new Map<FdoId, number>([
  ...MALFORMED.map((id) => [id, CODES.badBody] as const),
  ...[...INVALID, ...VOUCHER_FAULTS].map((id) => [id, CODES.invalidMessage] as const),
]);

/** The code for a rule that a message of this type broke. Undefined where the receiver carries on. */
export function codeFor(id: FdoId, type: number | undefined): number | undefined {
  if (type !== 22) return GENERAL_CODES.get(id);
  return OWNER_SIGN_CODES[id] ?? (VOUCHER_FAULTS.includes(id) ? CODES.invalidVoucher : GENERAL_CODES.get(id));
}

/** Thrown inside an endpoint to end the run with an error message. The message must be fit for the peer to log. */
export class Refusal extends Error {
  override name = "Refusal";

  constructor(readonly code: number, message: string) {
    super(message);
  }
}

/** Passes every check on to an endpoint's rules, and remembers the broken ones that call for a refusal. */
export class Gate implements FdoRules {
  readonly faults: { id: FdoId; code: number }[] = [];

  constructor(private readonly rules: FdoRules, private readonly type: number | undefined) {}

  broken(id: FdoId, condition: boolean, explanation?: Explanation): boolean {
    if (!this.rules.broken(id, condition, explanation)) return false;
    const code = codeFor(id, this.type);
    if (code !== undefined) this.faults.push({ id, code });
    return true;
  }

  levelOf(id: FdoId): ReturnType<FdoRules["levelOf"]> {
    return this.rules.levelOf(id);
  }

  /** The message, if it was read and nothing calls for a refusal. The error's text names no specific check (5.1.1). */
  pass<T>(message: T | undefined): T {
    if (message !== undefined && this.faults.length === 0) return message;
    const code = this.faults.at(0)?.code ?? CODES.badBody;
    throw new Refusal(
      code,
      code === CODES.badBody ? "The message is malformed or out of place." : "The message is not valid.",
    );
  }
}
