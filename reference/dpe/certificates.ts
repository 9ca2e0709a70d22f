/** The sample profile's certificates (7.3): reading and judging. */
import type { Key } from "../common/crypto/mod.ts";
import {
  buildPath,
  type Certificate,
  Der,
  type Extension,
  EXTENSION_OIDS,
  ifWellFormed,
  judgeCertificate,
  sameName,
  validatePath,
} from "../common/x509/mod.ts";
import { OPEN_PROFILE_OID } from "./derivation.ts";
import type { Reporter } from "./requirements.ts";
import { readTcbInfo } from "./tcb_info.ts";

const { tcgDiceTcbInfo, tcgDiceMultiTcbInfo, tcgDiceUeid } = EXTENSION_OIDS;
export const POLICY_ARC = "2.23.133.5.4.100.";
export const [ATTEST_LOC, ECA_POLICY] = [9, 12];
/** The endings of the attributes for the policies from 6. */
export const POLICY_NAMES = ["identity", "attest", "assert"].flatMap((
  use,
) => [`policy-${use}-init`, `policy-${use}-loc`]);

/** The text gives these three extensions no identifiers. Assay's lie in the arc for examples. */
export const DEFAULT_OIDS = { internal: "2.999.133.1", preMigration: "2.999.133.2", postMigration: "2.999.133.3" };
export type Oids = typeof DEFAULT_OIDS;

/** Of either extension, in order. Undefined stands for a MultiTcbInfo that cannot be read. */
export function tcbInfosOf({ extensions }: { extensions: readonly Extension[] }): (Uint8Array | undefined)[] {
  return extensions.flatMap(({ oid, value }) => {
    if (oid !== tcgDiceMultiTcbInfo) return oid === tcgDiceTcbInfo ? [value] : [];
    return ifWellFormed(() => Der.read(value).children().map(({ bytes }) => bytes)) ?? [undefined];
  });
}

/** DICE certificates give their policies as certificate policies, or as extended key usages. */
export function tcgPolicies({ policies = [], extendedKeyUsage = [] }: Certificate): number[] {
  const oids = new Set([...policies, ...extendedKeyUsage].filter((oid) => oid.startsWith(POLICY_ARC)));
  return [...oids].map((oid) => Number(oid.slice(POLICY_ARC.length))).sort((a, b) => a - b);
}

export function printExtension(one: Extension): string | undefined {
  return tcbInfosOf({ extensions: [one] }).map((bytes) => (bytes && readTcbInfo(bytes)?.text) ?? "malformed").join(
    "; ",
  ) ||
    undefined;
}

export interface ChainOptions {
  /** Whether the formats are the sample profile's. */
  sample: boolean;
  anchors?: readonly (Certificate | Key)[];
  time?: number;
  oids?: Oids;
}

/** Judges certificates in either order, and gives them leaf first; none where one cannot be read. */
export function judgeChain(encoded: readonly Uint8Array[], rules: Reporter, options: ChainOptions): Certificate[] {
  const { sample, anchors, time, oids = DEFAULT_OIDS } = options;
  const repeatable = [tcgDiceTcbInfo, oids.internal];
  const all = encoded.map((bytes, index) => judgeCertificate(bytes, rules, { path: `chain[${index}]`, repeatable }));
  if (all.length === 0 || !all.every((one) => one !== undefined)) return [];
  const upward = all.length > 1 && buildPath(all.at(-1)!, all).length > buildPath(all[0], all).length;
  const chain = upward ? all.toReversed() : all;
  const understood = [tcgDiceTcbInfo, tcgDiceMultiTcbInfo, tcgDiceUeid, OPEN_PROFILE_OID, ...Object.values(oids)];
  validatePath(chain, rules, { anchors, time, understood: [...understood, EXTENSION_OIDS.extendedKeyUsage] });
  for (const [index, certificate] of chain.entries()) {
    const at = { path: `chain[${index}]` };
    const [infos, policies] = [tcbInfosOf(certificate), tcgPolicies(certificate)];
    rules.broken("dpe/7.3/tcb-info", infos.some((bytes) => !bytes || !readTcbInfo(bytes)), at);
    const usage = certificate.keyUsage?.join();
    const isCa = certificate.basicConstraints?.ca === true;
    // Above the DPE's own certificates may stand a manufacturer's, which have no mark of DICE.
    const isMakers = isCa &&
      (sameName(certificate.subject, certificate.issuer) || infos.length + policies.length === 0);
    if (!sample || isMakers) continue;
    if (index > 0 || isCa) {
      rules.broken("dpe/7.3/eca-usage", !isCa || usage !== "keyCertSign", at);
      rules.broken("dpe/7.3/eca-policy", policies.join() !== `${ECA_POLICY}`, at);
    } else {
      rules.broken("dpe/7.3/leaf-usage", usage !== "digitalSignature" || !!certificate.basicConstraints, at);
      rules.broken("dpe/7.3/leaf-policy", policies.includes(ECA_POLICY), at);
    }
  }
  return chain;
}
