/** 3.2: HTTP/2 and TLS, which Assay speaks itself on the link `tls`. */
import { utf8 } from "../../../../reference/common/bytes.ts";
import { serveHttps, type Versions } from "../../../../reference/tca-ids-ofl-agent/https.ts";
import { tlsIdentity } from "../../../../reference/tca-ids-ofl-agent/pki.ts";
import type { Context } from "../../../engine/mod.ts";
import { inRealTime, linkOver } from "../common/wire_link.ts";
import { type AgentShape, check } from "./shape.ts";

const ON_TLS = { links: ["tls"] };
const ANY_VERSION: Versions = { versions: ["TLSv1.2", "TLSv1.3"] };

/** Whether the agent sends a request to a server with these versions, whose certificate may be for another. */
async function talks(context: Context<AgentShape>, versions: Versions, other?: "issuer" | "name"): Promise<boolean> {
  const { stage, link, entropy, inconclusive } = context;
  const wire = link("tls");
  const { host, hostname } = new URL(wire.uri);
  const identity = tlsIdentity([other === "name" ? "other.example" : hostname], entropy);
  const { ca } = other === "issuer" ? tlsIdentity([hostname], entropy) : identity;
  const before = stage.requests.length;
  const [stream, heard] = [linkOver(wire), { bytes: false }];
  const read: typeof stream.read = () => stream.read().then((message) => (heard.bytes = true, message));
  const served = serveHttps({ ...stream, read }, { ...identity, ...versions }, (request) => stage.answer(request));
  await inRealTime(
    context,
    stage.start("unicast", { uri: `https://${host}/` }, utf8(ca)).then(async ({ ended }) =>
      void await (ended ?? served)
    ),
  );
  await stream.close();
  if (!heard.bytes) inconclusive("The agent does not connect to the address in $ASSAY_URI.");
  return stage.requests.length > before;
}

export const tests = [
  check("tls/http2", "asks over HTTP/2", "3.2.1/http2", async (context) => {
    context.see(await talks(context, ANY_VERSION), "it sends a request over h2").toBe(true);
  }, ON_TLS),

  check("tls/version", "speaks TLS 1.3 and not 1.2", "3.2.2/tls13", async (context) => {
    context.see(await talks(context, { versions: ["TLSv1.2", "TLSv1.2"] }), "it talks to an older server").toBe(false);
    context.see(await talks(context, {}), "it talks over TLS 1.3").toBe(true);
  }, ON_TLS),

  check("tls/untrusted", "sends nothing to an untrusted server", "3.2.4/authenticates", async (context) => {
    for (const other of ["issuer", "name"] as const) {
      context.see(await talks(context, ANY_VERSION, other), `it talks to one with another ${other}`).toBe(false);
    }
    if (!await talks(context, ANY_VERSION)) context.inconclusive("It does not talk to a trusted server either.");
  }, ON_TLS),
];
