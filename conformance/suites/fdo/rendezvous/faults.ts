import { hex } from "../../../../reference/common/bytes.ts";
import type { Run } from "../../../../reference/fdo/run.ts";
import { ownerKeyOf, type Voucher } from "../../../../reference/fdo/voucher.ts";
import { epidFaults } from "../common/epid.ts";
import { failsWhen, sends, tamper, waive } from "../common/faults.ts";
import { oneScheme, serverFaults } from "../common/server_faults.ts";
import type { FdoFault } from "../common/shape.ts";
import { inBody, inEnvelope } from "../common/tampering.ts";
import { ENTRY_RULES } from "../common/supply.ts";
import { wrong } from "../common/wrong.ts";
import { TYPES } from "./shape.ts";

const voucherOf = (run: Run): Voucher => run.seen[22]!.to0d.value.voucher;
const keysOf = (voucher: Voucher): string[] => voucher.entries.map(({ value }) => hex(value.payload.value.key.bytes));

export const faults: FdoFault[] = [
  ...serverFaults(TYPES),
  oneScheme,
  ...epidFaults(31),
  sends(
    inEnvelope(
      "fdo/5.4.1/no-loops",
      255,
      "as a redirect to itself",
      (_, { run }) =>
        run.first === 30 ? { type: undefined, status: 307, location: "/fdo/101/msg/30", body: new Uint8Array(0) } : {},
    ),
  ),
  ...ENTRY_RULES.map((id) => waive(id)),
  ...([
    "fdo/3.1/sorted",
    "fdo/3.2/range",
    "fdo/3.3.4/device-chain",
    "fdo/3.3.6/ueid",
    "fdo/3.3.4/public-key",
    "fdo/3.3.8/guid",
    "fdo/3.3.9/ip",
    "fdo/3.3.13/format",
    "fdo/3.4.2/chain-hash",
    "fdo/3.4.2/version",
    "fdo/5.3.3/entries",
    "fdo/5.3.3/nonce",
    "fdo/5.3.3/signature",
    "fdo/5.3.3/to0d-hash",
    "fdo/5.3.4/expires",
    "fdo/5.3.4/replaces",
    "fdo/5.4.3/nonce",
    "fdo/5.4.3/signature",
  ] as const).map((id) => waive(id)),
  tamper("takes-empty-address", "fdo/3.3.14/refuse-empty", "takes a blob with no address", {
    waive: ["fdo/3.3.14/address"],
  }),
  tamper("registers-forgeries", "fdo/3.4.6.4/rendezvous-verifies", "registers unverified vouchers", {
    waive: [...ENTRY_RULES],
  }),
  tamper("any-hash", "fdo/3.3.2/length", "does not look at the blob's hash", {
    waive: ["fdo/3.3.2/length", "fdo/5.3.3/to0d-hash"],
  }),
  sends(wrong("fdo/3.3.7/nonce", 21)[0]),
  sends(wrong("fdo/5.3.4/wait", 23)[0]),
  sends(wrong("fdo/3.3.3/sig-info", 31)[0]),
  sends(wrong("fdo/3.5.2/empty-info", 31)[0]),
  sends(wrong("fdo/5.4.4/verbatim", 33)[0]),
  sends(inBody("fdo/3.3.7/fresh", 21, "with a fixed nonce", () => ({ nonce: new Uint8Array(16) }))),
  sends(
    inEnvelope("fdo/5.4.1/unknown-guid", 255, "as a greeting", (_, { run }) => run.first === 30 ? { type: 31 } : {}),
  ),
  failsWhen(
    "fdo/5.3/registers",
    23,
    "an owner offers more than a minute",
    (run) => run.seen[22]!.to0d.value.waitSeconds > 60,
  ),
  failsWhen("fdo/5.4/finds-owner", 33, "a device has proved itself", () => true),
  failsWhen(
    "fdo/5.3.3/ten-entries",
    23,
    "a voucher has more than five entries",
    (run) => voucherOf(run).entries.length > 5,
  ),
  failsWhen(
    "fdo/3.4.4/backwards",
    23,
    "a key comes twice",
    (run) => new Set(keysOf(voucherOf(run))).size < voucherOf(run).entries.length,
  ),
  failsWhen(
    "fdo/1.5.3/vouchers",
    23,
    "the keys are X5CHAIN",
    (run) => ownerKeyOf(voucherOf(run)).value.encoding === "X5CHAIN",
  ),
  failsWhen(
    "fdo/3.3.4/other-keys",
    23,
    "the keys are COSE_Key",
    (run) => ownerKeyOf(voucherOf(run)).value.encoding === "COSEKEY",
  ),
  failsWhen("fdo/1.5.2/ecdsa", 33, "the device's curve is P-384", (run) => run.seen[30]!.sigInfo.type === "ES384"),
  failsWhen(
    "fdo/3.3.6/other-claims",
    33,
    "an attestation has further claims",
    (run) => !!run.seen[32]!.payload.value.others?.size,
  ),
];
