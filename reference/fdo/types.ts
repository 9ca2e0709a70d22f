/** The composite types of 3.3, from which vouchers and messages are built. */
import { equal } from "../common/bytes.ts";
import type { Encoding } from "../common/cbor/mod.ts";
import { hash, hmac } from "../common/crypto/hash.ts";
import { type Infer, type Received, type Schema, schemas } from "../common/schema/mod.ts";
import { type FdoId, type FdoRules, requirements } from "./requirements.ts";

export const s = schemas(requirements);

export const ENCODING: Encoding<FdoId> = {
  valid: "fdo/3.1/well-formed",
  definite: "fdo/3.1/definite",
  shortest: "fdo/3.1/shortest",
  sorted: "fdo/3.1/sorted",
  order: "length-first",
};

/** A structure that can be encoded and decoded on its own. */
export function whole<T>(id: FdoId, schema: Schema<T, FdoId>): Schema<T, FdoId> {
  return schema.rule(id).encoding(ENCODING);
}

/**
 * As `schema.decode`, with two differences. A long form of an unsigned integer, which 3.2 allows, is only a warning.
 * A hash of the wrong length is reported and kept, so that the check of its value says which link it breaks.
 */
export function decode<T>(schema: Schema<T, FdoId>, bytes: Uint8Array, rules: FdoRules, path?: string): T | undefined {
  const checker: FdoRules = {
    levelOf: (id) => rules.levelOf(id),
    broken(id, condition, explanation): boolean {
      if (id === "fdo/3.3.2/length") return rules.broken(id, condition, explanation) && false;
      if (id !== "fdo/3.1/shortest") return rules.broken(id, condition, explanation);
      const detail = condition && typeof explanation === "function" ? explanation() : undefined;
      const integer = typeof detail === "object" && bytes[detail.offset!] >> 5 === 0;
      rules.broken("fdo/3.2/short-integers", integer, detail);
      return rules.broken(id, condition && !integer, detail);
    },
  };
  return schema.decode(bytes, checker, { path });
}

export const uint = (bits: 8 | 16 | 32): Schema<number, FdoId> => s.uint().range(0, 2 ** bits - 1, "fdo/3.2/range");

export const Nonce = s.bytes().size(16, "fdo/3.3.7/nonce");
export const Guid = s.bytes().size(16, "fdo/3.3.8/guid");
export const IpAddress = s.bytes().size([4, 16], "fdo/3.3.9/ip");

export type HashName = "sha256" | "sha384";

function digest(codes: Record<HashName, number>): Schema<{ type: HashName; value: Uint8Array }, FdoId> {
  return s.array({ type: s.enumeration(codes), value: s.bytes() }).where(
    "fdo/3.3.2/length",
    ({ type, value }) => value.length === (type === "sha256" ? 32 : 48),
    ({ type, value }) => `A ${type} value has ${value.length} bytes.`,
    (sound) => ({ ...sound, value: sound.value.subarray(1) }),
  ).rule("fdo/3.3.2/hash");
}

export const Hash = digest({ sha256: -16, sha384: -43 });
export const HMac = digest({ sha256: 5, sha384: 6 });
export type Hash = Infer<typeof Hash>;

export function hashOf(type: HashName, ...parts: Uint8Array[]): Hash {
  return { type, value: hash(type, ...parts) };
}

export function hmacOf(type: HashName, secret: Uint8Array, data: Uint8Array): Hash {
  return { type, value: hmac(type, secret, data) };
}

/** Under the algorithm that the Hash itself states. */
export function isHashOf(stated: Hash, ...parts: Uint8Array[]): boolean {
  return equal(stated.value, hash(stated.type, ...parts));
}

/** The two PSS types are missing from 3.3.3, though 3.3.4 has PSS keys. */
export const SigInfo = s.array({
  type: s.enumeration({
    ES256: -7,
    ES384: -35,
    RS256: -257,
    RS384: -258,
    PS256: -37,
    PS384: -38,
    EPID10: 90,
    EPID11: 91,
  })
    .rule("fdo/3.3.3/sig-info"),
  info: s.bytes(),
});
export type SigInfo = Infer<typeof SigInfo>;

export const PublicKeyFields = whole(
  "fdo/3.3.4/public-key",
  s.array({
    type: s.enumeration({ RSA2048RESTR: 1, RSAPKCS: 5, RSAPSS: 6, SECP256R1: 10, SECP384R1: 11 }),
    encoding: s.enumeration({ Crypto: 0, X509: 1, X5CHAIN: 2, COSEKEY: 3 }),
    body: s.item(),
  }),
);
export const PublicKey = s.received(PublicKeyFields);
export type PublicKey = Infer<typeof PublicKey>;

export const RV_VARIABLES = {
  devOnly: 0,
  ownerOnly: 1,
  ip: 2,
  devPort: 3,
  ownerPort: 4,
  dns: 5,
  serverCertHash: 6,
  caCertHash: 7,
  userInput: 8,
  wifiSsid: 9,
  wifiPassword: 10,
  medium: 11,
  protocol: 12,
  delay: 13,
  bypass: 14,
  external: 15,
} as const;

/** The values stay wrapped here; rendezvous_info.ts reads them. */
export const RendezvousInfo = whole(
  "fdo/3.3.13/format",
  s.list(
    s.list(s.array({ variable: s.enumeration(RV_VARIABLES, { open: true }) }, { value: s.bytes() })).size({ min: 1 }),
  ).size({ min: 1 }),
);
export type RendezvousInfo = Infer<typeof RendezvousInfo>;

export const OwnerAddresses = s.list(s.array({
  ip: s.nullable(IpAddress),
  dns: s.nullable(s.text()),
  port: s.nullable(uint(16)),
  protocol: s.enumeration({ tcp: 1, tls: 2, http: 3, coap: 4, https: 5, coaps: 6 }),
})).size({ min: 1 });
export type OwnerAddress = Infer<typeof OwnerAddresses>[number];

export const ProtectedHeaders = s.map({ alg: s.required(1, s.int()) });
export const NoHeaders = s.map({});

/** A COSE_Sign1 with the bytes that its signature covers. */
export interface Signed<Payload, Headers = Record<never, never>> {
  protected: Received<{ alg: number }>;
  unprotected: Headers;
  payload: Received<Payload>;
  signature: Uint8Array;
}

export function signed<P, H>(payload: Schema<P, FdoId>, unprotected: Schema<H, FdoId>): Schema<Signed<P, H>, FdoId> {
  const wrapped = <T>(schema: Schema<T, FdoId>): Schema<Received<T>, FdoId> => s.embedded(s.received(schema));
  return s.tag(
    18,
    s.array({ protected: wrapped(ProtectedHeaders), unprotected, payload: wrapped(payload), signature: s.bytes() }),
  );
}

/** The place of something that was received, for a finding. */
export function placeOf({ item }: Received<unknown>, path: string): { path: string; offset: number; length: number } {
  return { path, offset: item.offset, length: item.length };
}
