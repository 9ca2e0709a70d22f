/** COSE_Key (RFC 9052, 7; RFC 9053, 7; RFC 8230, 4). */
import { concat, toWidth } from "../bytes.ts";
import { type Item, labelOf, lookUp } from "../cbor/item.ts";
import { readCbor } from "../cbor/read.ts";
import { mapOf, type Value } from "../cbor/value.ts";
import { unlessRefused } from "../crypto/cipher.ts";
import { EC_CURVES, type EcCurve, isEcCurve, type OkpCurve } from "../crypto/curves.ts";
import {
  ecPublicKey,
  type Key,
  keyFromPoint,
  keyFromSecret,
  RSA_PRIVATE_PARTS,
  rsaKey,
  type RsaPrivateParts,
  sameKey,
  symmetricKey,
} from "../crypto/key.ts";
import { InputError } from "../errors.ts";

const KEY_TYPES = { okp: 1, ec: 2, rsa: 3, symmetric: 4 } as const;

const CURVES = new Map<unknown, EcCurve | OkpCurve>([
  [1, "P-256"],
  [2, "P-384"],
  [3, "P-521"],
  [4, "X25519"],
  [6, "Ed25519"],
  [7, "Ed448"],
  [8, "secp256k1"],
  [256, "brainpoolP256r1"],
  [258, "brainpoolP384r1"],
  [259, "brainpoolP512r1"],
]);

/** With the private parts, if the key has them. The labels are in deterministic order. */
export function toCoseKey(key: Key): Map<Value, Value> {
  const parameters = parametersOf(key).map((value, index) => [-1 - index, value] as const);
  const alg = typeof key.alg === "number" ? key.alg : undefined;
  return mapOf([1, KEY_TYPES[key.type]], [2, key.kid], [3, alg], ...parameters);
}

/** The values of labels -1, -2 and so on. */
function parametersOf(key: Key): Value[] {
  if (key.type === "symmetric") return [key.k];
  if (key.type === "rsa") return [key.n, key.e, ...RSA_PRIVATE_PARTS.map((part) => key.private?.[part])];
  const curve = [...CURVES].find(([, name]) => name === key.curve)?.[0] as number | undefined;
  if (!curve) throw new InputError(`COSE has no number for the curve ${key.curve}.`);
  return [curve, key.x, key.type === "ec" ? key.y : undefined, key.d];
}

export function keyFromCose(item: Item): Key | undefined {
  return unlessRefused(() => readCoseKey(item));
}

/** Throws an `InputError` that says what is wrong. Numbers may have a sign byte, or lack leading zeros. */
export function readCoseKey(item: Item): Key {
  const [kid, alg] = [lookUp(item, 2), lookUp(item, 3)];
  return {
    ...readNumbers(item),
    ...(kid?.type === "bytes" && { kid: kid.value }),
    ...(alg?.type === "int" && { alg: Number(alg.value) }),
  };
}

/** The keys of a file that is a COSE_Key or a COSE_KeySet, or undefined where it is neither. */
export function readCoseKeyFile(bytes: Uint8Array): Key[] | undefined {
  const { item, flaws } = readCbor(bytes);
  if (!item || flaws.some(({ kind }) => kind === "trailing")) return undefined;
  const members = item.type === "array" ? item.value : [item];
  if (members.length === 0 || !members.every((member) => lookUp(member, 1)?.type === "int")) return undefined;
  if (flaws.some(({ kind }) => kind === "duplicate-key")) throw new InputError("The COSE_Key has a label twice.");
  // RFC 9052, 7: a key of a set that cannot be used is passed over.
  const keys = members.flatMap((member) => keyFromCose(member) ?? []);
  return keys.length > 0 ? keys : [readCoseKey(members[0])];
}

function readNumbers(item: Item): Key {
  const member = (label: number): Uint8Array => {
    const value = lookUp(item, label);
    if (value?.type === "bytes" && value.value.length > 0) return value.value;
    throw new InputError(`The COSE_Key needs label ${label}, as a byte string.`);
  };
  const number = (label: number): unknown => labelOf(lookUp(item, label) ?? item);
  const type = number(1);
  if (type === KEY_TYPES.symmetric) return symmetricKey(member(-1));
  if (type === KEY_TYPES.rsa) {
    const secret = lookUp(item, -3) && Object.fromEntries(RSA_PRIVATE_PARTS.map((part, i) => [part, member(-3 - i)]));
    const key = rsaKey(member(-1), member(-2), secret as RsaPrivateParts | undefined);
    if (!key) throw new InputError("The COSE_Key's numbers are not those of an RSA key of a supported size.");
    return key;
  }
  if (type !== KEY_TYPES.ec && type !== KEY_TYPES.okp) throw new InputError("The COSE_Key needs a type (1) of 1 to 4.");
  const curve = CURVES.get(number(-1));
  if (!curve || isEcCurve(curve) !== (type === KEY_TYPES.ec)) {
    throw new InputError("The COSE_Key's curve (-1) is not a supported one for its type.");
  }
  const pair = lookUp(item, -4) && keyFromSecret(curve, member(-4));
  if (pair && !lookUp(item, -2)) return pair;
  const sign = lookUp(item, -3);
  const key = !isEcCurve(curve)
    ? keyFromPoint(curve, member(-2))
    : sign?.type === "bool"
    ? keyFromPoint(curve, concat([sign.value ? 3 : 2], toWidth(member(-2), EC_CURVES[curve].size) ?? []))
    : ecPublicKey(curve, member(-2), member(-3));
  if (!key) throw new InputError(`The COSE_Key's public key is not a point on ${curve}.`);
  if (!lookUp(item, -4)) return key;
  if (!pair || !sameKey(pair, key)) throw new InputError("The COSE_Key's private key is not that of its public key.");
  return pair;
}
