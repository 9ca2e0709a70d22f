/** For each rule that the verifier of tokens and certificates checks, an artefact that breaks it. */
import { concat, flip, utf8 } from "../../../reference/common/bytes.ts";
import { type EcCurve, generateKey, keyToPem, SCHEMES, toPem, toSpki } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { md5UuidFromName, randomUuid } from "../../../reference/common/uuid.ts";
import { der, extension, EXTENSION_OIDS } from "../../../reference/common/x509/mod.ts";
import {
  chipCredentials,
  handOver,
  openCredentials,
  serverCredentials,
  startSession,
} from "../../../reference/gp-ofl/credentials.ts";
import { padded, seal } from "../../../reference/gp-ofl/egcm.ts";
import { Ext, Oid } from "../../../reference/gp-ofl/extensions.ts";
import {
  certify,
  type Changes,
  chipKey,
  EXAMPLE_FAMILY,
  EXAMPLE_PART,
  ISSUED_BY,
  operationExtension,
  partExtension,
  type Party,
  ROLES,
  testPki,
  uuidOf,
  xciExtension,
} from "../../../reference/gp-ofl/pki.ts";
import { DEFAULT_READINGS as readings } from "../../../reference/gp-ofl/readings.ts";
import { type Id, type Key, ofl } from "../../../reference/gp-ofl/requirements.ts";
import { PROFILE_SECTIONS, type Role } from "../../../reference/gp-ofl/requirements/certificates.ts";
import { signToken } from "../../../reference/gp-ofl/tokens.ts";
import { TBSToken, Token, TrshCredentials } from "../../../reference/gp-ofl/messages.ts";
import type { Made, Specimen } from "../../engine/mod.ts";
import { entriesOf, otherCurve, WRONG_PATHS, WRONG_TOKENS, type WrongPath } from "./wrong.ts";

const random = seededRandom("specimens");
const { issuer, server, chip, authority } = testPki();
const ID = uuidOf(EXAMPLE_FAMILY);
const CODE = Ext.code.make(ID, readings);
const session = startSession(randomUuid(random), generateKey("P-256", random), server.agreement.key, readings);
const OWN = [CODE, Ext.authority.make(ID, readings), Ext.isPseudonym.make(false, readings)];
const credentials = chipCredentials(chip, session, OWN, readings);
export const handed = handOver(
  openCredentials(TrshCredentials.encode(credentials), server.agreement.key, readings)!,
  0,
  readings,
);

export const broken = (key: Key, make: () => Made, also: Key[] = [], name: string = key): Specimen<Id> => ({
  name,
  breaks: ofl(key),
  also: also.map(ofl),
  make,
});
export const trusting = (bytes: Uint8Array, { certificate }: Party = issuer): Made => ({
  bytes,
  options: { keys: [certificate.bytes] },
});

const OWN_EXTENSIONS: Partial<Record<Role, Changes["extensions"]>> = {
  xci: [xciExtension([EXAMPLE_FAMILY])],
  pn: [partExtension(EXAMPLE_PART)],
  arp: [operationExtension(4)],
};

/** The usual issuer of a role's certificate. */
function above(role: Role): Party {
  const parent = ISSUED_BY[role]?.[0] ?? "ci";
  if (role === "arp") return authority;
  return parent === "ci" ? issuer : certify(parent, above(parent), random, { extensions: OWN_EXTENSIONS[parent] });
}

function certificate(role: Role, changes: Parameters<typeof certify>[3] = {}, parent: Party = above(role)): Made {
  const { bytes } = certify(role, parent, random, { extensions: OWN_EXTENSIONS[role], ...changes }).certificate;
  return { bytes, options: { keys: [parent.certificate.bytes], extra: { role } } };
}

function path(leaf: Party): Made {
  const pem = leaf.ders.map((bytes) => ({ label: "CERTIFICATE", bytes }));
  return {
    bytes: pem[0].bytes,
    pem,
    options: { keys: [utf8(toPem("CERTIFICATE", issuer.certificate.bytes))], extra: { role: "ofl" } },
  };
}

const token = (body: TBSToken, signer: Party = chip): Made => trusting(Token.encode(signToken(body, signer.key)), chip);
const body = credentials.aOFLToken.tbsToken;
const keyOn = (curve: EcCurve): TBSToken => ({ ...body, subjectPublicKeyInfo: toSpki(generateKey(curve, random)) });
const opening = (changes: Partial<TrshCredentials>): Made => ({
  bytes: TrshCredentials.encode({ ...credentials, ...changes }),
  options: { keys: [issuer.certificate.bytes, utf8(keyToPem(server.agreement.key))] },
});
const zeroPadded: typeof seal = (triple, text) => seal(triple, padded(text, 0), readings);
const ALSO: Partial<Record<Key, Key[]>> = {
  "11.1.2.1/policy": ["11.2.8/extensions"],
  "11.1.2.1/ca": ["11.1.3.3/constraints"],
};

