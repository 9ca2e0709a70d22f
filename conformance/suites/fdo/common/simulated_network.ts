/** The network of a simulated client, which stands in for a lab's name server, addresses and TLS. */
import { seededRandom } from "../../../../reference/common/random.ts";
import { type Identity, testHierarchy } from "../../../../reference/common/x509/mod.ts";
import type { JourneyOptions } from "../../../../reference/fdo/journey.ts";
import { type Link, LinkError } from "../../../../transports/link.ts";
import type { HookCall } from "../../../engine/hooks.ts";

/** These addresses are kept for documentation. Nothing is ever sent to them: each stands for one of the test's links. */
export const PLACES = {
  mainIp: "192.0.2.1",
  secondIp: "192.0.2.2",
  closedIp: "192.0.2.3",
  webAddress: "https://192.0.2.4:8443",
};

let server: Identity | undefined;

/** Whose certificates every TLS handshake shows. */
export function webServer(): Identity {
  return server ??= testHierarchy({ random: seededRandom("fdo", "web") }).leaf;
}

export class SimulatedNetwork {
  readonly #names = new Map<string, string[]>();

  /** The hook "resolve". */
  addName({ args: { name, addresses = "" } }: HookCall): void {
    this.#names.set(name, addresses.split(" "));
  }

  /** `main` and `further` connect to the main link and to the test's other one. */
  routes(main: (uri: string) => Promise<Link>, further: () => Promise<Link>): JourneyOptions {
    const connect: JourneyOptions["connect"] = (uri, { address } = {}) => {
      if (address === PLACES.closedIp) throw new LinkError("unreachable", `Nothing listens at ${address}.`);
      return new URL(uri).hostname === PLACES.secondIp || uri === PLACES.webAddress ? further() : main(uri);
    };
    return {
      connect,
      resolve: (name) => this.#names.get(name) ?? [name],
      connectPinned: (uri, accepts, options) => {
        if (!accepts(webServer().ders)) throw new LinkError("io", "The certificates are not the pinned ones.");
        return connect(uri, options);
      },
    };
  }
}
