/** Paths, tokens and images that break one rule each, for the specimens and for the tests of chips and servers. */
import { flip } from "../../../reference/common/bytes.ts";
import { type EcKey, generateKey } from "../../../reference/common/crypto/mod.ts";
import type { Random } from "../../../reference/common/random.ts";
import { type Extension, extension } from "../../../reference/common/x509/mod.ts";
import { decode } from "../../../reference/gp-ofl/asn1.ts";
import { keysOf } from "../../../reference/gp-ofl/descriptors.ts";
import { sealExactly } from "../../../reference/gp-ofl/egcm.ts";
import type { Image } from "../../../reference/gp-ofl/image.ts";
import { Binder, type TBSToken } from "../../../reference/gp-ofl/messages.ts";
import { type Changes, type Party, policiesOf, selfSigned } from "../../../reference/gp-ofl/pki.ts";
import type { Readings } from "../../../reference/gp-ofl/readings.ts";
import type { Key } from "../../../reference/gp-ofl/requirements.ts";
import { signToken } from "../../../reference/gp-ofl/tokens.ts";

export const UNKNOWN_CRITICAL: Extension = { oid: "2.999.7", critical: true, value: Uint8Array.of(5, 0) };

export const otherCurve = ({ curve }: EcKey): EcKey["curve"] => curve === "P-256" ? "brainpoolP256r1" : "P-256";

export interface WrongPath {
  what: string;
  root?: Party;
  /** For the CA that issues the end entity, and for that. */
  ca?: Changes;
  leaf?: Changes;
  /** Of all below the root. */
  curve?: EcKey["curve"];
}

export const WRONG_PATHS = {
  "11.1.2.1/anchor": ({ key, certificate }, random) => ({
    what: "from an unknown root with the trusted one's name",
    root: selfSigned("ci", key.curve, random, {
      subject: certificate.subject.bytes,
      extensions: [extension.subjectKeyId(certificate.subjectKeyId!)],
    }),
  }),
  "11.1.2.1/signature": ({ key }, random) => ({
    what: "with a wrong signature",
    leaf: { signWith: generateKey(key.curve, random) },
  }),
  "11.1.2.1/same-curve": ({ key }) => ({ what: "on two curves", curve: otherCurve(key) }),
  "11.1.2.1/policy": () => ({
    what: "that ends in another role's policy",
    leaf: { extensions: [{ ...extension.policies(...policiesOf("imo")), critical: true }] },
  }),
  "11.1.2.1/ca": () => ({ what: "through a certificate that is no CA's", ca: { ca: false } }),
  "11.1.2.1/critical": () => ({ what: "with an unknown critical extension", leaf: { extensions: [UNKNOWN_CRITICAL] } }),
} satisfies Partial<Record<Key, (root: Party, random: Random) => WrongPath>>;

export const WRONG_TOKENS = {
  "11.3.1.1/key-usage": (body) => ({ ...body, extensions: [extension.keyUsage("digitalSignature")] }),
  "11.3.1.1/critical": (body) => ({ ...body, extensions: [...body.extensions!, UNKNOWN_CRITICAL] }),
} satisfies Partial<Record<Key, (body: TBSToken) => TBSToken>>;

/** The binder with its token changed, and signed again. */
export function withToken(binder: Uint8Array, change: (body: TBSToken) => TBSToken, signer: Party): Uint8Array {
  const value = decode(Binder, binder).value!;
  const proof = value.aImageType.aUnicast!;
  const { bytes: _signed, ...body } = proof.aIDS2Token.tbsToken;
  proof.aIDS2Token = signToken(change(body), signer.key);
  return Binder.encode(value);
}

/** Makes the last segment anew with a right check, and a length that the descriptor may misstate. */
export function resize({ segments }: Image, length: number, stated: number, readings: Readings): void {
  const last = segments.at(-1)!;
  const { aM, aH } = sealExactly(keysOf(last.descriptor), new Uint8Array(length), readings);
  last.data = aM;
  Object.assign(last.descriptor, { H_SEG: aH, L_SEG: stated });
}

/** Each alters an image in place, before its descriptors are encrypted. */
export const WRONG_IMAGES = {
  "7.4.1.1/complement": {
    "a wrong complement": ({ descriptor }) => descriptor.OP_IMA = (descriptor.OP_IMA ^ 0x10000) >>> 0,
  },
  "7.4.1.2/alignment": {
    "an address that is no multiple of 16": ({ segments }) => segments.at(-1)!.descriptor.A_SEG += 8,
    "a length that is no multiple of 16": (image, readings) => resize(image, 24, 24, readings),
  },
  "7.4.1.2/length": { "a segment longer than stated": (image, readings) => resize(image, 32, 16, readings) },
  "7.4.1.2/codes": {
    "an unknown segment operation": ({ segments }) => segments[0].descriptor.SO_SEG = 7,
    "an unknown cipher": ({ segments }) => segments[0].descriptor.CA_SEG = 0xfffc0003,
  },
  "B.3.5/segment": {
    "a changed bit in the last segment": ({ segments }) => segments.at(-1)!.data = flip(segments.at(-1)!.data),
    "a changed bit in a segment's check": ({ segments: [{ descriptor }] }) =>
      descriptor.H_SEG = flip(descriptor.H_SEG, 0),
  },
} satisfies Partial<Record<Key, Record<string, (image: Image, readings: Readings) => unknown>>>;

export const entriesOf = <T extends object>(table: T): [keyof T, T[keyof T]][] =>
  Object.entries(table) as [keyof T, T[keyof T]][];
