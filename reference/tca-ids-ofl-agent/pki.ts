import { keyToPem } from "../common/crypto/mod.ts";
import type { Random } from "../common/random.ts";
import { extension, testHierarchy } from "../common/x509/mod.ts";

/** A new issuer for TLS, and a server's certificate under it for these host names or IPv4 addresses. All are PEM. */
export function tlsIdentity(hosts: readonly string[], random: Random): Record<"ca" | "cert" | "key", string> {
  const names = extension.altNames(...hosts.map((host) => `${/^[\d.]+$/.test(host) ? "IP" : "DNS"}:${host}`));
  const { root, leaf } = testHierarchy({ random, name: "TLS", leaf: { extensions: [names] } });
  return { ca: root.pem, cert: leaf.pem, key: keyToPem(leaf.key) };
}
