/** Sections 5.6.2, 5.7 and 5.8: the radio. */
import { fromHex } from "../../../../reference/common/bytes.ts";
import { type Frame, isRefusal, statusName } from "../../../../reference/spinel/frame.ts";
import { Cap, frequencyOf, ScanState, Status } from "../../../../reference/spinel/numbers.ts";
import { hasRadio, test } from "./shape.ts";
import { scanEnds, startScan, wakeRadio } from "./steps.ts";

/** An IEEE 802.15.4 beacon request, with room for its checksum. */
const BEACON_REQUEST = fromHex("0308 01 ffff ffff 07 0000");
/** Milliseconds within which the profile promises a frame on the traffic channel, with a margin. */
const TRAFFIC_MS = 1500;

export const tests = [
  test("radio/channels", "tunes to each channel that it lists, and to no other", {
    covers: ["spinel/5.7.3/usable", "spinel/5.7.2/supported", "spinel/6/invalid-argument"],
    applies: hasRadio,
    async run(context) {
      const { ncp, expect } = context;
      await wakeRadio(context);
      const channels = await ncp.read<number[]>("PHY_CHAN_SUPPORTED");
      await ncp.change("PHY_CHAN", await ncp.read("PHY_CHAN"));
      for (const channel of channels) {
        await ncp.set("PHY_CHAN", channel);
        expect("spinel/5.7.3/usable", await ncp.read("PHY_CHAN"), "the channel after SET").toBe(channel);
      }
      for (const channel of [10, 27, 100].filter((each) => !channels.includes(each))) {
        const reply = await ncp.set("PHY_CHAN", channel);
        ncp.expectRefusal("spinel/5.7.2/supported", reply, `channel ${channel}`, [
          "spinel/6/invalid-argument",
          Status.INVALID_ARGUMENT,
        ]);
        expect("spinel/5.7.2/supported", await ncp.read("PHY_CHAN"), "the channel afterwards").notToBe(channel);
      }
    },
  }),

  test("radio/frequency", "gives the frequency of each channel", {
    covers: ["spinel/5.7.4/frequency"],
    applies: hasRadio,
    async run(context) {
      const { ncp, expect, notApplicable } = context;
      const channels = (await ncp.read<number[]>("PHY_CHAN_SUPPORTED")).filter(frequencyOf);
      if (channels.length === 0) notApplicable("It has no channel in the 2.4 GHz band.");
      await wakeRadio(context);
      await ncp.keep("PHY_CHAN");
      for (const channel of channels) {
        ncp.need(await ncp.set("PHY_CHAN", channel), `Channel ${channel}`);
        expect<number | undefined>(
          "spinel/5.7.4/frequency",
          await ncp.read("PHY_FREQ"),
          `PHY_FREQ on channel ${channel}`,
        )
          .toBe(frequencyOf(channel));
      }
    },
  }),

  test("radio/rounding", "rounds a threshold or a power down, never up", {
    covers: ["spinel/5.7.5/round-down", "spinel/5.7.6/round-down"],
    applies: hasRadio,
    async run(context) {
      const { ncp, expect } = context;
      await wakeRadio(context);
      const rules = [["PHY_CCA_THRESHOLD", "spinel/5.7.5/round-down"], [
        "PHY_TX_POWER",
        "spinel/5.7.6/round-down",
      ]] as const;
      for (const [name, rule] of rules) {
        // The value in use is one that the radio has, so anything above it can be rounded down.
        const supported = await ncp.read(name);
        await ncp.change(name, supported);
        for (const asked of [1, 2, 3].map((step) => Math.min(supported + step, 127))) {
          await ncp.set(name, asked);
          expect(rule, await ncp.read(name), `${name} after SET to ${asked}`).toBeBetween(supported, asked);
        }
      }
    },
  }),

  test("radio/energy-scan", "reports the energy on each channel of the mask, and goes idle", {
    covers: ["spinel/5.8.1/energy", "spinel/5.8.1/idle"],
    applies: hasRadio,
    async run(context) {
      const { ncp, expect, facts, random } = context;
      // OpenThread's RCP leaves the walk through a mask to its host.
      const channels = random.shuffle(await ncp.read<number[]>("PHY_CHAN_SUPPORTED")).slice(0, facts.rcp ? 1 : 3);
      const reply = await startScan(context, ScanState.ENERGY, channels, 30);
      if (!ncp.expectSuccess("spinel/5.8.1/energy", reply, "the start of the scan")) return;
      expect("spinel/5.8.1/idle", await scanEnds(context), "the scan state is idle again").toBe(true);
      const results = ncp.updates.filter(({ property }) => property?.name === "MAC_ENERGY_SCAN_RESULT");
      expect("spinel/5.8.1/energy", new Set(results.map(({ values }) => values[0])), "the channels reported")
        .toBe(new Set(channels));
    },
  }),

  test("radio/sniff", "passes on what the radio hears only while the raw stream is enabled", {
    covers: ["spinel/5.8.8/raw-stream", "spinel/5.6/values"],
    applies: hasRadio,
    async run({ ncp, expect, settings: { trafficChannel }, skip }) {
      if (trafficChannel === undefined) return skip("The profile sets no trafficChannel.");
      const isRaw = ({ property }: Frame): boolean => property?.name === "STREAM_RAW";
      await ncp.change("PHY_ENABLED", true);
      await ncp.change("PHY_CHAN", trafficChannel);
      await ncp.change("MAC_PROMISCUOUS_MODE", 2);
      for (const enabled of [true, false]) {
        await ncp.change("MAC_RAW_STREAM_ENABLED", enabled);
        await ncp.repliesTo(() => {});
        const heard = await ncp.until(isRaw, { timeout: TRAFFIC_MS }) !== undefined;
        expect("spinel/5.8.8/raw-stream", heard, `frames come with the stream ${enabled ? "on" : "off"}`).toBe(enabled);
      }
    },
  }),

  test("radio/transmit", "takes a raw frame for sending", {
    covers: ["spinel/5.6.2/transmit"],
    applies: ({ facts }) =>
      facts.rcp || facts.capabilities.includes(Cap.WRITABLE_RAW_STREAM) || "It does not list CAP_WRITABLE_RAW_STREAM.",
    async run({ ncp, expect }) {
      await ncp.change("PHY_ENABLED", true);
      await ncp.change("MAC_RAW_STREAM_ENABLED", true);
      const metadata = ncp.edition.extended ? [await ncp.read("PHY_CHAN")] : [];
      const reply = await ncp.set("STREAM_RAW", BEACON_REQUEST, ...metadata);
      // A busy channel is no fault of the NCP's.
      expect("spinel/5.6.2/transmit", isRefusal(reply) ? reply.status : Status.OK, "the status", statusName)
        .toBeOneOf([Status.OK, Status.CCA_FAILURE]);
    },
  }),
];
