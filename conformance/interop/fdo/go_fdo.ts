/** go-fdo, built from peer/ at the version that its go.mod pins. */
import { join } from "node:path";
import { toPem } from "../../../reference/common/crypto/mod.ts";
import { goProgram } from "../peers.ts";

export function goFdo(): Promise<string> {
  return goProgram(join(import.meta.dirname!, "peer"));
}

export interface GoServers extends AsyncDisposable {
  uri: string;
  /** The same roles over HTTPS, and the PEM certificate of their authority. */
  secureUri: string;
  certificate: string;
  hook(name: string): string;
}

/** All its server roles, on loopback. */
export async function startGoServers(): Promise<GoServers> {
  const child = new Deno.Command(await goFdo(), { args: ["serve"], stdout: "piped", stderr: "null" }).spawn();
  let line = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) if ((line += text).includes("\n")) break;
  const [uri, secureUri, certificate] = line.trim().split(" ");
  return {
    uri,
    secureUri,
    certificate: toPem("CERTIFICATE", Uint8Array.fromHex(certificate)),
    hook: (name) => `${uri}/hook/${name}`,
    async [Symbol.asyncDispose](): Promise<void> {
      child.kill();
      await child.status;
    },
  };
}
