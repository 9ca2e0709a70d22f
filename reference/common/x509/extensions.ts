/** Extensions: any one as bytes, and the standard ones decoded. */
import { hex } from "../bytes.ts";
import { Der, type Lenience, Tag } from "./der.ts";
import * as der from "./der_writer.ts";
import { readName } from "./name.ts";

export const EXTENSION_OIDS = {
  subjectKeyIdentifier: "2.5.29.14",
  keyUsage: "2.5.29.15",
  subjectAltName: "2.5.29.17",
  basicConstraints: "2.5.29.19",
  crlNumber: "2.5.29.20",
  reasonCode: "2.5.29.21",
  nameConstraints: "2.5.29.30",
  crlDistributionPoints: "2.5.29.31",
  certificatePolicies: "2.5.29.32",
  authorityKeyIdentifier: "2.5.29.35",
  extendedKeyUsage: "2.5.29.37",
  authorityInfoAccess: "1.3.6.1.5.5.7.1.1",
  tcgDiceTcbInfo: "2.23.133.5.4.1",
  tcgDiceUeid: "2.23.133.5.4.4",
  tcgDiceMultiTcbInfo: "2.23.133.5.4.5",
} as const;

/** In the order of their bits. */
const KEY_USAGES = [
  "digitalSignature",
  "nonRepudiation",
  "keyEncipherment",
  "dataEncipherment",
  "keyAgreement",
  "keyCertSign",
  "cRLSign",
  "encipherOnly",
  "decipherOnly",
] as const;

export type KeyUsage = typeof KEY_USAGES[number];

export interface Extension {
  oid: string;
  critical?: boolean;
  /** The content of the OCTET STRING, which is usually DER itself. */
  value: Uint8Array;
  /** Of `value`, in what was read. */
  offset?: number;
}

/** What the standard extensions say. A member is absent where its extension is. */
export interface StandardExtensions {
  basicConstraints?: { ca: boolean; pathLength?: number };
  keyUsage?: KeyUsage[];
  extendedKeyUsage?: string[];
  subjectKeyId?: Uint8Array;
  authorityKeyId?: Uint8Array;
  policies?: string[];
  /** Such as "DNS:example.test" and "IP:127.0.0.1". */
  altNames?: string[];
}

export function readExtensions(element: Der | undefined, tag?: number): Extension[] {
  return (element?.children(tag) ?? []).map((extension) => {
    const fields = extension.fields();
    const [oid, critical, value] = [fields.next().oid(), fields.optional(Tag.boolean)?.boolean(), fields.next()];
    fields.end();
    return { oid, critical: critical ?? false, value: value.octets(), offset: value.contentOffset };
  });
}

export function writeExtensions(extensions: readonly Extension[]): Uint8Array {
  return der.sequence(
    ...extensions.map(({ oid, critical, value }) =>
      der.sequence(der.oid(oid), critical && der.boolean(true), der.octets(value))
    ),
  );
}

export function findExtension(holder: { extensions: readonly Extension[] }, oid: string): Extension | undefined {
  return holder.extensions.find((extension) => extension.oid === oid);
}

/** Throws a `DerError` where a standard extension is malformed. */
export function readStandard(extensions: readonly Extension[], lenience?: Lenience): StandardExtensions {
  function read<T>(name: keyof typeof EXTENSION_OIDS, decode: (value: Der) => T): T | undefined {
    const found = findExtension({ extensions }, EXTENSION_OIDS[name]);
    return found && decode(Der.read(found.value, lenience, found.offset));
  }
  return {
    basicConstraints: read("basicConstraints", (value) => {
      const fields = value.fields();
      const [ca, limit] = [fields.optional(Tag.boolean)?.boolean() ?? false, fields.optional(Tag.integer)?.integer()];
      fields.end();
      return limit === undefined ? { ca } : { ca, pathLength: Number(limit) };
    }),
    keyUsage: read("keyUsage", (value) => {
      const bits = value.bits();
      return KEY_USAGES.filter((_, bit) => bits[bit >> 3] & (0x80 >> (bit & 7)));
    }),
    extendedKeyUsage: read("extendedKeyUsage", (value) => value.children().map((purpose) => purpose.oid())),
    subjectKeyId: read("subjectKeyIdentifier", (value) => value.octets()),
    authorityKeyId: read("authorityKeyIdentifier", (value) => value.fields().optional(0x80)?.content),
    policies: read("certificatePolicies", (value) => value.children().map((policy) => policy.fields().next().oid())),
    altNames: read("subjectAltName", (value) => value.children().map(generalName)),
  };
}

const TEXT_NAMES: Readonly<Record<string, number>> = { email: 0x81, DNS: 0x82, URI: 0x86 };

function generalName(name: Der): string {
  const kind = Object.keys(TEXT_NAMES).find((kind) => TEXT_NAMES[kind] === name.tag);
  if (kind) return `${kind}:${name.text()}`;
  if (name.tag === 0x87) return `IP:${name.content.length === 4 ? name.content.join(".") : hex(name.content)}`;
  return name.tag === 0xa4 ? `DN:${readName(name.inner()).text}` : `other:${hex(name.bytes)}`;
}

/** Makers of the standard extensions, each critical where RFC 5280 advises it. */
export const extension = {
  basicConstraints: (ca: boolean, pathLength?: number): Extension => ({
    oid: EXTENSION_OIDS.basicConstraints,
    critical: true,
    value: der.sequence(ca && der.boolean(true), pathLength !== undefined && der.integer(pathLength)),
  }),
  keyUsage: (...usages: KeyUsage[]): Extension => ({
    oid: EXTENSION_OIDS.keyUsage,
    critical: true,
    value: der.namedBits(usages.map((usage) => KEY_USAGES.indexOf(usage))),
  }),
  extendedKeyUsage: (...purposes: string[]): Extension => ({
    oid: EXTENSION_OIDS.extendedKeyUsage,
    value: der.sequence(...purposes.map(der.oid)),
  }),
  subjectKeyId: (id: Uint8Array): Extension => ({ oid: EXTENSION_OIDS.subjectKeyIdentifier, value: der.octets(id) }),
  authorityKeyId: (id: Uint8Array): Extension => ({
    oid: EXTENSION_OIDS.authorityKeyIdentifier,
    value: der.sequence(der.element(0x80, id)),
  }),
  policies: (...policies: string[]): Extension => ({
    oid: EXTENSION_OIDS.certificatePolicies,
    value: der.sequence(...policies.map((policy) => der.sequence(der.oid(policy)))),
  }),
  /** Each is "DNS:…", "URI:…", "email:…", or "IP:…" with an IPv4 address. */
  altNames: (...names: string[]): Extension => ({
    oid: EXTENSION_OIDS.subjectAltName,
    value: der.sequence(...names.map((name) => {
      const [kind, value] = name.split(/:(.*)/s);
      if (kind === "IP") return der.element(0x87, Uint8Array.from(value.split("."), Number));
      return der.text(value, TEXT_NAMES[kind]);
    })),
  }),
};
