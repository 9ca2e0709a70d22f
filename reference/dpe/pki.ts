/** Issues the sample profile's certificates (7.3). Their keys are derived, so there is no fixed hierarchy. */
import { hex } from "../common/bytes.ts";
import type { AsymmetricKey, OkpKey } from "../common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import { type CertificateOptions, extension, EXTENSION_OIDS, issueCertificate, keyIdOf } from "../common/x509/mod.ts";
import { POLICY_ARC } from "./certificates.ts";

const nameOf = (key: AsymmetricKey): Record<string, string> => ({ O: SIMULATOR_NAME, CN: hex(keyIdOf(key)) });

/** `ca` is absent for a leaf. TcbInfo is not critical, so that a stock validator takes the chain. */
export function issue(
  key: AsymmetricKey,
  issuer: OkpKey,
  { policies, extensions = [], ...more }: Partial<CertificateOptions> & { policies: readonly number[] },
): Uint8Array {
  const isLeaf = more.ca === undefined;
  const policy = policies.length > 0 ? [extension.policies(...policies.map((number) => POLICY_ARC + number))] : [];
  return issueCertificate(key, {
    subject: nameOf(key),
    issuerName: nameOf(issuer),
    signWith: issuer,
    keyUsage: [isLeaf ? "digitalSignature" : "keyCertSign"],
    omit: isLeaf ? [EXTENSION_OIDS.basicConstraints] : [],
    extensions: [extension.authorityKeyId(keyIdOf(issuer)), ...policy, ...extensions],
    ...more,
  });
}
