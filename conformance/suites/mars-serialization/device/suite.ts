import { hex, utf8 } from "../../../../reference/common/bytes.ts";
import { isSimulatorMark, Mars, serveMars, simulatorSeed } from "../../../../reference/mars-serialization/device.ts";
import { command, I2C } from "../../../../reference/mars-serialization/messages.ts";
import { annotator } from "../../../../reference/mars-serialization/print.ts";
import {
  capabilitiesOf,
  profileFor,
  type ProfileName,
  PROFILES,
} from "../../../../reference/mars-serialization/profiles.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { common } from "../common.ts";
import { tests as behaviour } from "./behaviour.ts";
import { MarsDriver } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as formats } from "./formats.ts";
import { type DeviceShape, settings } from "./shape.ts";

export const suite: Suite = defineSuite<DeviceShape>({
  ...common,
  name: "mars.device",
  title: "MARS device",
  role: "device",
  device: "server",
  transports: ["udp", "tcp", "serial", "i2c", "exec"],
  evidence: {
    kind: "recordings",
    text: "Its judge and the reference device are held to recordings of TCG's emulator in three profiles. " +
      "PublicRead, sensor registers and failure mode have no outside evidence.",
  },
  settings,
  hooks: { break: "Makes the next self-test fail, until reset." },
  linkOptions: () => ({ i2c: I2C }),

  async identify(session) {
    const mars = new MarsDriver(session);
    const values: number[] = [];
    for (let tag = 1; tag <= 11; tag++) {
      const { output } = await mars.send(command("CapabilityGet", tag));
      if (typeof output !== "number" && tag <= 3) {
        session.inconclusive("It does not answer CapabilityGet as MARS does.");
      }
      values.push(typeof output === "number" && output <= 0xffff ? output : 0);
    }
    const facts = capabilitiesOf(values);
    if (facts.pcrs < 1 || facts.pcrs + facts.tsrs > 32 || facts.digest < 1 || facts.digest > 1024) {
      session.inconclusive(`No MARS has ${facts.pcrs} PCRs and ${facts.tsrs} sensors of ${facts.digest} bytes.`);
    }
    const profile = profileFor(facts);
    const { output: mark } = await mars.send(command("Sign", new Uint8Array(0), new Uint8Array(facts.digest)));
    return {
      identity: { role: `MARS, ${profile ?? "unknown"} profile`, capabilities: values.join(" ") },
      facts,
      features: [profile ?? [], facts.tsrs ? "sensors" : [], facts.publicKey ? "asymmetric" : []].flat(),
      simulator: !!profile && mark instanceof Uint8Array && isSimulatorMark(PROFILES[profile], mark),
    };
  },
  tools: (session, facts) => ({ mars: new MarsDriver(session, facts) }),
  async recover(context) {
    await context.wire.drain(20);
    await context.mars.call("CapabilityGet", 1);
  },
  annotator() {
    const annotate = annotator();
    return ({ bytes, dir }) => annotate(bytes, dir === "to-device");
  },
  tests: [formats, behaviour].flat(),

  simulate({ variant, tamper, rules }) {
    const profile = PROFILES[variant as ProfileName];
    const seed = simulatorSeed(profile);
    let healthy = true;
    const mars = new Mars({ profile, seed, rules, healthy: () => healthy });
    const execute = (bytes: Uint8Array): Uint8Array => mars.execute(bytes);
    return {
      serve: (link) => serveMars(link, { execute: (bytes) => tamper?.(bytes, execute) ?? execute(bytes) }),
      settings: { primarySeed: utf8(hex(seed)) },
      hooks: {
        break: () => void (healthy = false),
        reset(): void {
          healthy = true;
          mars.reset();
        },
      },
    };
  },
  faults,
});
