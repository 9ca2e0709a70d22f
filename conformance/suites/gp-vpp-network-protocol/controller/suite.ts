import { indexOf, toBigInt } from "../../../../reference/common/bytes.ts";
import { uuidFromName } from "../../../../reference/common/uuid.ts";
import { inChip } from "../../../../reference/gp-vpp-network-protocol/controller.ts";
import { CONTROLLER, Domain, LinkEntry, Pipe } from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import { DEFAULT_BINDING, OVERHEAD } from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import { annotator } from "../../../../reference/gp-vpp-network-protocol/print.ts";
import { requirements } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { Router } from "../../../../reference/gp-vpp-network-protocol/router.ts";
import { EDITION } from "../../../../reference/gp-vpp-network-protocol/verify.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { Line } from "../common/line.ts";
import { NO_EVIDENCE, OVER_PACKETS } from "../common/settings.ts";
import { tampered } from "../tampering.ts";
import { tests as chipHosts } from "./chip_hosts.ts";
import { faults } from "./faults.ts";
import { tests as registration } from "./registration.ts";
import { tests as registry } from "./registry.ts";
import { tests as routing } from "./routing.ts";
import { type ControllerShape, settings } from "./shape.ts";
import { PING } from "./steps.ts";

/** The family by which the simulator's first host names it. */
const SIMULATOR_FAMILY = uuidFromName("urn:assay.example:simulator");

export const suite: Suite = defineSuite<ControllerShape>({
  name: "vnp.controller",
  title: "VPP router and network controller",
  role: "controller",
  ...OVER_PACKETS,
  catalogue: requirements,
  editions: [EDITION],
  evidence: NO_EVIDENCE,
  settings,
  hooks: { restart: "Cycles the device's power, and returns once it is up." },
  links: {
    tre: { about: "A link that stands for a host inside the chip, such as a test firmware that relays its packets." },
    other: { about: "A second link to the router, from another domain than the loader agent's." },
  },

  async identify(session) {
    const line = new Line(session);
    const source = await line.register();
    const mtu = Number(toBigInt(await line.entry(source, LinkEntry.MTU)));
    if (mtu <= OVERHEAD || mtu > 0xffff) session.inconclusive(`The controller gives ${mtu} as its MTU.`);
    const chipHosts = (await line.hosts(source)).filter((host) => inChip(host) && host.alias !== CONTROLLER);
    const destination = await line.register();
    await line.send({ source, destination, pipe: Pipe.ADMIN }, PING);
    // Either the ping arrives, or its sender is told why not.
    const routesOutside = (await line.poll({ type: "event" }))?.source === source;
    return {
      identity: { role: "VPP network controller", mtu: String(mtu) },
      facts: { mtu, chipHosts, routesOutside },
      features: routesOutside ? ["outside-routing"] : [],
      simulator: line.packets.some(({ fragment }) => indexOf(fragment, SIMULATOR_FAMILY) >= 0),
    };
  },
  tools: (session, { mtu }) => ({ line: new Line(session, session.wire, mtu) }),
  annotator: ({ settings }) => annotator(settings),
  tests: [registration, registry, routing, chipHosts].flat(),

  simulate({ rules, random, tamper }) {
    const router = new Router(rules, random, DEFAULT_BINDING);
    router.install(SIMULATOR_FAMILY);
    const relay = router.controller.register(
      { domain: Domain.TRE, send: () => {} },
      uuidFromName("urn:assay.example:relay"),
    )!;
    return {
      serve: (link, visit) =>
        visit.link === "tre"
          ? router.serveAs(link, relay)
          : router.serve(tampered(link, tamper), visit.link === "other" ? Domain.REE : undefined),
      hooks: { restart: () => router.restart() },
      settings: { patience: 20 },
    };
  },
  faults,
});
