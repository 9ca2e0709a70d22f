import { fromUtf8 } from "../../../../reference/common/bytes.ts";
import { combine } from "../../../../reference/common/catalogue.ts";
import { parseCertificates } from "../../../../reference/common/x509/mod.ts";
import { orderPath } from "../../../../reference/gp-ofl/judge_certificates.ts";
import { chipKey, testPki } from "../../../../reference/gp-ofl/pki.ts";
import { requirements as oflRequirements } from "../../../../reference/gp-ofl/requirements.ts";
import { describe } from "../../../../reference/tca-ids-ofl-agent/print.ts";
import { requirements } from "../../../../reference/tca-ids-ofl-agent/requirements.ts";
import { EDITION } from "../../../../reference/tca-ids-ofl-agent/verify.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { LAYERS_ONLY, partyOf, urnOf } from "../../gp-ofl/common.ts";
import { tests as binding } from "./binding.ts";
import { ServerDriver, VERSIONS } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as methods } from "./methods.ts";
import { type ServerShape, settings } from "./shape.ts";
import { simulate } from "./simulator.ts";
import { tests as tls } from "./tls.ts";

export const suite: Suite = defineSuite<ServerShape>({
  name: "ids.server",
  title: "OFL image delivery server",
  role: "ids",
  device: "server",
  link: "http",
  transports: ["https", "http"],
  catalogue: combine(requirements, oflRequirements),
  editions: [EDITION],
  evidence: LAYERS_ONLY,
  settings,
  timeout: 10_000,
  hooks: { offer: "Where a CODE_M works only once: makes an image pending, and prints its CODE_M in hexadecimal." },
  links: {
    tls: { about: "The server's own port as tcp://HOST:PORT, on which Assay speaks TLS itself.", kind: "stream" },
  },
  linkOptions: ({ tlsIssuer }) => ({ tls: { ca: tlsIssuer && fromUtf8(tlsIssuer) } }),

  /** A whole delivery, because nearly every reading has to be right for its descriptor to open. */
  async identify(session) {
    const { settings, entropy, inconclusive } = session;
    const issuer = settings.issuerKey ? partyOf(settings.issuerKey, "issuerKey", session) : testPki().issuer;
    const serverIssuers = settings.serverIssuer ? parseCertificates(settings.serverIssuer) : [];
    const facts = {
      issuer,
      serverIssuers,
      chip: chipKey(issuer, urnOf(settings.partNumber), entropy),
      key: issuer.key,
    };
    const server = new ServerDriver(session, facts);
    const { message, http, status } = await server.ask({ getCertificateRequest: VERSIONS });
    const [leaf] = orderPath(message?.getCertificateResponse?.aCertificates ?? []) ?? [];
    if (leaf?.key?.type !== "ec") {
      return inconclusive(`GetCertificate gives no certificate (HTTP ${http}, status ${status}); check partNumber.`);
    }
    facts.key = leaf.key;
    // A server that offers its signing certificate cannot deliver, and a test says why.
    if (leaf.keyUsage?.includes("keyAgreement")) {
      const { faults } = server.open(await server.deliver());
      if (faults.some((id) => /B\.3\.5\/.*(descriptor|binder)|7\.4\.1\.\d\/(rank|codes|complement)/.test(id))) {
        inconclusive(`Its image does not open under the profile's readings: ${faults[0]}.`);
      }
    }
    return { identity: { server: leaf.subject.text }, facts };
  },
  tools: (session, facts) => ({ server: new ServerDriver(session, facts) }),
  recover: async ({ server }) => void await server.ask({ getCertificateRequest: VERSIONS }),
  annotator: () => (entry) => ({ text: describe(entry) }),
  traffic: { kind: "ids" },
  tests: [methods, binding, tls].flat(),
  simulate,
  variants: [{ name: "direct" }, { name: "deferred" }],
  faults,
});
