import { EDITION_NAMES } from "../../../../reference/cerberus-challenge/editions.ts";
import { blockReadLength } from "../../../../reference/cerberus-challenge/legacy.ts";
import { requirements } from "../../../../reference/cerberus-challenge/requirements.ts";
import { polledPacket } from "../../../../reference/mctp/binding.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { annotator, traffic } from "../common.ts";
import { tests as boot } from "./boot.ts";
import { tests as certificates } from "./certificates.ts";
import { tests as commands } from "./commands.ts";
import { tests as components } from "./components.ts";
import { tests as control } from "./control.ts";
import { tests as damage } from "./damage.ts";
import { Driver } from "./driver.ts";
import { faults } from "./faults.ts";
import { identify } from "./identify.ts";
import { tests as legacy } from "./legacy.ts";
import { tests as manifests } from "./manifests.ts";
import { tests as measurements } from "./measurements.ts";
import { tests as packets } from "./packets.ts";
import { tests as sessions } from "./sessions.ts";
import { type RotShape, settings } from "./shape.ts";
import { simulate, variants } from "./simulator.ts";
import { tests as updates } from "./updates.ts";

export const suite: Suite = defineSuite<RotShape>({
  name: "cerberus.rot",
  title: "Cerberus root of trust",
  role: "rot",
  device: "server",
  link: "datagram",
  transports: ["i2c", "udp", "serial", "tcp", "exec", "exec-pty"],
  catalogue: requirements,
  editions: EDITION_NAMES,
  evidence: {
    kind: "recordings",
    text: "Twelve recordings of the open Cerberus firmware go through the same judges, and MCTP framing is checked " +
      "against pymctp. Updates, measurement registers and the legacy registers have no outside evidence.",
  },
  settings,
  hooks: {
    attachComponent: "Optional. Tells a platform RoT that a component is at $ASSAY_COMPONENT.",
    componentRuns: "Succeeds if that component is powered and out of reset. Its policy must be power control.",
  },
  links: {
    component: { about: "Where a platform RoT finds a component that its PCD and olderCfm list.", listen: true },
  },
  linkOptions: () => ({ i2c: { addressed: true, reply: polledPacket, readAfter: blockReadLength } }),
  identify,
  async tools(session, facts): Promise<RotShape["tools"]> {
    const rot = new Driver(session, facts);
    if (session.settings.interface !== "legacy") await rot.negotiate();
    return { rot };
  },
  annotator,
  traffic,
  tests: [
    packets,
    damage,
    control,
    commands,
    certificates,
    sessions,
    measurements,
    manifests,
    components,
    boot,
    updates,
    legacy,
  ].flat(),
  simulate,
  variants,
  faults,
});
