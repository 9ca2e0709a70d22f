import { fromUtf8, hex } from "../../../../reference/common/bytes.ts";
import { CLIENT_FAMILY } from "../../../../reference/gp-vpp-network-protocol/client.ts";
import { CONTROLLER, IDENTITY_GATE, IdentityEntry } from "../../../../reference/gp-vpp-network-protocol/messages.ts";
import { DEFAULT_BINDING } from "../../../../reference/gp-vpp-network-protocol/packet.ts";
import { annotator } from "../../../../reference/gp-vpp-network-protocol/print.ts";
import { requirements } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { Router } from "../../../../reference/gp-vpp-network-protocol/router.ts";
import { serveHost } from "../../../../reference/gp-vpp-network-protocol/serve_host.ts";
import { EDITION } from "../../../../reference/gp-vpp-network-protocol/verify.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { NO_EVIDENCE, OVER_PACKETS } from "../common/settings.ts";
import { tampered } from "../tampering.ts";
import { tests as binding } from "./binding.ts";
import { HostDriver } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as identity } from "./identity.ts";
import { type HostShape, settings } from "./shape.ts";
import { tests as transport } from "./transport.ts";

export const suite: Suite = defineSuite<HostShape>({
  name: "vnp.host",
  title: "VPP network host",
  role: "host",
  ...OVER_PACKETS,
  catalogue: requirements,
  editions: [EDITION],
  evidence: NO_EVIDENCE,
  settings,

  async identify(session) {
    const host = await HostDriver.attach(session);
    const pipes = await host.open(IDENTITY_GATE);
    const vendor = await host.read(pipes, IdentityEntry.VENDOR) ??
      session.inconclusive("The identity gate does not answer.");
    const version = await host.read(pipes, IdentityEntry.VERSION);
    return {
      identity: { vendor: fromUtf8(vendor) ?? hex(vendor), version: version ? hex(version) : "unknown" },
      facts: { registeredAs: host.registeredAs },
    };
  },
  tools: async (session) => ({ host: await HostDriver.attach(session) }),
  annotator: ({ settings }) => annotator(settings),
  tests: [identity, binding, transport].flat(),

  simulate({ variant, rules, random, tamper }) {
    const binding = DEFAULT_BINDING;
    if (variant === "in-chip" || variant === "outside") {
      return {
        serve: (link) => serveHost(tampered(link, tamper), rules, { binding, inChip: variant === "in-chip" }),
        settings: { attach: variant, patience: 20 },
      };
    }
    const router = new Router(rules, random, binding);
    router.install(CLIENT_FAMILY);
    return {
      serve: (link) => router.serve(tampered(link, tamper)),
      settings: { patience: 20, ...(variant === "controller" && { hostAlias: CONTROLLER }) },
    };
  },
  variants: [{ name: "behind-router" }, { name: "in-chip" }, { name: "outside" }, { name: "controller" }],
  faults,
});
