import { hex } from "../../../../reference/common/bytes.ts";
import { ERROR_CODES, nameOf } from "../../../../reference/fdo/messages.ts";
import { isRedirect } from "../../../../reference/fdo/wire.ts";
import type { Wire } from "../../../engine/mod.ts";
import { epidTests } from "../common/epid.ts";
import { overHttp, refusalTest } from "../common/server_tests.ts";
import { inEnvelope } from "../common/tampering.ts";
import { in32, OTHER_CLAIMS, wrong } from "../common/wrong.ts";
import { finding, meeting, registering } from "./driver.ts";
import { test } from "./shape.ts";

/** As many as a browser follows. */
const MAX_REDIRECTS = 20;

/** Undefined where the URL does not lie under the link's own. */
function pathOn({ uri }: Wire, url: URL): string | undefined {
  const { origin, pathname } = new URL(uri);
  const base = pathname.replace(/\/$/, "");
  const under = url.origin === origin && `${url.pathname}/`.startsWith(`${base}/`);
  return under ? (url.pathname.slice(base.length) || "/") + url.search : undefined;
}

export const tests = [
  test("to1/redirects", "gives the device its owner's blob, bit for bit", {
    covers: ["fdo/5.4/finds-owner", "fdo/5.4.4/verbatim", "fdo/3.3.3/sig-info", "fdo/3.5.2/empty-info"],
    async run({ server, ship, expect }): Promise<void> {
      const shipment = ship();
      const { blob } = (await server.must(registering(shipment))).run.seen[22]!;
      const { failure, exchanges } = await server.succeeds(
        "fdo/5.4/finds-owner",
        "a registered device",
        finding(shipment),
      );
      if (!failure) expect("fdo/5.4.4/verbatim", exchanges[1].response.body, "RVRedirect").toBe(blob.bytes);
    },
  }),
  test("to1/unknown-guid", "refuses a GUID that nobody has registered", {
    covers: ["fdo/5.4.1/unknown-guid"],
    async run({ server, ship, expect }): Promise<void> {
      await server.must(meeting(ship()));
      const { exchanges: [{ request, response }] } = await server.play(finding(ship()), { before: 32 });
      if (
        !expect("fdo/5.4.1/unknown-guid", response.type, "the answer", nameOf).notToBe(31) ||
        isRedirect(response.status)
      ) return;
      server.judgeRefusal(request, response, [ERROR_CODES.notFound], "An unknown GUID");
    },
  }),
  test("to1/no-loops", "does not redirect an unknown GUID without end", {
    covers: ["fdo/5.4.1/no-loops"],
    applies: overHttp,
    async run({ server, ship, wire, link, expect, inconclusive }): Promise<void> {
      await server.must(meeting(ship()));
      const hello = await server.upTo(finding(ship()), 30);
      let [response, url] = [
        await server.exchange(hello),
        new URL(`${wire.uri.replace(/\/?([?#].*)?$/, "")}/fdo/101/msg/30`),
      ];
      for (let hops = 0; isRedirect(response.status) && hops < MAX_REDIRECTS; hops++) {
        url = URL.parse(response.location ?? "", url) ?? inconclusive("Its redirect has no usable Location.");
        // Assay goes only where the profile lets it, whatever a server says.
        const next = pathOn(wire, url) === undefined ? link("partner") : wire;
        const path = pathOn(next, url) ??
          inconclusive(`It redirects to ${url.origin}, which is not the link "partner".`);
        response = await server.exchange({ ...hello, path: path === "/" ? undefined : path }, next);
      }
      expect("fdo/5.4.1/no-loops", isRedirect(response.status), `whether it goes on after ${MAX_REDIRECTS} redirects`)
        .toBe(false);
    },
  }),
  ...epidTests(test, 32, ({ ship }, epid) => Promise.resolve(meeting(ship({ epid })))),
  test("to1/other-claims", "takes an attestation with further claims", {
    covers: ["fdo/3.3.6/other-claims"],
    async run({ server, ship, entropy }): Promise<void> {
      const script = meeting(ship());
      await server.must(script);
      const alter = in32("fdo/3.3.6/other-claims", "", () => OTHER_CLAIMS).alter({ key: script.key, random: entropy });
      await server.succeeds("fdo/3.3.6/other-claims", "a hardware model among the claims", script, { alter });
    },
  }),
  refusalTest(
    test,
    "to1/signature",
    "refuses an attestation that the device did not sign",
    wrong("fdo/5.4.3/signature", 32),
  ),
  refusalTest(test, "to1/sig-info", "refuses an unknown signature type", wrong("fdo/3.3.3/sig-info", 30)),
  refusalTest(test, "to1/nonce", "refuses an attestation with a wrong nonce", wrong("fdo/5.4.3/nonce", 32)),
  refusalTest(test, "to1/ueid", "refuses an attestation with a wrong UEID", wrong("fdo/3.3.6/ueid", 32)),
  refusalTest(test, "encoding/unsorted", "refuses map keys that are out of order", wrong("fdo/3.1/sorted", 32)),
  test("tokens/other-protocol", "refuses a TO0 token in TO1", {
    covers: ["fdo/4.3/token-required"],
    applies: overHttp,
    async run({ server, ship }): Promise<void> {
      const { token } = await server.upTo(registering(ship()), 22);
      const spoil = inEnvelope("fdo/4.3/token-required", 32, "with the token of a TO0 run", () => ({ token }));
      await server.refuses("fdo/4.3/token-required", meeting(ship()), [{
        ...spoil,
        codes: [ERROR_CODES.invalidToken],
      }]);
    },
  }),
  test("sessions/fresh-nonces", "makes a new nonce for each run", {
    covers: ["fdo/3.3.7/fresh"],
    async run({ server, ship, expect }): Promise<void> {
      const script = meeting(ship());
      const nonces: string[] = [];
      const watch = (type: 21 | 31) =>
      <T>(
        body: T,
        run: { seen: { [K in 21 | 31]?: { nonce: Uint8Array } } },
      ): T => (nonces.push(hex(run.seen[type]!.nonce)), body);
      for (let round = 0; round < 3; round++) {
        await server.must(script, { alter: { body: { 22: watch(21), 32: watch(31) } } });
      }
      expect("fdo/3.3.7/fresh", new Set(nonces).size, "the number of different nonces in six runs").toBe(6);
    },
  }),
];
