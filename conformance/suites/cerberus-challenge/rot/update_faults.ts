/** Devices that get manifests, images or resets wrong. */
import { Update } from "../../../../reference/cerberus-challenge/messages.ts";
import { flip } from "../../../../reference/common/bytes.ts";
import { type Fault, faultMakers } from "../../../engine/mod.ts";
import { editing, intercept, refusing, reshaping, shortened } from "../tampering.ts";
import type { RotShape } from "./shape.ts";

const { waive, tamper } = faultMakers<RotShape>();
const platform = { variant: "platform" };
const NOTHING = new Uint8Array(0);

/** A region that does not exist stands in for any reason to refuse. */
function refusingLaterReads(name: "pfmSupported" | "cfmSupported"): RotShape["tamper"] {
  return intercept(name, ({ request, payload }) => void (request!.offset > 0 && (payload[payload.length - 5] = 0xff)));
}

export const faults: Fault<RotShape>[] = [
  tamper(
    "pfm-id-without-version",
    "cerberus-challenge/6.23/id",
    "gives no version id without a PFM",
    editing("pfmId", () => ({ id: NOTHING })),
  ),
  tamper(
    "pfm-valid-ff",
    "cerberus-challenge/6.24/supported",
    "says FF for an absent PFM",
    editing("pfmSupported", () => ({ valid: 0xff })),
  ),
  tamper("no-pcd", "cerberus-challenge/6.3/master", "lacks Get PCD Id", refusing("pcdId"), platform),
  tamper(
    "cfm-valid-ff",
    "cerberus-challenge/6.28/id",
    "says FF for an absent CFM",
    editing("cfmId", () => ({ valid: 0xff })),
    platform,
  ),
  tamper(
    "short-cfm-list",
    "cerberus-challenge/6.32/supported",
    "cuts the CFM's version id short",
    reshaping("cfmSupported", (payload) => payload.subarray(0, 4)),
    platform,
  ),
  tamper(
    "three-byte-pcd-id",
    "cerberus-challenge/6.33/id",
    "gives a PCD id of three bytes",
    reshaping("pcdId", shortened),
    platform,
  ),
  tamper(
    "no-extended-status",
    "cerberus-challenge/6.3/update-status",
    "lacks Extended Update Status",
    refusing("extendedUpdateStatus"),
  ),
  tamper(
    "one-byte-status",
    "cerberus-challenge/6.40/layout",
    "gives a status of one byte",
    reshaping("updateStatus", (payload) => payload.subarray(0, 1)),
  ),
  tamper(
    "status-clears",
    "cerberus-challenge/6.40/stable",
    "clears its status when that is read",
    reshaping("updateStatus", (payload, { rot }) => (rot.state.stored.stores.pfm.status = 0, payload)),
  ),
  tamper(
    "no-remaining",
    "cerberus-challenge/6.41/layout",
    "leaves the remaining bytes out",
    reshaping("extendedUpdateStatus", (payload) => payload.subarray(0, 4)),
  ),
  tamper(
    "no-configuration-ids",
    "cerberus-challenge/6.3/configuration-ids",
    "lacks Get Configuration Ids",
    refusing("configurationIds"),
  ),
  tamper(
    "uncounted-ids",
    "cerberus-challenge/6.44/layout",
    "counts more ids than it gives",
    editing("configurationIds", () => ({ pfms: 40 })),
  ),
  tamper(
    "unsigned-ids",
    "cerberus-challenge/6.44/signature",
    "signs its ids wrongly",
    reshaping("configurationIds", (payload) => flip(payload)),
  ),
  tamper(
    "remaining-zero",
    "cerberus-challenge/6.41/remaining",
    "always expects no more bytes",
    editing("extendedUpdateStatus", () => ({ remaining: 0 })),
  ),
  waive("cerberus-challenge/6.27/reboot-only"),
  waive("cerberus-challenge/6.26/reboot"),
  waive("cerberus-challenge/6.30/reboot", platform),
  tamper(
    "refuses-pfm-list-end",
    "cerberus-challenge/6.24/end",
    "refuses a read at the end of its PFM's list",
    refusingLaterReads("pfmSupported"),
  ),
  tamper(
    "refuses-cfm-list-end",
    "cerberus-challenge/6.32/end",
    "refuses a read at the end of its CFM's list",
    refusingLaterReads("cfmSupported"),
    platform,
  ),
  waive("cerberus-challenge/6.31/attest", platform),
  tamper("takes-no-pfm", "cerberus-challenge/6.26/accepted", "takes no PFM", refusing("updatePfm")),
  waive("cerberus-challenge/6.26/signature"),
  waive("cerberus-challenge/6.26/forward-only"),
  tamper("takes-no-cfm", "cerberus-challenge/6.30/accepted", "takes no CFM", refusing("updateCfm"), platform),
  waive("cerberus-challenge/6.30/signature", platform),
  waive("cerberus-challenge/6.30/forward-only", platform),
  tamper(
    "takes-no-pcd",
    "cerberus-challenge/6.35/accepted",
    "never activates a PCD",
    refusing("activatePcd"),
    platform,
  ),
  waive("cerberus-challenge/6.35/signature", platform),
  waive("cerberus-challenge/6.35/forward-only", platform),
  tamper(
    "short-recovery-id",
    "cerberus-challenge/6.49/id",
    "does not pad its recovery image's version",
    reshaping("recoveryId", shortened),
  ),
  tamper(
    "takes-no-recovery",
    "cerberus-challenge/6.48/activate",
    "never activates a recovery image",
    refusing("activateRecovery"),
  ),
  waive("cerberus-challenge/6.43/signed-token"),
  waive("cerberus-challenge/6.43/single-use"),
  waive("cerberus-challenge/6.43/failure-keeps-token"),
  waive("cerberus-challenge/6.43/new-token"),
  waive("cerberus-challenge/6.43/erases"),
  tamper(
    "takes-no-firmware",
    "cerberus-challenge/6.42/activate",
    "never activates firmware",
    refusing("activateFirmware"),
  ),
  tamper(
    "no-firmware-status",
    "cerberus-challenge/6.3/update-status",
    "gives no status of a firmware update",
    refusing("updateStatus", ({ request }) => request!.update === Update.firmware),
  ),
  waive("cerberus-challenge/6.27/immediate"),
  waive("cerberus-challenge/6.31/immediate", platform),
  waive("cerberus-challenge/6.43/factory"),
  tamper(
    "keeps-cfm",
    "cerberus-challenge/6.43/erases",
    "keeps its CFM at a reset",
    intercept("resetConfiguration", ({ rot, proceed }) => {
      const { cfm } = rot.state.stored.stores;
      const response = proceed();
      rot.state.stored.stores.cfm = cfm;
      return response;
    }),
    platform,
  ),
  tamper(
    "stale-configuration-ids",
    "cerberus-challenge/6.44/ids",
    "signs the id of a PFM that it no longer has",
    intercept("configurationIds", ({ rot, proceed }) => {
      const { stores } = rot.state.stored;
      const { pfm } = stores;
      stores.pfm = { ...pfm, active: pfm.active && { ...pfm.active, id: pfm.active.id - 1 } };
      const response = proceed();
      stores.pfm = pfm;
      return response;
    }),
    platform,
  ),
];
