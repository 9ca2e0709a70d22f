/** 3.2: HTTP/2 and TLS, seen on the link `tls`. */
import type { DetailedPeerCertificate } from "node:tls";
import { checkServerIdentity } from "node:tls";
import { concat, fromUtf8, utf8 } from "../../../../reference/common/bytes.ts";
import { keyBits } from "../../../../reference/common/crypto/key.ts";
import { Rules } from "../../../../reference/common/rules.ts";
import {
  type Certificate,
  parseCertificate,
  parseCertificates,
  validatePath,
  x509Requirements,
} from "../../../../reference/common/x509/mod.ts";
import { connectHttps, type HttpsLink, type Versions } from "../../../../reference/tca-ids-ofl-agent/https.ts";
import { readMessage } from "../../../../reference/tca-ids-ofl-agent/judge.ts";
import { statusOf } from "../../../../reference/tca-ids-ofl-agent/messages.ts";
import { int4 } from "../../../../reference/tca-ids-ofl-agent/requirements.ts";
import { request } from "../../../../reference/tca-ids-ofl-agent/wire.ts";
import { LinkError, type Message } from "../../../../transports/link.ts";
import type { Context } from "../../../engine/mod.ts";
import { inRealTime, linkOver } from "../common/wire_link.ts";
import { VERSIONS } from "./driver.ts";
import { check, type ServerShape, test } from "./shape.ts";

type Setting = Context<ServerShape>;
const ON_TLS = { links: ["tls"] };
const ANY_VERSION: Versions = { versions: ["TLSv1.2", "TLSv1.3"] };

function urlOf({ wire, settings }: Setting): URL {
  const { hostname, pathname } = new URL(wire.uri);
  return new URL(`https://${settings.tlsName ?? hostname}${pathname}`);
}

const firstRequest = ({ server, settings }: Setting): Required<Message> =>
  request({ getCertificateRequest: VERSIONS }, settings.format, server.partNumber, settings);

/** What `use` makes of a new connection, or undefined where TLS or HTTP/2 fails. */
function connected<T>(
  context: Setting,
  versions: Versions,
  use: (link: HttpsLink) => T | Promise<T>,
): Promise<T | undefined> {
  const work = async (): Promise<T | undefined> => {
    // A port that cannot be reached ends the test here, and does not pass for a refusal.
    const wire = context.link("tls");
    await wire.send(new Uint8Array(0));
    const stream = linkOver(wire);
    let link: HttpsLink | undefined;
    try {
      return await use(link = await connectHttps(stream, urlOf(context), { ca: undefined, ...versions }));
    } catch (error) {
      if (error instanceof LinkError) return undefined;
      throw error;
    } finally {
      await (link ?? stream).close();
    }
  };
  return inRealTime(context, work());
}

async function presented(context: Setting): Promise<{ peer: DetailedPeerCertificate; chain: Certificate[] }> {
  const peer = await connected(context, ANY_VERSION, ({ socket }) => socket.getPeerCertificate(true)) ??
    context.inconclusive("TLS fails.");
  const links = new Set<DetailedPeerCertificate>();
  for (let next = peer; next?.raw && !links.has(next); next = next.issuerCertificate) links.add(next);
  return { peer, chain: [...links].flatMap(({ raw }) => parseCertificate(new Uint8Array(raw)) ?? []) };
}

export const tests = [
  check("tls/version", "speaks TLS 1.3 and not 1.2", "3.2.2/tls13", async (context) => {
    context.see(await connected(context, {}, ({ socket }) => socket.getProtocol()), "the version agreed").toBe(
      "TLSv1.3",
    );
    context.see(
      await connected(context, { versions: ["TLSv1.2", "TLSv1.2"] }, () => "TLSv1.2"),
      "that agreed with an older client",
    ).toBe(undefined);
  }, ON_TLS),

  check("tls/http2", "answers over HTTP/2", "3.2.1/http2", async (context) => {
    const status = await connected(context, { ...ANY_VERSION, protocols: ["h2", "http/1.1"] }, async (link) => {
      if (link.socket.alpnProtocol !== "h2") return undefined;
      const { bytes, http } = firstRequest(context);
      await link.write(bytes, { ...http, headers: { ...http.headers, "user-agent": "sa-ofla" } });
      return statusOf(readMessage((await link.read()).bytes));
    });
    context.see(status, "the status of GetCertificate over h2").toBe(0);
  }, ON_TLS),

  check("tls/strength", "has a key on a curve of 256 bits or more", "3.2.2/strength", async (context) => {
    const key = (await presented(context)).chain.at(0)?.key;
    context.see(key?.type === "ec" ? keyBits(key) : 0, "the curve's bits").toBeBetween(256, 521);
  }, ON_TLS),

  check("tls/certificate", "has a certificate for its name", "3.2.4.1/certificate", async (context) => {
    const { peer, chain } = await presented(context);
    context.see(chain.at(0)?.version, "its version").toBe(3);
    context.see(checkServerIdentity(urlOf(context).hostname, peer)?.message, "what is wrong with its name").toBe(
      undefined,
    );
  }, ON_TLS),

  check("tls/path", "has an ECDSA path to its issuer", "3.2.4.2/path", async (context) => {
    const { see, settings, skip, clock } = context;
    const anchors = parseCertificates(settings.tlsIssuer ?? skip("It needs the setting tlsIssuer."));
    const [{ chain }, rules] = [await presented(context), new Rules(x509Requirements)];
    validatePath(chain, rules, { anchors, time: clock.now() });
    see(rules.findings.map(({ message }) => message), "the rules that it breaks").toBe([]);
    see([...new Set(chain.map(({ algorithm }) => algorithm.scheme?.type))], "its signatures").toBe(["ecdsa"]);
  }, ON_TLS),

  test("tls/no-plain-http", "serves no plain HTTP on its port", {
    covers: [int4("3.2.5/integrity"), int4("3.2.6/confidentiality")],
    ...ON_TLS,
    async run(context) {
      const { expect, link, defer } = context;
      await presented(context);
      const [{ bytes, http }, url, wire] = [firstRequest(context), urlOf(context), link("tls")];
      const headers = Object.entries({
        ...http.headers,
        "user-agent": "sa-ofla",
        host: url.host,
        "content-length": bytes.length,
      });
      defer(() => wire.reconnect());
      await wire.send(
        concat(
          utf8(
            `POST ${url.pathname}${http.path} HTTP/1.1\r\n${
              headers.map((pair) => `${pair.join(": ")}\r\n`).join("")
            }\r\n`,
          ),
          bytes,
        ),
      );
      const reply = (await inRealTime(context, wire.poll({ closing: true })))?.bytes ?? new Uint8Array(0);
      expect(int4("3.2.5/integrity"), /^HTTP\S+ 2/.test(fromUtf8(reply.subarray(0, 12)) ?? ""), "it takes the request")
        .toBe(false);
      expect(
        int4("3.2.6/confidentiality"),
        /sa-ofla-asn1|i4:/.test(new TextDecoder().decode(reply)),
        "it sends a message",
      ).toBe(false);
    },
  }),
];
