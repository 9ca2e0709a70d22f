import { utf8 } from "../../../../reference/common/bytes.ts";
import { annotate } from "../../../../reference/spinel/print.ts";
import type { Binding } from "../../../../reference/spinel/binding.ts";
import { EDITION_NAMES, editionNamed } from "../../../../reference/spinel/editions.ts";
import { decodeHdlc } from "../../../../reference/spinel/hdlc.ts";
import { NEIGHBOUR, pingFromNeighbour } from "../../../../reference/spinel/ncp/air.ts";
import { RAM } from "../../../../reference/spinel/ncp/core.ts";
import { Ncp, type NcpOptions } from "../../../../reference/spinel/ncp/ncp.ts";
import { WIRES } from "../../../../reference/spinel/ncp/pins.ts";
import { runNcp } from "../../../../reference/spinel/ncp/serve.ts";
import { requirements } from "../../../../reference/spinel/requirements.ts";
import { Uart } from "../../../../reference/spinel/uart.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { CTS_HOOK, TRAFFIC, TRANSPORTS } from "../common.ts";
import { tamperedPort } from "../tampering.ts";
import { tests as commands } from "./commands.ts";
import { tests as debug } from "./debug.ts";
import { NcpDriver } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as features } from "./features.ts";
import { tests as gpio } from "./gpio.ts";
import { tests as hdlc } from "./hdlc.ts";
import { tests as header } from "./header.ts";
import { identify } from "./identify.ts";
import { tests as jam } from "./jam.ts";
import { tests as lists } from "./lists.ts";
import { tests as network } from "./network.ts";
import { tests as offload } from "./offload.ts";
import { tests as packets } from "./packets.ts";
import { tests as packing } from "./packing.ts";
import { tests as properties } from "./properties.ts";
import { tests as radio } from "./radio.ts";
import { tests as scans } from "./scans.ts";
import { type NcpShape, settings } from "./shape.ts";
import { tests as spi } from "./spi.ts";
import { tests as trng } from "./trng.ts";

const VARIANTS: Record<string, NcpOptions & Partial<Binding>> = {
  uart: {},
  spi: { framing: "spi" },
  rcp: { rcp: true },
  /** The draft to the letter, with XON and XOFF, and no optional feature but the one that it recommends. */
  minimal: { fcs: "kermit", capabilities: ["NET_SAVE", "NET_THREAD_1_0"] },
};

export const suite: Suite = defineSuite<NcpShape>({
  name: "spinel.ncp",
  title: "Spinel network or radio co-processor",
  role: "ncp",
  device: "server",
  link: "stream",
  transports: TRANSPORTS,
  catalogue: requirements,
  editions: EDITION_NAMES,
  evidence: {
    kind: "live peer",
    text: "Run against the simulation NCP and RCP of OpenThread, and recordings of them and of an EFR32. " +
      "Lock, the multi commands, PEEK and POKE, buffer offload, GPIO, TRNG, network save and SPI have no outside evidence.",
  },
  settings,
  hooks: {
    ping: "Joins a second node to the network whose credentials are on its input, and pings $ASSAY_ADDRESS from it.",
    power: "Prints the power of the last frame that the NCP sent, in dBm at its antenna port.",
    cts: CTS_HOOK,
  },

  identify,
  tools: (session, { binding, transactions }) => ({ ncp: new NcpDriver(session, binding, transactions) }),
  recover: async ({ ncp }) => void await ncp.repliesTo(() => {}),
  annotator: ({ settings, edition }) => ({ bytes }) => {
    const fcs = settings.fcs === "detect" ? decodeHdlc(bytes).fcs ?? "x25" : settings.fcs;
    return annotate(bytes, editionNamed(edition), { ...settings, fcs });
  },
  // The test assert may halt the device, so it comes last.
  tests: [
    header,
    packing,
    commands,
    lists,
    properties,
    radio,
    scans,
    packets,
    network,
    features,
    offload,
    jam,
    gpio,
    trng,
    hdlc,
    spi,
    debug,
  ]
    .flat(),
  traffic: TRAFFIC,

  simulate({ variant, edition: name, tamper, ...env }) {
    const edition = editionNamed(name);
    const { framing = "hdlc", fcs = "x25", ...options } = VARIANTS[variant];
    const binding: Binding = { framing, fcs, spiCrcCovers: "data" };
    const eui64 = Uint8Array.of(0x02, ...env.random.bytes(7));
    const minimal = variant === "minimal";
    let [uart, ncp]: [Uart?, Ncp?] = [];
    return {
      // Each connection meets an NCP that has just started, as opening a serial port restarts a real one (A.1).
      serve(link): Promise<void> {
        uart = new Uart(link, minimal, env.rules);
        const port = tamperedPort(uart, { binding, side: "ncp", edition }, env, tamper);
        ncp = new Ncp(env, port, { ...options, eui64, edition: edition.name });
        return runNcp(ncp, port);
      },
      settings: {
        framing,
        flowControl: minimal ? "software" : "hardware",
        trafficChannel: NEIGHBOUR.channel,
        neighbour: [NEIGHBOUR.channel, NEIGHBOUR.panId],
        scratchAddress: RAM.start,
        gpioWires: WIRES,
      },
      hooks: {
        cts: ({ args }) => uart?.clearToSend(args.ready === "1"),
        power: () => utf8(`${ncp?.radiated}`),
        // The others are pinged through their own host, as a device without this hook is.
        ...minimal && { ping: ({ args }) => ncp?.hear(pingFromNeighbour(String(args.address))) },
      },
    };
  },
  variants: [
    { name: "uart" },
    { name: "spi", editions: ["draft-00"] },
    { name: "rcp", editions: ["openthread-4.3"] },
    { name: "minimal", editions: ["draft-00"] },
  ],
  faults,
});
