import defer * as node from "node:crypto";
import type { KeyObject } from "node:crypto";
import type { AsymmetricKey } from "./key.ts";
import { toPkcs8, toSpki } from "./key_der.ts";

const publicKeys = new WeakMap<AsymmetricKey, KeyObject>();
const privateKeys = new WeakMap<AsymmetricKey, KeyObject>();

/** The key as node:crypto holds it, imported once. */
export function nodePublicKey(key: AsymmetricKey): KeyObject {
  return publicKeys.getOrInsertComputed(
    key,
    () => node.createPublicKey({ key: Buffer.from(toSpki(key)), format: "der", type: "spki" }),
  );
}

export function nodePrivateKey(key: AsymmetricKey): KeyObject {
  return privateKeys.getOrInsertComputed(
    key,
    () => node.createPrivateKey({ key: Buffer.from(toPkcs8(key)), format: "der", type: "pkcs8" }),
  );
}
