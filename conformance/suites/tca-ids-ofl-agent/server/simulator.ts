import { utf8 } from "../../../../reference/common/bytes.ts";
import { keyToPem, rsaTestKey } from "../../../../reference/common/crypto/mod.ts";
import { seededRandom } from "../../../../reference/common/random.ts";
import { formatUuid } from "../../../../reference/common/uuid.ts";
import { Identity } from "../../../../reference/common/x509/mod.ts";
import { Mask } from "../../../../reference/gp-ofl/descriptors.ts";
import { certify, EXAMPLE_PART, operationExtension, testPki, uuidOf } from "../../../../reference/gp-ofl/pki.ts";
import { serveHttps } from "../../../../reference/tca-ids-ofl-agent/https.ts";
import { DeliveryServer } from "../../../../reference/tca-ids-ofl-agent/server.ts";
import { tlsIdentity } from "../../../../reference/tca-ids-ofl-agent/pki.ts";
import { MEDIA_TYPES } from "../../../../reference/tca-ids-ofl-agent/wire.ts";
import type { Link } from "../../../../transports/link.ts";
import { rewritten, type Simulator, type SimulatorOptions } from "../../../engine/mod.ts";
import { pemOf } from "../../gp-ofl/common.ts";
import { CODE, exampleImage, exampleUpdate, GROUP } from "../common/example.ts";
import { type Tamper, tampered } from "../tampering.ts";
import type { ServerShape } from "./shape.ts";

const HOSTS = ["localhost", "127.0.0.1"];
const own = (hosts: string[] = HOSTS, label: string = "own"): ReturnType<typeof tlsIdentity> =>
  tlsIdentity(hosts, seededRandom("tls", label));

function identityFor({ identity }: NonNullable<Tamper["tls"]>): { cert: string; key: string } {
  if (identity !== "rsa") return identity === "other-name" ? own(["other.example"]) : own(HOSTS, identity);
  const key = rsaTestKey(2048, "a");
  return { cert: Identity.root(key, { subject: "localhost" }).pem, key: keyToPem(key) };
}

/** Answers a request that does not begin as TLS does. */
function alsoPlain(link: Link): Link {
  const reply = utf8(`HTTP/1.1 200 OK\r\ncontent-type: ${MEDIA_TYPES.der}\r\n\r\n`);
  return rewritten(link, {
    incoming: async ({ bytes }) => bytes[0] === 0x50 ? (await link.write(reply), []) : undefined,
  });
}

export function simulate({ variant, tamper = {}, ...env }: SimulatorOptions<ServerShape>): Simulator {
  const { issuer, server: keys, authority } = testPki();
  const arp = certify("arp", authority, env.random, {
    extensions: [operationExtension(Mask.default)],
  });
  const server = new DeliveryServer({
    keys,
    issuers: [issuer.certificate],
    partNumbers: [uuidOf(EXAMPLE_PART)],
    arps: [arp.certificate.bytes],
  }, env);
  server.offer(CODE, { image: exampleImage(env.random), deferred: variant === "deferred" });
  server.publish(GROUP, { image: exampleUpdate(env.random) });
  const { tls = {} } = tamper;
  return {
    serve: (link, visit) =>
      visit.link === "tls"
        ? serveHttps(
          tls.plain ? alsoPlain(link) : link,
          { ...identityFor(tls), ...tls },
          (request) => server.handle(request),
        )
        : server.serve(tampered(link, tamper)),
    settings: {
      issuerKey: pemOf(issuer),
      authority: utf8(authority.pem),
      group: formatUuid(GROUP.id),
      tlsIssuer: utf8(own().ca),
      tlsName: HOSTS[0],
      format: variant === "deferred" ? "json" : "der",
    },
  };
}
