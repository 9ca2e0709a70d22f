/** The reference attester: every form of token, and a claims set that has every claim. */
import { base64url, concat, fromUtf8, utf8 } from "../common/bytes.ts";
import { encodeCbor } from "../common/cbor/encode.ts";
import type { Format } from "../common/cbor/item.ts";
import { Raw, Tagged, type Value } from "../common/cbor/value.ts";
import { HEADERS } from "../common/cose/message.ts";
import { protect, type WriteOptions } from "../common/cose/write.ts";
import { sha256 } from "../common/crypto/hash.ts";
import type { Key } from "../common/crypto/key.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { signCompact } from "../common/jose/jws.ts";
import type { Random } from "../common/random.ts";
import { encodeJson } from "../common/schema/json.ts";
import { type Claims, claimsSchema, COSWID_FORMAT } from "./claims.ts";
import type { Edition } from "./editions.ts";
import { BUNDLE_TAG, CWT_TAG } from "./walker.ts";

/** The claims are encoded as they are given, right or wrong. */
export function encodeClaims(claims: Claims, format: Format = "cbor", edition?: Edition): Uint8Array {
  return claimsSchema(edition).encode(claims, format);
}

/** A CWT with tag 61, or a JWT: signed, or MACed where the key is symmetric. It carries the key's id, if any. */
export function makeToken(
  claims: Claims | Uint8Array,
  key: Key,
  format: Format = "cbor",
  options?: WriteOptions,
): Uint8Array {
  const payload = claims instanceof Uint8Array ? claims : encodeClaims(claims, format);
  if (format === "json") return utf8(signCompact(payload, key, { protected: { kid: key.kid && fromUtf8(key.kid) } }));
  return encodeCbor(new Tagged(CWT_TAG, protect(payload, key, { unprotected: [[HEADERS.kid, key.kid]], ...options })));
}

/** A token as a submodule, or as a bundle's main token, of something in the format `outer`. */
export function nest(token: Uint8Array, outer: Format): Value {
  if (token[0] >= 0x80) return outer === "cbor" ? token : ["CBOR", base64url(token)];
  const text = fromUtf8(token)!;
  const selector = text.startsWith("[") ? `["BUNDLE",${text}]` : JSON.stringify(["JWT", text]);
  return outer === "cbor" ? selector : new Raw(utf8(selector));
}

/** An encoded claims set's digest, as a submodule of a claims set in the format `outer`. */
export function digestOf(set: Uint8Array, outer: Format): Value {
  return outer === "cbor" ? [-16, sha256(set)] : ["DIGEST", ["SHA-256", sha256(set)]];
}

/** The detached sets are encoded in the bundle's own format. */
export function makeBundle(main: Uint8Array, detached: Record<string, Uint8Array>, format: Format): Uint8Array {
  const parts = [nest(main, format), new Map(Object.entries(detached))];
  return format === "cbor" ? encodeCbor(new Tagged(BUNDLE_TAG, parts)) : encodeJson(parts);
}

export function randomUeid(random: Random): Uint8Array {
  return concat([1], random.bytes(16));
}

export function randomNonce(random: Random, format: Format): Uint8Array | string {
  return format === "cbor" ? random.bytes(16) : base64url(random.bytes(16));
}

function coswid(part: number): Uint8Array {
  const entity = new Map<Value, Value>([[31, "Assay"], [33, 1]]);
  const files = new Map([[17, new Map([[24, "firmware.bin"]])]]);
  return encodeCbor(new Map<Value, Value>([[0, "sample"], [12, 0], [1, SIMULATOR_NAME], [2, entity], [part, files]]));
}

/** Every claim but submods, exp and nbf. */
export function sampleClaims(random: Random, format: Format = "cbor"): Claims {
  const binary = (bytes: Uint8Array): Uint8Array | string => format === "cbor" ? bytes : base64url(bytes);
  return {
    iss: SIMULATOR_NAME,
    sub: "urn:example:device",
    aud: "https://verifier.example",
    iat: 1_700_000_000,
    cti: binary(random.bytes(8)),
    eat_nonce: randomNonce(random, format),
    ueid: randomUeid(random),
    sueids: new Map([["onboarding", randomUeid(random)]]),
    oemid: binary(Uint8Array.of(0xac, 0xde, 0x48)),
    hwmodel: random.bytes(8),
    hwversion: { version: "1.2", scheme: 1 },
    uptime: 3600,
    oemboot: true,
    dbgstat: "disabled-permanently",
    location: {
      ...{ latitude: 48.5, longitude: -3.25, altitude: 12, accuracy: 5, altitudeAccuracy: 8 },
      ...{ heading: 90, speed: 1.5, timestamp: 1_699_999_990, age: 10 },
    },
    eat_profile: "https://profile.example/sample",
    bootcount: 7,
    bootseed: random.bytes(16),
    dloas: [{ registrar: "https://registrar.example", platform: "platform", application: "application" }],
    swname: SIMULATOR_NAME,
    swversion: { version: "1.0.0", scheme: 16384 },
    manifests: [{ format: COSWID_FORMAT, body: binary(coswid(6)) }],
    measurements: [{ format: COSWID_FORMAT, body: binary(coswid(3)) }],
    measres: [{ system: "boot", results: [{ id: "firmware", result: "success" }] }],
    intuse: "generic",
  };
}
