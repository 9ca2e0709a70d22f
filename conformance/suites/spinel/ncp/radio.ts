/** Sections 5.6.2, 5.7, 5.8.8 and 5.8.9: the radio. */
import { fromHex, fromUtf8, view } from "../../../../reference/common/bytes.ts";
import { type Frame, isRefusal, statusName } from "../../../../reference/spinel/frame.ts";
import { Cap, frequencyOf, Status } from "../../../../reference/spinel/numbers.ts";
import { canSniff, check, has, hasRadio, test } from "./shape.ts";
import { wakeRadio } from "./steps.ts";

/** An IEEE 802.15.4 beacon request, with room for its checksum. */
const BEACON_REQUEST = fromHex("0308 01 ffff ffff 07 0000");
/** Milliseconds within which the profile promises a frame on the traffic channel, with a margin. */
const TRAFFIC_MS = 1500;

/** Decibels by which a meter's reading may exceed the true power. */
const METER_ERROR = 2;

const isRaw = ({ property }: Frame): boolean => property?.name === "STREAM_RAW";

/** The one PAN to which a raw frame is addressed, where it has the header of IEEE 802.15.4-2003 or -2006. */
function destinationPan(frame: Frame): number | undefined {
  const [psdu] = frame.values;
  if (!isRaw(frame) || !(psdu instanceof Uint8Array) || psdu.length < 7 || (psdu[1] & 0x28) !== 0x08) return undefined;
  const panId = view(psdu).getUint16(3, true);
  return panId === 0xffff ? undefined : panId;
}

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

  check("radio/frequency", "gives the frequency of each channel", "5.7.4/frequency", async (context) => {
    const { ncp, see, notApplicable } = context;
    const channels = (await ncp.read<number[]>("PHY_CHAN_SUPPORTED")).filter(frequencyOf);
    if (channels.length === 0) notApplicable("It has no channel in the 2.4 GHz band.");
    await wakeRadio(context);
    await ncp.keep("PHY_CHAN");
    for (const channel of channels) {
      ncp.need(await ncp.set("PHY_CHAN", channel), `Channel ${channel}`);
      see<number | undefined>(await ncp.read("PHY_FREQ"), `PHY_FREQ on channel ${channel}`)
        .toBe(frequencyOf(channel));
    }
  }, { applies: hasRadio }),

  test("radio/rounding", "rounds a threshold or a power down, never up", {
    covers: ["spinel/5.7.5/round-down", "spinel/5.7.6/round-down"],
    applies: hasRadio,
    async run(context) {
      const { ncp, expect } = context;
      await wakeRadio(context);
      for (const [name, section] of [["PHY_CCA_THRESHOLD", "5.7.5"], ["PHY_TX_POWER", "5.7.6"]] as const) {
        const rule = `spinel/${section}/round-down` as const;
        // The value in use is one that the radio has, so anything above it can be rounded down.
        const supported = await ncp.read(name);
        await ncp.change(name, supported);
        for (const asked of [1, 2, 3].map((step) => Math.min(supported + step, 127))) {
          ncp.expectSuccess(rule, await ncp.set(name, asked), `SET of ${name} to ${asked}`);
          expect(rule, await ncp.read(name), `${name} after SET to ${asked}`).toBeBetween(supported, asked);
        }
      }
    },
  }),

  test("radio/no-assessment", "lets the clear-channel assessment be turned off", {
    covers: ["spinel/5.7.5/disable"],
    applies: hasRadio,
    async run(context) {
      const { ncp } = context;
      await wakeRadio(context);
      await ncp.keep("PHY_CCA_THRESHOLD");
      ncp.expectSuccess("spinel/5.7.5/disable", await ncp.set("PHY_CCA_THRESHOLD", -128), "a threshold of -128");
    },
  }),

  test("radio/sniff", "passes on what the radio hears only while the raw stream is enabled", {
    covers: ["spinel/5.8.8/raw-stream", "spinel/5.6/values"],
    applies: canSniff,
    async run({ ncp, expect, settings: { trafficChannel }, skip }) {
      if (trafficChannel === undefined) return skip("The profile sets no trafficChannel.");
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

  check("radio/filter", "passes on another PAN's frames only in promiscuous mode", "5.8.9/filter", async (context) => {
    const { ncp, see, settings: { trafficChannel }, skip } = context;
    if (trafficChannel === undefined) return skip("The profile sets no trafficChannel.");
    await ncp.change("PHY_ENABLED", true);
    await ncp.change("PHY_CHAN", trafficChannel);
    await ncp.change("MAC_RAW_STREAM_ENABLED", true);
    await ncp.change("MAC_PROMISCUOUS_MODE", 2);
    const heard = await ncp.until((frame) => destinationPan(frame) !== undefined, { timeout: TRAFFIC_MS });
    if (!heard) return skip("No frame on trafficChannel was addressed to a PAN.");
    const theirs = destinationPan(heard)!;
    await ncp.change("MAC_15_4_PANID", (theirs + 1) % 0xffff);
    ncp.need(await ncp.set("MAC_PROMISCUOUS_MODE", 0), "Leaving promiscuous mode");
    await ncp.repliesTo(() => {});
    const stray = await ncp.until((frame) => destinationPan(frame) === theirs, { timeout: TRAFFIC_MS });
    see(stray, "a frame for the other PAN", ncp.show).toBe(undefined);
  }, { applies: canSniff }),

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

  test("radio/power-limit", "sends no frame with more power than it is set to", {
    covers: ["spinel/5.6.2.1/power-limit"],
    applies: has("WRITABLE_RAW_STREAM"),
    hooks: ["power"],
    async run({ ncp, expect, hook, inconclusive }) {
      await ncp.change("PHY_ENABLED", true);
      await ncp.change("MAC_RAW_STREAM_ENABLED", true);
      // The frame asks for no more than the radio was set to before, so the test breaks no limit of the user's.
      const usual = await ncp.read("PHY_TX_POWER");
      const measure = async (): Promise<number> => {
        ncp.need(await ncp.set("STREAM_RAW", BEACON_REQUEST, usual), "A raw frame");
        const dBm = parseFloat(fromUtf8(await hook("power")) ?? "");
        return Number.isNaN(dBm) ? inconclusive('The hook "power" printed no number.') : dBm;
      };
      const unlimited = await measure();
      await ncp.change("PHY_TX_POWER", Math.max(usual - 8, -127));
      const limit = await ncp.read("PHY_TX_POWER");
      if (limit + METER_ERROR >= usual) inconclusive("PHY_TX_POWER cannot be set far enough below its present value.");
      if (unlimited <= limit + METER_ERROR) {
        inconclusive(`The hook "power" gives ${unlimited} dBm for a frame of ${usual}, so too much would not show.`);
      }
      expect(
        "spinel/5.6.2.1/power-limit",
        await measure(),
        `the power of a frame that asks for ${usual} dBm, with a limit of ${limit}`,
      )
        .toSatisfy((dBm) => dBm <= limit + METER_ERROR, `at most ${limit + METER_ERROR}`);
    },
  }),
];
