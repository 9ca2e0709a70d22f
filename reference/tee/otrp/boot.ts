/** OTrP's secure boot module (12.2). Of a TEE's image, the reference keeps only the name that the TEE reports. */
import { fromUtf8, utf8 } from "../../common/bytes.ts";
import type { Key } from "../../common/crypto/mod.ts";
import { readJws, signCompact, signerOf } from "../../common/jose/mod.ts";
import type { Checks } from "./rules.ts";

/** A compact JWS by the device's maker. */
export function signImage(name: string, maker: Key): string {
  return signCompact(utf8(name), maker);
}

/** The name of the TEE that is started, if one is. */
export function boot(image: string, maker: Key, checks: Checks): string | undefined {
  const jws = readJws(image, { broken: (_, condition) => condition });
  return jws && !checks.broken("code-signature", !signerOf(jws, [maker])) ? fromUtf8(jws.payload) : undefined;
}