export const specimens: Specimen<Id>[] = [
  ...ROLES.flatMap((role) => [
    { name: `${role} certificate`, make: () => certificate(role) },
    broken(`${PROFILE_SECTIONS[role]}/subject`, () => certificate(role, { subject: { O: "assay.example" } })),
    broken(`${PROFILE_SECTIONS[role]}/extensions`, () => certificate(role, { keyUsage: ["cRLSign"] })),
  ]),
  { name: "path", make: () => path(chip) },
  { name: "token", make: () => token(body) },
  { name: "hand-over", make: () => trusting(TBSToken.encode(handed)) },
  { name: "server's credentials", make: () => trusting(serverCredentials(server, [CODE])) },
  { name: "chip's credentials", make: () => opening({}) },
  { name: "token for a server on another curve", make: () => token(keyOn(otherCurve(chip.key))) },
  {
    name: "part number of version 3",
    make: () =>
      certificate("pn", {
        extensions: [partExtension(EXAMPLE_PART, md5UuidFromName(`urn:${EXAMPLE_PART.join(":")}`))],
      }),
  },
  ...(["11.3.2.2/repeats", "11.3.2.2/authority", "11.3.2.2/is-pseudonym"] as const).map((key, index) =>
    broken(key, () => opening(chipCredentials(chip, session, OWN.toSpliced(index, 1), readings)))
  ),
  broken("2.3.1.2/isid", () => opening(chipCredentials(chip, { ...session, id: new Uint8Array(16) }, OWN, readings))),
  broken("4.2.1/keys", () => opening({ aMCertOFL: { ...credentials.aMCertOFL, aH: flip(credentials.aMCertOFL.aH) } })),
  broken("4.2.2/padding", () => opening(chipCredentials(chip, session, OWN, readings, zeroPadded))),
  broken("5.5/private", () => opening({ aPNCertificationPath: chip.ders })),
  broken("11.1.1/issuers", () => certificate("ids2", {}, above("ofl"))),
  broken("11.2.1/serial", () => certificate("dd", { serial: issuer.certificate.serial })),
  broken(
    "11.2.12.2/filters",
    () => certificate("arp", { extensions: [operationExtension(4), { oid: Ext.groupFilter.oid, value: der.NULL }] }),
  ),
  ...entriesOf(WRONG_PATHS).map(([key, make]) =>
    broken(key, () => {
      const { root = issuer, ca: fac, leaf, curve } = make(issuer, random) as WrongPath;
      return path(chipKey(root, EXAMPLE_PART, random, { fac, ofl: leaf, curve }));
    }, ALSO[key])
  ),
  ...entriesOf(WRONG_TOKENS).map(([key, change]) => broken(key, () => token(change(body)))),
  broken("11.1.1/certificate", () => der.set(der.sequence())),
  broken("11.1.2.1/validity", () => certificate("ids2", { notAfter: Date.UTC(2021, 0) })),
  broken("11.1.2.1/key-identifier", () => certificate("ids2", { extensions: [extension.authorityKeyId(ID)] })),
  broken("11.1.3.1/curve", () => certificate("ids2", { curve: "secp256k1" }), ["11.1.2.1/same-curve"]),
  broken("11.1.3.1/algorithm", () => certificate("ids2", { scheme: SCHEMES.ES384 })),
  broken("11.1.3.3/constraints", () => certificate("fac", { ca: 1 })),
  broken(
    "11.1.3.4.1/responder",
    () => certificate("dd", { extensions: [{ oid: EXTENSION_OIDS.authorityInfoAccess, value: der.sequence() }] }),
  ),
  broken("11.2.2.2/constraints", () => certificate("xci", { extensions: [] })),
  broken("11.2.8/never-expires", () => certificate("ofl", { notAfter: Date.UTC(9000, 0) })),
  broken("11.2.8/unit", () => certificate("ofl", { subject: { O: "assay.example", OU: "Elsewhere", CN: "Chip" } })),
  broken(
    "11.2.9.2/part-number",
    () => certificate("pn", { extensions: [partExtension(EXAMPLE_PART, md5UuidFromName("urn:a:b"))] }),
  ),
  broken(
    "11.2.12.3.2/operation",
    () => certificate("arp", { extensions: [{ oid: Oid.operation, critical: true, value: der.NULL }] }),
  ),
  broken("11.3.1.1/signature", () => token(body, issuer)),
  broken("11.3.1.1/curve", () => token(keyOn("secp256k1"))),
  broken("11.3.2.1/token", () => token({ ...body, version: 1 })),
  broken("11.3.3.2.1/token", () => TBSToken.encode(body)),
  broken("6.2.2.2/code", () => trusting(serverCredentials(server, [{ ...CODE, critical: false }]))),
  broken("6.2.1/structure", () => Token.encode(credentials.aOFLToken).subarray(0, 90)),
  broken("6.2.1/der", () => trusting(concat([0x31, 0x83, 0], der.set(chip.chain[2].bytes).subarray(2)))),
];
