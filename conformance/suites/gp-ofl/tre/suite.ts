import { equal, hex } from "../../../../reference/common/bytes.ts";
import { combine } from "../../../../reference/common/catalogue.ts";
import { formatUuid } from "../../../../reference/common/uuid.ts";
import { EDITION } from "../../../../reference/gp-ofl/editions.ts";
import { serverKeys, testPki } from "../../../../reference/gp-ofl/pki.ts";
import { requirements } from "../../../../reference/gp-ofl/requirements.ts";
import { SIMULATOR_TYPE } from "../../../../reference/gp-ofl/tre/loader.ts";
import { requirements as formatRequirements } from "../../../../reference/gp-vpp-firmware-format/requirements.ts";
import { annotator } from "../../../../reference/gp-vpp-network-protocol/print.ts";
import { requirements as vnpRequirements } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { OVER_PACKETS } from "../../gp-vpp-network-protocol/common/settings.ts";
import { LAYERS_ONLY, partyOf, urnOf } from "../common.ts";
import { TreDriver } from "./driver.ts";
import { tests as execution } from "./execution.ts";
import { faults } from "./faults.ts";
import { tests as firmware } from "./firmware.ts";
import { tests as loading } from "./loading.ts";
import { tests as memory } from "./memory.ts";
import { tests as registry } from "./registry.ts";
import { tests as rights } from "./rights.ts";
import { tests as sessions } from "./sessions.ts";
import { settings, type TreShape } from "./shape.ts";
import { simulate } from "./simulator.ts";

export const suite: Suite = defineSuite<TreShape>({
  name: "ofl.tre",
  title: "Open Firmware Loader in a secure element",
  role: "tre",
  ...OVER_PACKETS,
  catalogue: combine(requirements, vnpRequirements, formatRequirements),
  editions: [EDITION],
  evidence: LAYERS_ONLY,
  settings,
  hooks: {
    restart: "Cycles the device's power, and returns once it is up.",
    execute: 'Tries to start the firmware $ASSAY_FIRMWARE, stops it, and prints {"ran": true} or {"ran": false}.',
    pack: "Cuts the firmware and the pieces on standard input into the loader's segments. See docs/ofl.md.",
    memory: "Prints the spare region of the process or library $ASSAY_ID of a loaded firmware. See docs/ofl.md.",
  },
  timeout: 10_000,

  /** A whole load, because nearly every reading has to be right for one. Then no test fails for a reading alone. */
  async identify(session) {
    const { settings, entropy, inconclusive } = session;
    // Without a key of its own, a profile can only be for a chip that trusts the simulators' issuer.
    const issuer = settings.issuerKey ? partyOf(settings.issuerKey, "issuerKey", session) : testPki().issuer;
    const server = serverKeys(issuer, [urnOf(settings.family)], entropy);
    const tre = await new TreDriver(session, { issuer, server }).attach();
    const [partNumber, type, version] = [
      await tre.read("PART_NUMBER"),
      await tre.read("OFL_TYPE_UUID"),
      await tre.read("OFL_VERSION"),
    ];
    const arpState = await tre.arpState();
    await tre.insistOnNoFirmware();
    if (!(await tre.open()).certificate) inconclusive("The chip's certificate does not decrypt.");
    await tre.install();
    return {
      identity: { "part number": formatUuid(partNumber), "loader type": formatUuid(type), version: hex(version) },
      facts: { issuer, server, partNumber, arpState },
      features: [arpState.toLowerCase()],
      simulator: equal(type, SIMULATOR_TYPE),
    };
  },
  tools: async (session, facts) => ({ tre: await new TreDriver(session, facts).attach() }),
  recover: async ({ tre }) => void await tre.read("OFL_VERSION"),
  annotator: ({ settings }) => annotator(settings),
  tests: [registry, sessions, loading, firmware, execution, memory, rights].flat(),

  simulate,
  // The unlocked chip takes the other choice in every reading.
  variants: [{ name: "locked" }, { name: "blank" }, { name: "unlocked" }],
  faults,
});
