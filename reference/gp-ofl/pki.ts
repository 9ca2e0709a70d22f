/** 11.2: the twelve certificate profiles, as options for the common test hierarchy. */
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
  testHierarchy,
} from "../common/x509/mod.ts";
import { toNamedBits, withComplement } from "./descriptors.ts";
import { ARC, Oid } from "./extensions.ts";
import { DEFAULT_READINGS, type Readings } from "./readings.ts";
import type { Role } from "./requirements/certificates.ts";
import { ArpOperation, PartNumberExtension, XciExtension } from "./messages.ts";

export const CURVES: readonly EcCurve[] = ["P-256", "P-384", "brainpoolP256r1", "brainpoolP384r1", "FRP256v1"];
export type Party = Identity<EcKey>;
type OnCurve = { curve?: EcCurve };

/** Who may issue a certificate of each role. An image owner's and an ARP certificate can come from anyone. */
export const ISSUED_BY: Partial<Record<Role, Role[]>> = {
  ci: ["ci"],
  xci: ["ci"],
  dd: ["ci"],
  ids: ["dd", "ci"],
  "ids1-ecdsa": ["xci", "ids"],
  "ids1-ecka": ["xci", "ids"],
  ids2: ["xci", "ids"],
  pn: ["ci"],
  fac: ["pn"],
  ofl: ["fac", "pn"],
};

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

/** What a role's table asks of a certificate. Later changes win, and so do their extensions. */
function profile(role: Role, ...changes: (Changes | undefined)[]): CertificateOptions {
  const { ca } = PROFILES[role];
  const merged: Changes = Object.assign({}, ...changes);
  const policy = { ...extension.policies(policiesOf(role).at(merged.ownIssuer ? -1 : 0)!), critical: true };
  const extensions = [policy, ...changes.flatMap((each) => each?.extensions ?? [])];
  return {
    subject: { O: "assay.example", CN: `Assay ${role}` },
    ca,
    keyUsage: [role === "ids1-ecka" ? "keyAgreement" : "keyCertSign"],
    omit: ca === undefined ? [EXTENSION_OIDS.basicConstraints] : [],
    scheme: SCHEMES.ES256,
    ...merged,
    extensions: [...new Map(extensions.map((each) => [each.oid, each])).values()],
  };
}

/** A new key with a certificate of a role. It is on its issuer's curve unless `changes` names another. */
export function certify(role: Role, issuer: Party, random: Random, changes: Changes & OnCurve = {}): Party {
  return issuer.issue(generateKey(changes.curve ?? issuer.key.curve, random), profile(role, changes));
}

export function selfSigned(role: Role, curve: EcCurve, random: Random, changes?: Changes): Party {
  return Identity.root(generateKey(curve, random), profile(role, changes));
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

export type PathChanges = Partial<Record<Role, Changes>> & OnCurve;

/** What a server's two modules hold. */
export interface ServerKeys {
  agreement: Party;
  handOver: Party;
  signing: Party;
  /** OCSP responses, for a path from a server's own issuer. */
  status?: Uint8Array;
}

/** Under the chip's issuer, by an XCI certificate for `families`. */
export function serverKeys(
  root: Party,
  families: readonly Urn[],
  random: Random,
  changes: PathChanges = {},
): ServerKeys {
  const key = generateKey(changes.curve ?? root.key.curve, random);
  return moduleKeys(
    root.issue(key, profile("xci", { extensions: [xciExtension(families)] }, changes.xci)),
    random,
    changes,
  );
}

/** The three keys of a server's modules, under its last CA. */
export function moduleKeys(ca: Party, random: Random, changes: PathChanges = {}): ServerKeys {
  const [agreement, handOver, signing] = (["ids1-ecka", "ids1-ecdsa", "ids2"] as const)
    .map((role) => certify(role, ca, random, changes[role]));
  return { agreement, handOver, signing };
}

/** A chip's key, under its factory and its part number. */
export function chipKey(issuer: Party, part: Urn, random: Random, changes: PathChanges = {}): Party {
  return testHierarchy({
    random,
    keys: changes.curve ?? issuer.key.curve,
    under: issuer,
    root: profile("pn", { subject: { O: part[0], CN: part[1] }, extensions: [partExtension(part)] }, changes.pn),
    intermediate: profile("fac", changes.fac),
    leaf: profile("ofl", changes.ofl),
  }).leaf as Party;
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
      selfSigned(role, curve, random, { subject: { O: SIMULATOR_NAME, CN }, ownIssuer });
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
