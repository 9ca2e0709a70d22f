import { equal, hex } from "../../../../reference/common/bytes.ts";
import { combine } from "../../../../reference/common/catalogue.ts";
import { formatUuid } from "../../../../reference/common/uuid.ts";
import { EDITION } from "../../../../reference/gp-ofl/judgement.ts";
import { serverKeys, testPki } from "../../../../reference/gp-ofl/pki.ts";
import { DEFAULT_READINGS, OTHER_READINGS } from "../../../../reference/gp-ofl/readings.ts";
import { requirements } from "../../../../reference/gp-ofl/requirements.ts";
import { SIMULATOR_TYPE } from "../../../../reference/gp-ofl/tre/loader.ts";
import { testChip } from "../../../../reference/gp-ofl/tre/state.ts";
import { Tre } from "../../../../reference/gp-ofl/tre/tre.ts";
import { annotator } from "../../../../reference/gp-vpp-network-protocol/conversation.ts";
import { requirements as vnpRequirements } from "../../../../reference/gp-vpp-network-protocol/requirements.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { OVER_PACKETS } from "../../gp-vpp-network-protocol/common.ts";
import { LAYERS_ONLY, partyOf, pemOf, urnOf } from "../common.ts";
import { TreDriver } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as firmware } from "./firmware.ts";
import { tests as loading } from "./loading.ts";
import { tests as registry } from "./registry.ts";
import { tests as rights } from "./rights.ts";
import { tests as sessions } from "./sessions.ts";
import { settings, type TreShape } from "./shape.ts";

export const suite: Suite = defineSuite<TreShape>({
  name: "ofl.tre",
  title: "Open Firmware Loader in a secure element",
  role: "tre",
  ...OVER_PACKETS,
  catalogue: combine(requirements, vnpRequirements),
  editions: [EDITION],
  evidence: LAYERS_ONLY,
  settings,
  hooks: { restart: "Cycles the device's power, and returns once it is up." },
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
  tests: [registry, sessions, loading, firmware, rights].flat(),

  simulate({ variant, rules, random, tamper = {} }) {
    const pki = testPki();
    const readings = variant === "unlocked" ? OTHER_READINGS : DEFAULT_READINGS;
    const authority = variant === "locked" ? pki.authority.key : variant === "blank" ? "BLANK" : "UNLOCKED";
    const config = testChip(pki, { readings, authority });
    const tre = new Tre({ ...config, ...tamper.config?.(config) }, rules, random);
    const { registry } = tre.loader;
    if (tamper.writable) registry[tamper.writable].write = () => true;
    if (tamper.entry) {
      const [[name, change], counts] = [tamper.entry, { read: 0 }];
      const { read } = registry[name];
      registry[name] = {
        read: () => [read!()].map((value) => value && change(Uint8Array.from(value), counts.read++))[0],
      };
    }
    const { partKey, batchKey } = config.secrets;
    const keys = {
      issuerKey: pki.issuer,
      authorityKey: pki.authority,
      makerKey: pki.maker,
      serverIssuerKey: pki.serverIssuer,
    };
    return {
      serve: (link) => tre.serve(link),
      hooks: { restart: () => tre.restart() },
      settings: {
        ...Object.fromEntries(Object.entries(keys).map(([name, party]) => [name, pemOf(party)])),
        partKey,
        batchKey,
        ...readings,
      },
    };
  },
  // The unlocked chip takes the other choice in every reading.
  variants: [{ name: "locked" }, { name: "blank" }, { name: "unlocked" }],
  faults,
});
