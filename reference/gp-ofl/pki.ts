/** 11.2: the twelve certificate profiles, and the hierarchies that are made of them. */
import { generateKey } from "../common/crypto/generate.ts";
import type { EcCurve, EcKey } from "../common/crypto/mod.ts";
import { SCHEMES } from "../common/crypto/signature.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { type Random, seededRandom } from "../common/random.ts";
import { uuidFromName } from "../common/uuid.ts";
import {
  type CertificateOptions,
  type Extension,
  extension,
  EXTENSION_OIDS,
  Identity,
  keyIdOf,
} from "../common/x509/mod.ts";
import { toNamedBits, withComplement } from "./descriptors.ts";
import { ARC, Oid } from "./extensions.ts";
import { DEFAULT_READINGS, type Readings } from "./readings.ts";
import type { Role } from "./requirements/certificates.ts";
import { ArpOperation, PartNumberExtension, XciExtension } from "./messages.ts";

export const CURVES: readonly EcCurve[] = ["P-256", "P-384", "brainpoolP256r1", "brainpoolP384r1", "FRP256v1"];
export type Party = Identity<EcKey>;

/** The policies below the role arc: under the chip's issuer first, then under a server's own. Some of them collide. */
const PROFILES: Record<Role, { policies: string[]; ca?: true | 0 }> = {
  ci: { policies: ["3", "4"], ca: true },
  xci: { policies: ["3.1"], ca: 0 },
  dd: { policies: ["4.1"], ca: true },
  ids: { policies: ["3.1.1", "4.1.1"], ca: 0 },
  "ids1-ecdsa": { policies: ["3.1.1.1", "4.1.1.1"] },
  "ids1-ecka": { policies: ["3.1.1.2", "4.1.1.2"] },
  ids2: { policies: ["3.1.1.3", "4.1.1.3"] },
  ofl: { policies: ["3.1.1"] },
  pn: { policies: ["3"], ca: true },
  fac: { policies: ["3.1"], ca: 0 },
  imo: { policies: ["1"] },
  arp: { policies: ["2"] },
};
export const ROLES = Object.keys(PROFILES) as Role[];
export const policiesOf = (role: Role): string[] => PROFILES[role].policies.map((arcs) => `${ARC}.1.${arcs}`);

/** A URN's namespace and name. */
export type Urn = readonly [nid: string, nss: string];
export const uuidOf = ([nid, nss]: Urn): Uint8Array => uuidFromName(`urn:${nid}:${nss}`);
export const EXAMPLE_PART: Urn = ["assay.example", "part-1"];
export const EXAMPLE_FAMILY: Urn = ["assay.example", "family"];

/** UUID_IMO, UUID_OFLA, or an entry of the issuer lists. */
export const shortKeyId = (key: EcKey): Uint8Array => keyIdOf(key).slice(0, 16);

export interface Changes extends Partial<CertificateOptions> {
  /** It is under a server's own issuer. */
  ownIssuer?: boolean;
}

/** A certificate of a role, which is self-signed without `issuer`. `changes` adds to it, or makes it wrong. */
export function certify(role: Role, key: EcKey, issuer: Party | undefined, changes: Changes = {}): Party {
  const { ca } = PROFILES[role];
  const policy = extension.policies(policiesOf(role).at(changes.ownIssuer ? -1 : 0)!);
  const given = changes.extensions ?? [];
  const options: CertificateOptions = {
    subject: { O: "assay.example", CN: `Assay ${role}` },
    ca,
    keyUsage: [role === "ids1-ecka" ? "keyAgreement" : "keyCertSign"],
    omit: ca === undefined ? [EXTENSION_OIDS.basicConstraints] : [],
    scheme: SCHEMES.ES256,
    ...changes,
    extensions: [...given.some(({ oid }) => oid === policy.oid) ? [] : [{ ...policy, critical: true }], ...given],
  };
  return issuer ? issuer.issue(key, options) : Identity.root(key, options);
}

