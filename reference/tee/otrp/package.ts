/** The reference TEE's own form of a TA, which both texts leave to each TEE: a compact JWS by the provider. */
import { base64url, fromUtf8 } from "../../common/bytes.ts";
import type { Key } from "../../common/crypto/mod.ts";
import { readJws, signCompact, signerOf } from "../../common/jose/mod.ts";
import { toBytes, toObject } from "./envelope.ts";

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
