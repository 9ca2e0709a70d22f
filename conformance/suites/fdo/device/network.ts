/** The network of the simulated device, which stands in for a lab's name server, addresses and TLS. */
import { utf8 } from "../../../../reference/common/bytes.ts";
import { seededRandom } from "../../../../reference/common/random.ts";
import { type Identity, testHierarchy } from "../../../../reference/common/x509/mod.ts";
import type { JourneyOptions } from "../../../../reference/fdo/journey.ts";
import { type Link, LinkError } from "../../../../transports/link.ts";

/** These addresses are kept for documentation. Nothing is ever sent to them: each stands for one of the test's links. */
const PLACES = {
  mainIp: "192.0.2.1",
  secondIp: "192.0.2.2",
  closedIp: "192.0.2.3",
  webAddress: "https://192.0.2.4:8443",
};

let webServer: Identity | undefined;

export class SimulatedNetwork {
  readonly #names = new Map<string, string[]>();
  readonly #server = webServer ??= testHierarchy({ random: seededRandom("fdo", "web") }).leaf;

  /** For the profile. */
  readonly settings: Record<string, unknown> = { ...PLACES, tlsCertificate: utf8(this.#server.pem) };

  addName(name: string, addresses: string[]): void {
    this.#names.set(name, addresses);
  }

  /** `main` and `further` connect to the main link and to the test's other one. */
  routes(main: (uri: string) => Promise<Link>, further: () => Promise<Link>): JourneyOptions {
    const connect: JourneyOptions["connect"] = (uri, { address = new URL(uri).hostname } = {}) => {
      if (address === PLACES.closedIp) throw new LinkError("unreachable", `Nothing listens at ${address}.`);
      return address === PLACES.secondIp || uri === PLACES.webAddress ? further() : main(uri);
    };
    return {
      connect,
      resolve: (name) => this.#names.get(name) ?? [name],
      connectPinned: (uri, accepts, options) => {
        if (!accepts(this.#server.ders)) throw new LinkError("io", "The certificates are not the pinned ones.");
        return connect(uri, options);
      },
    };
  }
}