export function xciExtension(
  families: readonly Urn[],
  part?: Uint8Array,
  readings: Readings = DEFAULT_READINGS,
): Extension {
  const listed = families.map((urn) => ({ family: { aNID: urn[0], aNSS: urn[1], aFirmwareFamilyId: uuidOf(urn) } }));
  const aFFIS = [...listed, ...part ? [{ [readings.partNumberTag]: part }] : []];
  return { oid: Oid.xci, critical: true, value: XciExtension.encode({ aFFIS }) };
}

export function partExtension(
  urn: Urn,
  id: Uint8Array = uuidOf(urn),
  readings: Readings = DEFAULT_READINGS,
): Extension {
  const value = PartNumberExtension.encode({
    aNID: urn[0],
    aNSS: urn[1],
    aPartNumberId: { [readings.partNumberTag]: id },
  });
  return { oid: Oid.partNumber, critical: true, value };
}

/** Grants `operations`. With `owner`, a transfer of rights makes that one the authority. */
export function operationExtension(operations: number, owner?: Party): Extension {
  const value = ArpOperation.encode({
    aOpArp: toNamedBits(withComplement(operations)),
    aIMOCertificate: owner?.certificate.bytes,
  });
  return { oid: Oid.operation, critical: true, value };
}

export type PathChanges = Partial<Record<Role, Changes & { curve?: EcCurve }>>;

function issuing(
  root: Party,
  random: Random,
  changes: PathChanges,
): (role: Role, issuer: Party, usual?: Changes) => Party {
  return (role, issuer, usual) => {
    const { curve = root.key.curve, extensions = [], ...own } = changes[role] ?? {};
    const kept = (usual?.extensions ?? []).filter(({ oid }) => !extensions.some((given) => given.oid === oid));
    return certify(role, generateKey(curve, random), issuer, {
      ...usual,
      ...own,
      extensions: [...kept, ...extensions],
    });
  };
}

/** What a server's two modules hold. */
export interface ServerKeys {
  agreement: Party;
  handOver: Party;
  signing: Party;
  /** OCSP responses, for a path from a server's own issuer. */
  status?: Uint8Array;
}

/** Under the chip's issuer by an XCI certificate for `families`, or without them under a server's own. */
export function serverKeys(
  root: Party,
  families: readonly Urn[] | undefined,
  random: Random,
  changes: PathChanges = {},
): ServerKeys {
  const issue = issuing(root, random, changes);
  const usual = { ownIssuer: !families };
  const ca = families
    ? issue("xci", root, { extensions: [xciExtension(families)] })
    : issue("ids", issue("dd", root), usual);
  return {
    agreement: issue("ids1-ecka", ca, usual),
    handOver: issue("ids1-ecdsa", ca, usual),
    signing: issue("ids2", ca, usual),
  };
}

/** A chip's key, under its factory and its part number. */
export function chipKey(root: Party, part: Urn, random: Random, changes: PathChanges = {}): Party {
  const issue = issuing(root, random, changes);
  const pn = issue("pn", root, { subject: { O: part[0], CN: part[1] }, extensions: [partExtension(part)] });
  return issue("ofl", issue("fac", pn));
}

/** The certificates that are sent: all but the root. */
export const pathOf = ({ ders }: Party): Uint8Array[] => ders.slice(0, -1);

export interface TestPki extends Record<"issuer" | "serverIssuer" | "chip" | "authority" | "maker", Party> {
  server: ServerKeys;
}

const made = new Map<EcCurve, TestPki>();

/** The simulators' hierarchy. Its keys are the same everywhere, so they are no secret. */
export function testPki(curve: EcCurve = "P-256"): TestPki {
  return made.getOrInsertComputed(curve, () => {
    const random = seededRandom("ofl", curve);
    const root = (role: Role, CN: string, ownIssuer?: boolean): Party =>
      certify(role, generateKey(curve, random), undefined, { subject: { O: SIMULATOR_NAME, CN }, ownIssuer });
    const issuer = root("ci", "Chip issuer");
    return {
      issuer,
      serverIssuer: root("ci", "Server issuer", true),
      chip: chipKey(issuer, EXAMPLE_PART, random),
      authority: root("imo", "Authority"),
      maker: root("imo", "Chip maker"),
      server: serverKeys(issuer, [EXAMPLE_FAMILY], random),
    };
  });
}
