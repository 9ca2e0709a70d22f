/** For each rule that the two verifiers check, an artefact that breaks it. */
import { concat, flip, hex, utf8 } from "../../../reference/common/bytes.ts";
import { generateKey, keyToPem, SCHEMES, toPem } from "../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../reference/common/random.ts";
import { randomUuid } from "../../../reference/common/uuid.ts";
import { der, extension, EXTENSION_OIDS } from "../../../reference/common/x509/mod.ts";
import { decode, type ValueOf } from "../../../reference/gp-ofl/asn1.ts";
import { bindImage } from "../../../reference/gp-ofl/binding.ts";
import {
  chipCredentials,
  handOver,
  openCredentials,
  serverCredentials,
  startSession,
} from "../../../reference/gp-ofl/credentials.ts";
import { Ext, Oid } from "../../../reference/gp-ofl/extensions.ts";
import { type Image, makeImage, writeImage } from "../../../reference/gp-ofl/image.ts";
import {
  certify,
  type Changes,
  chipKey,
  EXAMPLE_FAMILY,
  EXAMPLE_PART,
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
import { TBSToken, Token, TrshCredentials, UnboundImage } from "../../../reference/gp-ofl/messages.ts";
import { exampleFirmware } from "../../../reference/gp-vpp-firmware-format/example.ts";
import { buildFirmware } from "../../../reference/gp-vpp-firmware-format/messages.ts";
import type { Made, Specimen } from "../../engine/mod.ts";
import { entriesOf, withKey, WRONG_IMAGES, WRONG_PATHS, WRONG_TOKENS, type WrongPath } from "./wrong.ts";

const random = seededRandom("specimens");
const { issuer, server, chip } = testPki();
const ID = uuidOf(EXAMPLE_FAMILY);
const CODE = Ext.code.make(ID, readings);
const session = startSession(randomUuid(random), generateKey("P-256", random), server.agreement.key, readings);
const credentials = chipCredentials(chip, session, [CODE], readings);
const handed = handOver(
  openCredentials(TrshCredentials.encode(credentials), server.agreement.key, readings)!,
  0,
  readings,
);

const broken = (key: Key, make: () => Made, also: Key[] = [], name: string = key): Specimen<Id> => ({
  name,
  breaks: ofl(key),
  also: also.map(ofl),
  make,
});
const trusting = (bytes: Uint8Array, { certificate }: Party = issuer): Made => ({
  bytes,
  options: { keys: [certificate.bytes] },
});

const OWN_EXTENSIONS: Partial<Record<Role, Changes["extensions"]>> = {
  xci: [xciExtension([EXAMPLE_FAMILY])],
  pn: [partExtension(EXAMPLE_PART)],
  arp: [operationExtension(4)],
};

function certificate(role: Role, changes: Changes = {}, curve: "P-256" | "secp256k1" = "P-256"): Made {
  const { bytes } =
    certify(role, generateKey(curve, random), issuer, { extensions: OWN_EXTENSIONS[role], ...changes }).certificate;
  return { bytes, options: { keys: [issuer.certificate.bytes], extra: { role } } };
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
const bound = (change?: (body: TBSToken) => TBSToken): Uint8Array =>
  bindImage(image(), { server, readings, random, session: handed, change }).doOperate;
const ALSO: Partial<Record<Key, Key[]>> = {
  "11.1.2.1/policy": ["11.2.8/extensions"],
  "11.1.2.1/ca": ["11.1.3.3/constraints"],
};

export const tokenSpecimens: Specimen<Id>[] = [
  ...ROLES.flatMap((role) => [
    { name: `${role} certificate`, make: () => certificate(role) },
    broken(`${PROFILE_SECTIONS[role]}/subject`, () => certificate(role, { subject: { O: "assay.example" } })),
    broken(`${PROFILE_SECTIONS[role]}/extensions`, () => certificate(role, { keyUsage: ["cRLSign"] })),
  ]),
  { name: "path", make: () => path(chip) },
  { name: "token", make: () => token(body) },
  { name: "hand-over", make: () => TBSToken.encode(handed) },
  { name: "server's credentials", make: () => trusting(serverCredentials(server, [CODE])) },
  {
    name: "chip's credentials",
    make: () => ({
      bytes: TrshCredentials.encode(credentials),
      options: { keys: [issuer.certificate.bytes, utf8(keyToPem(server.agreement.key))] },
    }),
  },
  ...entriesOf(WRONG_PATHS).map(([key, make]) =>
    broken(key, () => {
      const { root = issuer, ca: fac, leaf } = make(issuer, random) as WrongPath;
      return path(chipKey(root, EXAMPLE_PART, random, { fac, ofl: leaf }));
    }, ALSO[key])
  ),
  ...entriesOf(WRONG_TOKENS).map(([key, change]) => broken(key, () => token(change(body)))),
  broken("11.1.1/certificate", () => der.set(der.sequence())),
  broken("11.1.2.1/validity", () => certificate("ids2", { notAfter: Date.UTC(2021, 0) })),
  broken("11.1.2.1/key-identifier", () => certificate("ids2", { extensions: [extension.authorityKeyId(ID)] })),
  broken("11.1.3.1/curve", () => certificate("ids2", {}, "secp256k1"), ["11.1.2.1/same-curve"]),
  broken("11.1.3.1/algorithm", () => certificate("ids2", { scheme: SCHEMES.ES384 })),
  broken("11.1.3.3/constraints", () => certificate("fac", { ca: 1 })),
  broken(
    "11.1.3.4.1/responder",
    () => certificate("dd", { extensions: [{ oid: EXTENSION_OIDS.authorityInfoAccess, value: der.sequence() }] }),
  ),
  broken("11.2.2.2/constraints", () => certificate("xci", { extensions: [] })),
  broken("11.2.8/never-expires", () => certificate("ofl", { notAfter: Date.UTC(9000, 0) })),
  broken("11.2.8/unit", () => certificate("ofl", { subject: { O: "assay.example", OU: "Elsewhere", CN: "Chip" } })),
  broken("11.2.9.2/part-number", () => certificate("pn", { extensions: [partExtension(EXAMPLE_PART, ID)] })),
  broken(
    "11.2.12.3.2/operation",
    () => certificate("arp", { extensions: [{ oid: Oid.operation, critical: true, value: der.NULL }] }),
  ),
  broken("11.3.1.1/signature", () => token(body, issuer)),
  broken("11.3.1.1/curve", () => token(withKey(generateKey("P-384", random))(body))),
  broken("11.3.2.1/token", () => token({ ...body, version: 1 })),
  broken("11.3.3.2.1/token", () => TBSToken.encode(body)),
  broken("6.2.2.2/code", () => trusting(serverCredentials(server, [{ ...CODE, critical: false }]))),
  broken("6.2.1/structure", () => Token.encode(credentials.aOFLToken).subarray(0, 90)),
  broken("6.2.1/der", () => trusting(concat([0x31, 0x83, 0], der.set(chip.chain[2].bytes).subarray(2)))),
];

const TRANSPORT_KEY = random.bytes(32);

function image(headerBytes: number = 208): Image {
  return makeImage(buildFirmware(exampleFirmware(), new Uint8Array(600)), {
    UUID_P: ID,
    UUID_I: ID,
    UUID_F: ID,
    UUID_M: ID,
    headerBytes,
    segmentBytes: 320,
  }, random);
}

type File = ValueOf<typeof UnboundImage>;

function unbound(before?: (image: Image) => unknown, after?: (file: File) => unknown, made: Image = image()): Made {
  before?.(made);
  const file = decode(UnboundImage, writeImage(made, TRANSPORT_KEY, random, { vppFirmware: true })).value!;
  after?.(file);
  return { bytes: UnboundImage.encode(file), options: { extra: { transportKey: utf8(hex(TRANSPORT_KEY)) } } };
}

export const imageSpecimens: Specimen<Id>[] = [
  { name: "unbound", make: () => unbound() },
  { name: "binder", make: () => trusting(bound()) },
  ...entriesOf(WRONG_IMAGES).flatMap(([key, ways]) =>
    Object.entries(ways).map(([name, change]) =>
      broken(key, () => unbound((image) => change(image, readings)), [], name)
    )
  ),
  broken("2.3.1.1.1/firmware", () => unbound(({ descriptor }) => descriptor.UUID_M = randomUuid(random))),
  broken("7.4.1.1/layout", () => unbound(({ descriptor }) => descriptor.NUM_SEG++)),
  broken("7.4.1.2/rank", () => unbound(undefined, (file) => file.segmentDescriptors.reverse())),
  broken("B.3.5/descriptor", () => unbound(undefined, ({ descriptor }) => descriptor.aM = flip(descriptor.aM))),
  broken(
    "B.3.5/segment-descriptor",
    () => unbound(undefined, ({ segmentDescriptors: list }) => list[1] = flip(list[1], 20)),
  ),
  broken("C/header-alone", () => unbound(undefined, undefined, image(0))),
  broken("7.4.2/structure", () => bound().subarray(0, 700)),
  broken("11.3.3.1.1/token", () => trusting(bound((token) => ({ ...token, content: body.content })))),
];
