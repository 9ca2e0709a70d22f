/** Keys in DER: SubjectPublicKeyInfo, PKCS#8, SEC 1 and PKCS#1. Each `read…` throws a `DerError` that says why not. */
import { Der, ifWellFormed, Tag } from "../x509/der.ts";
import * as der from "../x509/der_writer.ts";
import { curveWithOid, EC_CURVES, type EcCurve, isEcCurve, OKP_CURVES, type OkpCurve } from "./curves.ts";
import {
  type AsymmetricKey,
  type EcKey,
  isPrivate,
  keyFromPoint,
  keyFromSecret,
  MAX_RSA_BITS,
  pointOf,
  RSA_PRIVATE_PARTS,
  type RsaKey,
  rsaKey,
  type RsaPrivateParts,
} from "./key.ts";
import { toPem } from "./pem.ts";

const RSA = "1.2.840.113549.1.1.1";
export const RSA_PSS_OID = "1.2.840.113549.1.1.10";
const EC = "1.2.840.10045.2.1";
/** id-ecDH of RFC 5480: the same key, limited to key agreement. */
const ECDH = "1.3.132.1.12";

export function toSpki(key: AsymmetricKey): Uint8Array {
  return der.sequence(algorithmOf(key), der.bits(subjectPublicKey(key)));
}

/** The content of the BIT STRING in a SubjectPublicKeyInfo: a point, or a PKCS#1 RSAPublicKey. */
export function subjectPublicKey(key: AsymmetricKey): Uint8Array {
  return key.type === "rsa" ? der.sequence(der.integer(key.n), der.integer(key.e)) : pointOf(key);
}

export function toPkcs8(key: AsymmetricKey): Uint8Array {
  return der.sequence(der.integer(0), algorithmOf(key), der.octets(privateKeyOf(key)));
}

/** PKCS#8 for a private key, and SubjectPublicKeyInfo for a public one. */
export function keyToPem(key: AsymmetricKey): string {
  return isPrivate(key) ? toPem("PRIVATE KEY", toPkcs8(key)) : toPem("PUBLIC KEY", toSpki(key));
}

export function keyFromSpki(bytes: Uint8Array): AsymmetricKey | undefined {
  return ifWellFormed(() => readSpki(Der.read(bytes)));
}

export function keyFromPkcs8(bytes: Uint8Array): AsymmetricKey | undefined {
  return ifWellFormed(() => readPkcs8(Der.read(bytes)));
}

export function readSpki(element: Der): AsymmetricKey {
  const fields = element.fields();
  const kind = readAlgorithm(fields.next());
  const body = fields.next();
  fields.end();
  if (kind === "rsa") return readPkcs1(Der.read(body.bits(), undefined, body.contentOffset + 1));
  const key = keyFromPoint(kind, body.bits());
  if (!key) throw body.error(`The public key is not a point on ${kind}.`);
  return key;
}

export function readPkcs8(element: Der): AsymmetricKey {
  const fields = element.fields();
  fields.next().integer();
  const kind = readAlgorithm(fields.next());
  const body = fields.next().expect(Tag.octetString).inner();
  if (kind === "rsa") return readPkcs1(body);
  if (isEcCurve(kind)) return readSec1(body, kind);
  const key = keyFromSecret(kind, body.octets());
  if (!key) throw body.error(`The private key has the wrong length for ${kind}.`);
  return key;
}

/** An ECPrivateKey. Inside PKCS#8 the curve is named outside it. */
export function readSec1(element: Der, outerCurve?: EcCurve): EcKey {
  const fields = element.fields();
  fields.next().integer();
  const secret = fields.next().octets();
  const curve = outerCurve ?? readCurve(fields.optional(0xa0)?.inner(), element);
  const key = keyFromSecret(curve, secret);
  if (!key) throw element.error(`The private key is out of range for ${curve}.`);
  return key;
}

/** An RSAPublicKey or an RSAPrivateKey. */
export function readPkcs1(element: Der): RsaKey {
  const numbers = element.children().map((number) => number.unsigned());
  if (numbers.length !== 2 && numbers.length !== 9) throw element.error("An RSA key has neither 2 nor 9 numbers.");
  const [, n, e, d, p, q, dp, dq, qi] = numbers;
  const secret: RsaPrivateParts = { d, p, q, dp, dq, qi };
  const key = numbers.length === 2 ? rsaKey(numbers[0], numbers[1]) : rsaKey(n, e, secret);
  if (!key) throw element.error(`The RSA key needs an odd modulus of 512 to ${MAX_RSA_BITS} bits and an odd exponent.`);
  return key;
}

function readAlgorithm(element: Der): "rsa" | EcCurve | OkpCurve {
  const fields = element.fields();
  const oid = fields.next().oid();
  if (oid === RSA || oid === RSA_PSS_OID) return "rsa";
  if (oid === EC || oid === ECDH) return readCurve(fields.optional(), element);
  const curve = curveWithOid(oid);
  if (!curve || isEcCurve(curve)) throw element.error(`The key's algorithm, ${oid}, is not supported.`);
  return curve;
}

function readCurve(parameters: Der | undefined, parent: Der): EcCurve {
  if (parameters?.tag !== Tag.oid) throw parent.error("The key does not give its curve by name.");
  const curve = curveWithOid(parameters.oid());
  if (!isEcCurve(curve)) throw parameters.error(`The key's curve, ${parameters.oid()}, is not supported.`);
  return curve;
}

function algorithmOf(key: AsymmetricKey): Uint8Array {
  if (key.type === "rsa") return der.sequence(der.oid(RSA), der.NULL);
  if (key.type === "ec") return der.sequence(der.oid(EC), der.oid(EC_CURVES[key.curve].oid));
  return der.sequence(der.oid(OKP_CURVES[key.curve].oid));
}

function privateKeyOf(key: AsymmetricKey): Uint8Array {
  if (key.type === "rsa" && key.private) {
    const numbers = [0, key.n, key.e, ...RSA_PRIVATE_PARTS.map((part) => key.private![part])];
    return der.sequence(...numbers.map((number) => der.integer(number)));
  }
  if (key.type === "rsa" || !key.d) throw new TypeError("A public key has no PKCS#8 form.");
  if (key.type === "okp") return der.octets(key.d);
  return der.sequence(der.integer(1), der.octets(key.d), der.explicit(1, der.bits(pointOf(key))));
}
