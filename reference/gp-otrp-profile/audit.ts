/** What the reference TEE tells an auditor of its domains and of itself (2.3, 2.4, 4.18). */
import { parseUuid } from "../common/uuid.ts";
import type { Standing } from "../tee/otrp/model.ts";
import type { Tee } from "../tee/otrp/tee.ts";

/** Table 4-6. */
export const API_NAME = "TMF-OTrP-Profile";

export interface DomainAudit extends Standing {
  /** It has a whitelist of OWEs, and so takes OTrP requests. */
  otrp: boolean;
}

/** `uuid` is in lower case. Undefined where no domain has it. */
export function auditDomain({ root, store, options }: Tee, uuid: string): DomainAudit | undefined {
  const [management, installer = null] = [options.management?.id, options.installer].map((id) => id?.toLowerCase());
  if (uuid === installer) return { parent: null, root: true, otrp: false, privileges: ["rsdManagement"] };
  if (uuid === management) return { parent: null, root: true, otrp: true, privileges: ["teeManagement"] };
  if (uuid === root) {
    const privileges = ["sdManagement", "sdPersonalization", "taManagement", "taPersonalization"] as const;
    return { parent: installer, root: true, otrp: true, privileges };
  }
  const domain = store.domains.find(({ id }) => id === parseUuid(uuid)?.toBase64());
  return domain && { parent: domain.parent, root: domain.root, otrp: false, privileges: domain.privileges };
}

/** Null where the TEE has no audit domain. */
export function optionalApis({ options, checks }: Tee): string[] | null {
  return !options.audited ? null : checks.waived("audit-name") ? [] : [API_NAME];
}
