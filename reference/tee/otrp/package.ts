/** The reference TEE's own forms of a TA and of a domain's keys, which the texts leave to each TEE or to others. */
import { base64url, fromUtf8, utf8 } from "../../common/bytes.ts";
import { type AsymmetricKey, type Key, toSpki } from "../../common/crypto/mod.ts";
import { readJws, signCompact, signerOf } from "../../common/jose/mod.ts";
import { Der, der, ifWellFormed } from "../../common/x509/mod.ts";
import { toBytes, toObject } from "./envelope.ts";

/** A TA: a compact JWS by its provider. */
export function packageTa(app: string, version: string, code: Uint8Array, signer: Key): Uint8Array {
  return new TextEncoder().encode(signCompact(toBytes({ app, version, code: base64url(code) }), signer));
}

/** What a package says of itself, and which of the keys has signed it. */
export function readPackage<K extends Key>(
  binary: Uint8Array,
  keys: readonly K[],
): { app?: unknown; version?: unknown; signer?: K } {
  const jws = readJws(fromUtf8(binary), { broken: (_, condition) => condition });
  const { app, version } = (jws && toObject(jws.payload)) ?? {};
  return { app, version, signer: jws && signerOf(jws, keys) };
}

/** A domain's data: a DER sequence of keys, each after its uses, such as "encrypt" and "verify". */
export function packageKeys(keys: readonly { modes: readonly string[]; key: AsymmetricKey }[]): Uint8Array {
  return der.sequence(...keys.map(({ modes, key }) => der.sequence(der.octets(utf8(modes.join(" "))), toSpki(key))));
}

/** The uses of each key. Undefined for data of another form. */
export function keyModes(data: Uint8Array): string[][] | undefined {
  return ifWellFormed(() =>
    Der.read(data).children().map((entry) => fromUtf8(entry.children().at(0)?.content ?? utf8(""))?.match(/\w+/g) ?? [])
  );
}
