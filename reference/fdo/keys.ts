/** FDO's public keys (3.3.4) and its use of COSE_Sign1 (3.3.5). */
import { concat } from "../common/bytes.ts";
import { type Item, itemOf, lookUp, type Value } from "../common/cbor/mod.ts";
import { algorithm, algorithmById } from "../common/cose/algorithms.ts";
import { keyFromCose, toCoseKey } from "../common/cose/key.ts";
import { cryptographicInput } from "../common/cose/structures.ts";
import * as crypto from "../common/crypto/mod.ts";
import type { AsymmetricKey, SchemeName } from "../common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { InputError } from "../common/errors.ts";
import type { Received } from "../common/schema/mod.ts";
import { Der, der, ifWellFormed, issueCertificate, parseCertificate, writeAlgorithm } from "../common/x509/mod.ts";
import type { FdoId, FdoRules } from "./requirements.ts";
import { type HashName, placeOf, ProtectedHeaders, type PublicKey, PublicKeyFields, type Signed } from "./types.ts";

export type KeyType = PublicKey["value"]["type"];
export type KeyEncoding = "X509" | "X5CHAIN" | "COSEKEY";

/** The keys that a voucher can have (3.4). */
export const KEY_KINDS = {
  "P-256": { type: "SECP256R1", key: "P-256" },
  "P-384": { type: "SECP384R1", key: "P-384" },
  "RSA2048RESTR": { type: "RSA2048RESTR", key: "RSA-2048" },
  "RSA2048": { type: "RSAPKCS", key: "RSA-2048" },
  "RSA3072": { type: "RSAPKCS", key: "RSA-3072" },
  "PSS2048": { type: "RSAPSS", key: "RSA-2048" },
  "PSS3072": { type: "RSAPSS", key: "RSA-3072" },
} as const;
export type KeyKind = keyof typeof KEY_KINDS;

export interface KeyForm {
  type: KeyType;
  encoding: PublicKey["value"]["encoding"];
}

/** A key, usually a private one, and the form in which vouchers and messages carry it. */
export interface Holder {
  key: AsymmetricKey;
  publicKey: PublicKey;
}

const NOTHING = new Uint8Array(0);
const RSA_ENCRYPTION = "1.2.840.113549.1.1.1";
const RSASSA_PSS = "1.2.840.113549.1.1.10";

/** X5CHAIN takes the given certificates, or a self-signed one. Throws an `InputError` for a key of another type. */
export function holderOf(key: AsymmetricKey, form: KeyForm = usualForm(key), chain?: Uint8Array[]): Holder {
  const { type, encoding } = form;
  if (!fitsType(key, type)) throw new InputError(`A ${crypto.describeKey(key)} key cannot be used as ${type}.`);
  const spki = type === "RSAPSS"
    ? der.sequence(writeAlgorithm(key, crypto.SCHEMES[schemeFor(key, type)]), der.bits(crypto.subjectPublicKey(key)))
    : crypto.toSpki(key);
  let body: Value = spki;
  if (encoding === "COSEKEY") body = toCoseKey(crypto.publicKey(key));
  if (encoding === "Crypto" && key.type === "rsa") body = [key.n, key.e];
  if (encoding === "X5CHAIN") {
    if (!chain && !crypto.isPrivate(key)) throw new InputError("These keys are X5CHAIN, so a certificate is needed.");
    body = chain ??
      [issueCertificate(key, {
        subject: SIMULATOR_NAME,
        ca: true,
        spki,
        keyUsage: ["digitalSignature", "keyCertSign"],
      })];
  }
  return { key, publicKey: PublicKeyFields.prepare({ type, encoding, body: itemOf(body) }) };
}

export function usualForm(key: AsymmetricKey): KeyForm {
  const type = (["SECP256R1", "SECP384R1", "RSA2048RESTR", "RSAPKCS"] as const).find((type) => fitsType(key, type));
  if (!type) {
    throw new InputError(`FDO takes P-256, P-384, RSA 2048 and RSA 3072 keys, not ${crypto.describeKey(key)}.`);
  }
  return { type, encoding: "X509" };
}

export function fitsType(key: AsymmetricKey, type: KeyType): boolean {
  if (type.startsWith("SECP")) return key.type === "ec" && key.curve === `P-${type.slice(4, 7)}`;
  if (key.type !== "rsa") return false;
  const bits = crypto.keyBits(key);
  return type === "RSA2048RESTR" ? bits === 2048 && key.e.toHex() === "010001" : bits === 2048 || bits === 3072;
}

/** The DER certificates of an x5chain, which may be a bare byte string. */
export function chainOf(body: Item): Uint8Array[] | undefined {
  const members = body.type === "array" ? body.value : [body];
  return members.length > 0 && members.every((one) => one.type === "bytes")
    ? members.map((one) => one.value)
    : undefined;
}

const decoded = new WeakMap<PublicKey, AsymmetricKey | undefined>();

/** Undefined where the body is no key in the stated encoding. */
export function keyOf(publicKey: PublicKey): AsymmetricKey | undefined {
  return decoded.getOrInsertComputed(publicKey, () => {
    const { type, encoding, body } = publicKey.value;
    if (encoding === "X509" || encoding === "X5CHAIN") return crypto.keyFromSpki(spkiOf(publicKey) ?? NOTHING);
    if (encoding === "Crypto") {
      const [n, e] = chainOf(body) ?? [];
      return e && crypto.rsaKey(n, e);
    }
    if (body.type !== "map") return undefined;
    // One implementation leaves out the key type, which pkType repeats. `judgeKey` reports it.
    const typed = lookUp(body, 1) ? body : itemOf(
      new Map<Value, Value>([
        [1, type.startsWith("RSA") ? 3 : 2],
        ...body.value.map(({ key, value }) => [key, value] as const),
      ]),
    );
    const key = keyFromCose(typed);
    return key?.type === "symmetric" ? undefined : key;
  });
}

