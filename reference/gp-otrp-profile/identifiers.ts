/** The ids of domains (2.4), and the proof that goes with a TA's id (Annex D). */
import { concat, fromAnyBase64, utf8 } from "../common/bytes.ts";
import {
  type AsymmetricKey,
  hash,
  keyFromJwk,
  publicKey,
  SCHEMES,
  sign,
  toJwk,
  usualScheme,
  verify,
} from "../common/crypto/mod.ts";
import { der } from "../common/x509/mod.ts";
import { base64 } from "../tee/otrp/messages.ts";
import type { Content, Readings } from "../tee/otrp/model.ts";

export function domainId(owner: string, provider: string, readings: Readings): string {
  const { sdidVersion = 4, sdidVariant, sdidProvider } = readings;
  const hashed = sdidProvider === "base64" ? utf8(provider) : fromAnyBase64(provider) ?? utf8(provider);
  const uuid = hash("sha1", utf8(owner), hashed).slice(0, 16);
  uuid[6] = uuid[6] & 0x0f | sdidVersion << 4;
  // 2.4.1 says to set these bits to 01, and an RFC 4122 UUID has 10.
  uuid[8] = uuid[8] & 0x3f | (sdidVariant === "literal" ? 0x40 : 0x80);
  return base64(uuid);
}

const EVERY_READING: Readings[] = ([4, 1] as const).flatMap((sdidVersion) =>
  (["rfc4122", "literal"] as const).flatMap((sdidVariant) =>
    (["decoded", "base64"] as const).map((sdidProvider) => ({ sdidVersion, sdidVariant, sdidProvider }))
  )
);

export function isDerived(domain: string, owner: string, provider: string): boolean {
  const given = fromAnyBase64(domain)?.toBase64();
  return EVERY_READING.some((readings) => domainId(owner, provider, readings) === given);
}

export function needsProof(app: string = ""): boolean {
  return (fromAnyBase64(app)?.[6] ?? 0) >> 4 === 5;
}

/** Table D-1. */
function provenBytes(app: string, binary: Uint8Array): Uint8Array {
  return concat(der.element(0x43, fromAnyBase64(app)), der.octets(binary));
}

/** The pop_data for a TA whose id is a UUID of version 5. */
export function proveOwnership(app: string, binary: Uint8Array, key: AsymmetricKey): Content["proof"] {
  const alg = usualScheme(key);
  return { key: toJwk(publicKey(key)), alg, signature: sign(key, SCHEMES[alg], provenBytes(app, binary)) };
}

/** That the UUID derives from the key is a rule of the ASN.1 profile, and is not checked. */
export function isProven({ app = "", proof }: Content, binary: Uint8Array | undefined): boolean {
  if (!needsProof(app)) return true;
  const key = keyFromJwk(proof?.key);
  const scheme = Object.entries(SCHEMES).find(([name]) => name === proof?.alg)?.[1];
  return !!key && !!scheme && !!binary && verify(key, scheme, provenBytes(app, binary), proof!.signature);
}
