import { utf8 } from "../../../../reference/common/bytes.ts";
import { annotate } from "../../../../reference/spinel/print.ts";
import type { Binding } from "../../../../reference/spinel/binding.ts";
import { COMMANDS } from "../../../../reference/spinel/commands.ts";
import { editionNamed } from "../../../../reference/spinel/editions.ts";
import { SPINEL_FLAG } from "../../../../reference/spinel/frame.ts";
import { Host } from "../../../../reference/spinel/host/host.ts";
import { attempt, runHost } from "../../../../reference/spinel/host/session.ts";
import { requirements } from "../../../../reference/spinel/requirements.ts";
import { Uart } from "../../../../reference/spinel/uart.ts";
import { defineSuite, type Suite } from "../../../engine/mod.ts";
import { SpiSlave } from "../line.ts";
import { CTS_HOOK, TRAFFIC, TRANSPORTS } from "../common.ts";
import { tamperedPort } from "../tampering.ts";
import { HostDriver } from "./driver.ts";
import { faults } from "./faults.ts";
import { tests as frames } from "./frames.ts";
import { tests as hdlc } from "./hdlc.ts";
import { tests as offload } from "./offload.ts";
import { tests as replies } from "./replies.ts";
import { type HostShape, settings } from "./shape.ts";
import { tests as spi } from "./spi.ts";
import { tests as versions } from "./versions.ts";

export const suite: Suite = defineSuite<HostShape>({
  name: "spinel.host",
  title: "Spinel host",
  role: "host",
  device: "client",
  link: "stream",
  transports: TRANSPORTS,
  catalogue: requirements,
  // The edition is that of the NCP which Assay plays. OpenThread's own host works with no other than the first.
  editions: ["openthread-4.3", "draft-00"],
  evidence: {
    kind: "live peer",
    text: "Run against pyspinel, and recordings of it and of zigbee-on-host. " +
      "The buffer offload and SPI have no outside evidence.",
  },
  settings,
  hooks: {
    cts: CTS_HOOK,
    unprivileged: "Asks the host, from a process without privilege, to send the command on its input to the NCP. " +
      "It prints the answer or says that none came, and succeeds either way.",
  },

  /** Lets the host run its course with a correct NCP. */
  async identify(session) {
    const host = new HostDriver(session, false);
    const first = await host.next();
    if (first?.flag !== SPINEL_FLAG || !first.command || COMMANDS[first.command].from !== "host") {
      return session.inconclusive("The peer does not begin as a Spinel host does.");
    }
    await host.answer(first);
    await host.serve();
    const usual = host.requests;
    return {
      identity: { role: "Spinel host", session: `${usual.length} frames, from ${host.show(first)}` },
      facts: { usual, spiCrc: host.line instanceof SpiSlave && host.line.halves.some(({ crc }) => crc) },
      simulator: host.simulated,
    };
  },
  tools: (session) => ({ host: new HostDriver(session) }),
  annotator: ({ settings, edition }) => ({ bytes }) => annotate(bytes, editionNamed(edition), settings),
  traffic: TRAFFIC,
  tests: [frames, versions, replies, offload, hdlc, spi].flat(),

  simulate({ variant, edition, tamper, ...env }) {
    const binding: Binding = { framing: variant === "spi" ? "spi" : "hdlc", fcs: "x25", spiCrcCovers: "data" };
    const end = { binding, side: "host", edition: editionNamed(edition) } as const;
    const rcp = variant === "rcp";
    let [uart, host]: [Uart?, Host?] = [];
    return {
      serve(link): Promise<void> {
        uart = new Uart(link, rcp, env.rules);
        host = new Host(tamperedPort(uart, end, env, tamper), env);
        return runHost(host);
      },
      settings: {
        framing: binding.framing,
        flowControl: rcp ? "software" : "hardware",
        peer: rcp ? "rcp" : "ncp",
        sharesNcp: true,
        patience: 150,
      },
      hooks: {
        cts: ({ args }) => uart?.clearToSend(args.ready === "1"),
        async unprivileged({ input = new Uint8Array(0) }): Promise<Uint8Array> {
          const answer = attempt(async () => await host?.relay(input)).then((reply) => reply ? "served" : "refused");
          return utf8(await Promise.race([answer, env.clock.sleep(10).then(() => "no answer yet")]));
        },
      },
    };
  },
  variants: [{ name: "uart" }, { name: "spi", editions: ["draft-00"] }, { name: "rcp", editions: ["openthread-4.3"] }],
  faults,
});
