/** 11.1.3.4.3: the OCSP responses for a path from a server's own issuer, one after another. */
import { SCHEMES } from "../common/crypto/mod.ts";
import {
  type Certificate,
  Der,
  ifWellFormed,
  issueOcsp,
  type Issuer,
  OCSP_DEFAULT_LIFE,
  ocspStatus,
  parseOcsp,
} from "../common/x509/mod.ts";

export function writeStatus(issuer: Issuer, certificate: Certificate, time: number, revoked?: boolean): Uint8Array {
  const period = { thisUpdate: time, nextUpdate: time + OCSP_DEFAULT_LIFE };
  return issueOcsp(issuer, certificate, { ...period, revoked, scheme: SCHEMES.ES256 });
}

/** Whether every CA between the end entity and the root of `chain` has a good response. */
export function allGood(list: Uint8Array | undefined, chain: readonly Certificate[], time?: number): boolean {
  // Only the issuer's own key may sign, so no delegated responder counts.
  const responses = (ifWellFormed(() => Der.all(list ?? new Uint8Array(0))) ?? [])
    .flatMap(({ bytes }) => parseOcsp(bytes) ?? []).map((response) => ({ ...response, responders: [] }));
  return chain.slice(1, -1).every((ca, index) => ocspStatus(responses, ca, chain[index + 2], time).status === "good");
}
