/** `assay tee-roots`: writes what a vendor loads so that a device or a TAM trusts Assay's test identities. */
import type { Command } from "commander";
import { join } from "node:path";
import { keyToPem, publicKey, toPem } from "../../../reference/common/crypto/mod.ts";
import { type Authority, type Holder, testPki } from "../../../reference/tee/pki.ts";
import { fileError, writeFile } from "../../engine/files.ts";

const AUTHORITIES: readonly Authority[] = ["tam", "administrator", "tee", "firmware", "provider"];

/** By file name. None holds a private key. */
function trustFiles(secret: string): Record<string, string> {
  const [rsa, ec] = [testPki("RSA-2048", secret), testPki("P-256", secret)];
  const roots = AUTHORITIES.map((authority) => [
    `${authority}-roots.pem`,
    [rsa, ec].map((pki) => toPem("CERTIFICATE", pki.root(authority).certificate.bytes)).join(""),
  ]);
  const p256 = (holder: Holder): string => keyToPem(publicKey(ec.identity(holder).key));
  const ed25519 = (holder: Holder): string => keyToPem(publicKey(ec.edwardsKey(holder)));
  return {
    ...Object.fromEntries(roots),
    "tee-crls.pem": [rsa, ec].map((pki) => toPem("X509 CRL", pki.teeCrl().bytes)).join(""),
    "teep-tam-p256.pub.pem": p256("tam"),
    "teep-tam-ed25519.pub.pem": ed25519("tam"),
    "teep-tam-chain.pem": ec.identity("tam").pem,
    "teep-agent-p256.pub.pem": p256("tee"),
    "teep-agent-ed25519.pub.pem": ed25519("tee"),
    "suit-signer-p256.pub.pem": p256("provider"),
    "suit-signer-ed25519.pub.pem": ed25519("provider"),
  };
}

export function define(command: Command): void {
  command
    .requiredOption("--out <folder>", "where to write the certificates and public keys")
    .option("--secret <text>", "derives keys that only its holders know; give the same as the setting pkiSecret")
    .action(({ out, secret = "" }: { out: string; secret?: string }) => {
      try {
        Deno.mkdirSync(out, { recursive: true });
      } catch (error) {
        throw fileError(error, out, "The folder");
      }
      for (const [name, content] of Object.entries(trustFiles(secret))) {
        writeFile(join(out, name), content);
        console.log(join(out, name));
      }
      if (!secret) console.error("Anyone can derive the private keys behind these. Load them only on a test device.");
    });
}
