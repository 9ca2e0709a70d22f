/** 9.3 and 9.4: whether an image may do what it asks. */
import { equal } from "../../common/bytes.ts";
import type { EcKey } from "../../common/crypto/key.ts";
import { type Certificate, EXTENSION_OIDS, isSignedBy, parseCertificate } from "../../common/x509/mod.ts";
import { contradict, Mask, Op } from "../descriptors.ts";
import { ARP_FILTERS, Oid } from "../extensions.ts";
import { grantOf } from "../judge_certificates.ts";
import type { Admitted } from "./admission.ts";
import { resolve } from "./pseudonyms.ts";
import { type Chip, type Firmware, refuse } from "./state.ts";

export interface Grant {
  /** ARP_INIT, by who signed. */
  initial: number;
  operations: number;
  /** The key of the next authority. */
  owner?: EcKey;
}

const UNDERSTOOD: string[] = [Oid.operation, ...Object.values(EXTENSION_OIDS), ...ARP_FILTERS.map(({ oid }) => oid)];

export function verifyArp(chip: Chip, admitted: Admitted): Grant {
  const { arp, time } = admitted;
  if (!arp) {
    chip.refuseIf("8.4.1/needs-arp", chip.arpState === "LOCKED");
    return { initial: chip.waived("9.3/needs-certificate") ? Mask.authority : Mask.default, operations: 0xffff };
  }
  const certificate = parseCertificate(arp) ?? refuse();
  const grant = grantOf(certificate);
  chip.refuseIf("11.2.12.3.2/operation", !grant);
  const owner = grant?.owner?.key?.type === "ec" ? grant.owner.key : undefined;
  const byMaker = isSignedBy(certificate, chip.config.maker);
  // Where there is no authority, the image owner that the certificate names vouches for itself.
  chip.refuseIf(
    "8.3.1/signer",
    !byMaker && !isSignedBy(certificate, typeof chip.authority === "string" ? owner : chip.authority),
  );
  chip.refuseIf(
    "11.2.12.1/validity",
    time !== undefined && (time < certificate.notBefore || time > certificate.notAfter),
  );
  checkFilters(chip, certificate, admitted);
  return { initial: byMaker ? Mask.maker : Mask.authority, operations: grant?.operations ?? 0xffff, owner };
}

function checkFilters(chip: Chip, { extensions }: Certificate, { session, imd }: Admitted): void {
  const { secrets, partNumber } = chip.config;
  const is = (a?: Uint8Array, b?: Uint8Array): boolean => !!a && !!b && equal(a, b);
  const tests = [
    ["11.2.12.3.3/session", (value: Uint8Array) => is(value, session?.id)],
    ["11.2.12.3.4/batch", (value: Uint8Array) => is(resolve(secrets.partKey, value)?.number, secrets.batch)],
    ["11.2.12.3.5/group", (value: Uint8Array) => is(value, imd.UUID_G)],
    ["11.2.12.3.6/part-number", (value: Uint8Array) => is(value, partNumber)],
  ] as const;
  for (const [index, [rule, matches]] of tests.entries()) {
    if (!extensions.some(({ oid }) => oid === ARP_FILTERS[index].oid)) continue;
    const value = ARP_FILTERS[index].from(extensions);
    chip.refuseIf(rule, !value || !matches(value));
    if (chip.waived("11.2.12.3.1/all")) return;
  }
  chip.refuseIf("11.2.12.3.1/all", extensions.some(({ oid, critical }) => critical && !UNDERSTOOD.includes(oid)));
}

/** The operations to carry out, which are all that were asked for. */
export function permitted(chip: Chip, asked: number, grant: Grant, firmware?: Firmware): number {
  const beyond = (mask: number): boolean => (asked & ~mask) !== 0;
  const transfers = (asked & Op.transferRights) !== 0;
  chip.refuseIf("9.3/authorised", beyond(grant.operations));
  chip.refuseIf("9.4/terminate", (asked & Op.terminate & ~grant.initial) !== 0);
  chip.refuseIf("8.4.1/immutable", transfers && chip.arpState === "UNLOCKED");
  const updates = firmware && asked & Op.load ? Op.updateAllowed : 0;
  chip.refuseIf("9.4/policy", ((asked | updates) & Mask.policy & ~(firmware?.rights ?? Mask.policy)) !== 0);
  chip.refuseIf("9.4/whole", beyond((grant.initial | Op.terminate) & (Mask[chip.arpState] | Op.transferRights)));
  if (contradict(asked)) refuse();
  if (transfers && !grant.owner && !chip.waived("9.3/needs-certificate")) refuse();
  return asked;
}
