import { generateKey, keyToPem } from "../common/crypto/mod.ts";
import { SIMULATOR_NAME } from "../common/endpoint.ts";
import type { Random } from "../common/random.ts";
import { extension, Identity } from "../common/x509/mod.ts";

/** A new issuer for TLS, and a server's certificate under it for these host names or IPv4 addresses. All are PEM. */
export function tlsIdentity(hosts: readonly string[], random: Random): Record<"ca" | "cert" | "key", string> {
  const root = Identity.root(generateKey("P-256", random), { subject: { O: SIMULATOR_NAME, CN: "TLS issuer" } });
  const names = extension.altNames(...hosts.map((host) => `${/^[\d.]+$/.test(host) ? "IP" : "DNS"}:${host}`));
  const leaf = root.issue(generateKey("P-256", random), {
    subject: { O: SIMULATOR_NAME, CN: "Delivery server" },
    extensions: [names],
  });
  return { ca: root.pem, cert: leaf.pem, key: keyToPem(leaf.key) };
}
