/** The settings of a suite in which Assay listens over TLS. */
import { fileSetting } from "./settings.ts";

export const tlsSettings = {
  tlsCertificate: fileSetting("The PEM certificate chain with which Assay listens on https: or tls:."),
  tlsKey: fileSetting("Its PEM private key.", { secret: true }),
};

export function tlsOptions(
  { tlsCertificate, tlsKey }: { tlsCertificate?: Uint8Array; tlsKey?: Uint8Array },
): { tls?: { cert: string; key: string } } {
  const decoder = new TextDecoder();
  return tlsCertificate && tlsKey ? { tls: { cert: decoder.decode(tlsCertificate), key: decoder.decode(tlsKey) } } : {};
}
