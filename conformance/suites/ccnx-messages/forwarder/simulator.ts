import { Forwarder } from "../../../../reference/ccnx-messages/forwarder.ts";
import { parseName } from "../../../../reference/ccnx-messages/name.ts";
import type { Edition } from "../../../../reference/ccnx-messages/numbers.ts";
import { Producer } from "../../../../reference/ccnx-messages/producer.ts";
import { utf8 } from "../../../../reference/common/bytes.ts";
import { SIMULATOR_NAME } from "../../../../reference/common/endpoint.ts";
import type { Link } from "../../../../transports/link.ts";
import { memoryPair } from "../../../../transports/memory.ts";
import type { Simulator, SimulatorOptions } from "../../../engine/mod.ts";
import { tampered } from "./faults.ts";
import type { ForwarderShape } from "./shape.ts";

/** The object by which a simulator names itself. */
export const IDENTITY = parseName("ccnx:/assay-simulator/identity");

export function simulate({ variant, tamper, dial, ...env }: SimulatorOptions<ForwarderShape>): Simulator {
  const edition = env.edition as Edition;
  const forwarder = new Forwarder(env, { edition });
  const producer = new Producer(env.clock, edition);
  producer.publish({ name: IDENTITY, payload: utf8(SIMULATOR_NAME) });
  const [inner, outer] = memoryPair("datagram");
  producer.serve(inner);
  forwarder.serve(outer, { local: true, routes: [IDENTITY] });
  /** By prefix. */
  const upstreams = new Map<string, Link>();
  return {
    link: variant === "stream" ? "stream" : "datagram",
    serve: (link) => forwarder.serve(tampered(link, tamper, edition), { untrusted: true }),
    settings: { domainEdge: true, clockError: 100 },
    hooks: {
      async route({ args: { upstream: uri = "", prefix = "" } }): Promise<boolean> {
        await upstreams.get(prefix)?.close();
        const upstream = await dial(uri).catch(() => undefined);
        if (!upstream) return false;
        upstreams.set(prefix, upstream);
        const routes = [prefix, tamper?.route?.(prefix) ?? prefix].map(parseName);
        forwarder.serve(tampered(upstream, tamper, edition), { routes });
        return true;
      },
    },
    stop: () => [...upstreams.values(), inner].forEach((link) => link.close()),
  };
}