export function sameKeys(a: PublicKey, b: PublicKey): boolean {
  const [first, second] = [keyOf(a), keyOf(b)];
  return !!first && !!second && crypto.sameKey(first, second);
}

export function judgeKey(publicKey: PublicKey, rules: FdoRules, path: string): void {
  const { type, encoding, body } = publicKey.value;
  const key = keyOf(publicKey);
  rules.broken("fdo/3.3.4/public-key", !key || !fitsType(key, type), () => ({
    message: key
      ? `The key is ${crypto.describeKey(key)}, and its type says ${type}.`
      : `The key is no valid ${encoding} key.`,
    ...placeOf(publicKey, path),
  }));
  const place = placeOf(publicKey, path);
  const untyped = !!key && encoding === "COSEKEY" && body.type === "map" && !lookUp(body, 1);
  rules.broken("fdo/3.3.4/public-key", untyped, { message: "The COSE_Key has no key type (label 1).", ...place });
  const spki = key?.type === "rsa" && spkiOf(publicKey);
  const oid = spki && ifWellFormed(() => Der.read(spki).fields().next().fields().next().oid());
  if (!oid) return;
  if (type === "RSAPSS") return void rules.broken("fdo/3.3.4/pss-identifier", oid !== RSASSA_PSS, place);
  const message = `The key has the identifier ${oid}, and ${type} calls for rsaEncryption.`;
  rules.broken("fdo/3.3.4/public-key", type.startsWith("RSA") && oid !== RSA_ENCRYPTION, { message, ...place });
}

function spkiOf({ value: { encoding, body } }: PublicKey): Uint8Array | undefined {
  if (encoding === "X5CHAIN") return parseCertificate(chainOf(body)?.[0] ?? NOTHING)?.spki;
  return encoding === "X509" && body.type === "bytes" ? body.value : undefined;
}

export function schemeFor(key: AsymmetricKey, type?: KeyType): SchemeName {
  if (key.type !== "rsa") return crypto.usualScheme(key);
  return `${type === "RSAPSS" ? "P" : "R"}S${crypto.keyBits(key) > 2048 ? 384 : 256}`;
}

/** The table of 3.3.2. Without a device key, the device uses EPID. */
export function hashFor(deviceKey: AsymmetricKey | undefined, ownerKey: AsymmetricKey): HashName {
  const large = (key?: AsymmetricKey): boolean => !!key && schemeFor(key).endsWith("384");
  return large(deviceKey) || (ownerKey.type === "ec" && large(ownerKey)) ? "sha384" : "sha256";
}

/** `prefix` is the MAROEPrefix of 3.3.15. */
export function signWith<P, H>(
  key: AsymmetricKey,
  scheme: SchemeName,
  payload: Received<P>,
  unprotected: H,
  prefix: Uint8Array = NOTHING,
): Signed<P, H> {
  const headers = ProtectedHeaders.prepare({ alg: algorithm(scheme).id });
  const input = concat(prefix, cryptographicInput("Sign1", headers.bytes, NOTHING, payload.bytes));
  return { protected: headers, unprotected, payload, signature: crypto.sign(key, crypto.SCHEMES[scheme], input) };
}

export function signAs<P, H>({ key, publicKey }: Holder, payload: Received<P>, unprotected: H): Signed<P, H> {
  return signWith(key, schemeFor(key, publicKey.value.type), payload, unprotected);
}

/** 3.3.15 does not say whether a prefix goes before the payload or before all that is signed, so both are tried. */
export function isSignedBy(message: Signed<unknown, unknown>, key?: AsymmetricKey, prefix?: Uint8Array): boolean {
  const stated = algorithmById(message.protected.value.alg);
  if (!key || stated?.kind !== "signature") return false;
  const input = (payload: Uint8Array): Uint8Array =>
    cryptographicInput("Sign1", message.protected.bytes, NOTHING, payload);
  const { bytes } = message.payload;
  const inputs = prefix?.length ? [concat(prefix, input(bytes)), input(concat(prefix, bytes))] : [input(bytes)];
  return inputs.some((data) => crypto.verify(key, stated.scheme, data, message.signature));
}

/** Judges a signature by a voucher's or an owner's key under the rule `id`, and its choice of algorithm. */
export function judgeSignature(
  message: Signed<unknown, unknown>,
  signer: PublicKey,
  rules: FdoRules,
  id: FdoId,
  what: { name: string; path: string },
): void {
  const key = keyOf(signer);
  const place = placeOf(message.payload, what.path);
  rules.broken(id, !isSignedBy(message, key), { message: `The signature of ${what.name} does not verify.`, ...place });
  if (!key) return;
  const [stated, due] = [message.protected.value.alg, schemeFor(key, signer.value.type)];
  rules.broken("fdo/3.3.5/algorithm", stated !== algorithm(due).id, () => ({
    message: `The algorithm of ${what.name} is ${algorithmById(stated)?.name ?? stated}, and its key calls for ${due}.`,
    ...place,
  }));
}
