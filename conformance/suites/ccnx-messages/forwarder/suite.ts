import { type Edition, EDITIONS } from "../../../../reference/ccnx-messages/numbers.ts";
import { packetFramer } from "../../../../reference/ccnx-messages/messages.ts";
import { summary } from "../../../../reference/ccnx-messages/print.ts";
import { readPacket } from "../../../../reference/ccnx-messages/read.ts";
import { allRequirements } from "../../../../reference/ccnx-messages/requirements.ts";
import { fromUtf8 } from "../../../../reference/common/bytes.ts";
import { SIMULATOR_NAME } from "../../../../reference/common/endpoint.ts";
import { UNJUDGED } from "../../../../reference/common/placed_rules.ts";
import { defineSuite, type Identification, type Session, type Suite } from "../../../engine/mod.ts";
import { tests as cache } from "./cache.ts";
import { ForwarderDriver, SYNC } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as matching } from "./matching.ts";
import { tests as packets, UNROUTED } from "./packets.ts";
import { tests as pending } from "./pending.ts";
import { tests as routes } from "./routes.ts";
import { type ForwarderShape, settings } from "./shape.ts";
import { IDENTITY, simulate } from "./simulator.ts";

async function identify(session: Session<ForwarderShape>): Promise<Identification<ForwarderShape>> {
  const { settings: { prefix }, wire } = session;
  const forwarder = new ForwarderDriver(session);
  const { up, down } = forwarder;
  if (session.hasHook("route")) {
    await up.wire.reconnect();
    await session.hook("route", { prefix, upstream: up.wire.uri });
  }
  await forwarder.sync();
  const { name } = await forwarder.fetch(
    forwarder.cacheable({ name: forwarder.name(SYNC) }),
  );
  // The first of these is under the prefix's parent, so it shows a shorter route as well as a default one.
  const strays = [prefix.replace(/[^/]*$/, "beside-$&"), UNROUTED].map((other) =>
    forwarder.interest({ name: forwarder.name(SYNC, other) })
  );
  const identity = forwarder.interest({ name: IDENTITY });
  for (const interest of [...strays, identity]) await down.send(interest);
  const facts = {
    caches: await forwarder.servesFromCache(forwarder.interest({ name })),
    returns: down.having("return", strays[1]).length > 0,
    defaultRoute: up.having("interest", strays[0]).length > 0,
    stream: wire.kind === "stream",
  };
  const simulator = down.having("object", identity).some(({ payload }) =>
    payload && fromUtf8(payload) === SIMULATOR_NAME
  );
  const features = [facts.caches && "cache", facts.returns && "interest-return"].filter((name) => name !== false);
  return {
    identity: { role: simulator ? `${SIMULATOR_NAME} of a CCNx forwarder` : "CCNx forwarder" },
    facts,
    features,
  };
}

export const suite: Suite = defineSuite<ForwarderShape>({
  name: "ccnx.forwarder",
  title: "CCNx forwarder",
  role: "forwarder",
  device: "server",
  link: "datagram",
  transports: ["udp", "tcp", "serial"],
  catalogue: allRequirements,
  editions: EDITIONS,
  evidence: {
    kind: "recordings",
    text: "Packets are held against those of PARC's libraries, CCN-lite and ccnpy, and forwarding against one " +
      "recording of six packets. No other forwarder has been run live.",
  },
  settings,
  hooks: {
    route: "Adds a route for $ASSAY_PREFIX to $ASSAY_UPSTREAM, and keeps the others. Fixed routes make it needless.",
  },
  links: {
    upstream: { about: "Where Assay listens as the producer: the next hop of the prefix.", listen: true },
    longer: { about: "Where Assay listens as the next hop of the prefix with /longer added.", listen: true },
  },
  identify,
  tools: (session) => ({ forwarder: new ForwarderDriver(session) }),
  async recover(context) {
    if (context.wire.kind === "stream") await context.wire.reconnect();
    await identify(context);
  },
  annotator: ({ edition }) => ({ bytes }) => ({ text: summary(readPacket(bytes, UNJUDGED, edition as Edition)) }),
  traffic: { kind: "ccnx", framer: () => packetFramer },
  tests: [packets, matching, pending, routes, cache].flat(),
  simulate,
  variants: [{ name: "datagram" }, { name: "stream" }],
  faults,
});
