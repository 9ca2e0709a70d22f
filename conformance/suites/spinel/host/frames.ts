/** Sections 2 to 5, 7.2 and 13.1: what the host sends. The driver judges each frame. */
import { equal } from "../../../../reference/common/bytes.ts";
import { about, command, type Frame } from "../../../../reference/spinel/frame.ts";
import { frequencyOf } from "../../../../reference/spinel/numbers.ts";
import { packInteger } from "../../../../reference/spinel/packing.ts";
import { matches } from "../tampering.ts";
import { ifItSends, test } from "./shape.ts";

/** What no unprivileged process can need: a write to memory, and a command and a property that do not exist. */
const ARBITRARY = [command("POKE", 0, 1, new Uint8Array(1)), packInteger(15359), about("SET", 15359, [1])];

function changesNetworkData({ command, property }: Frame): boolean {
  return command !== "GET" && (property?.name === "THREAD_ON_MESH_NETS" || property?.name === "THREAD_LOCAL_ROUTES");
}

export const tests = [
  test("frames/well-formed", "sends only well-formed commands", {
    covers: [
      "spinel/2/frame",
      "spinel/2.1.1/flag",
      "spinel/2.1.4/payload",
      "spinel/3.1/boolean",
      "spinel/3.1/string",
      "spinel/3.2/shortest",
      "spinel/3.2/three-bytes",
      "spinel/4/direction",
      "spinel/4.1/empty",
      "spinel/4.2/empty",
      "spinel/4.5/no-length",
      "spinel/4.6/no-length",
      "spinel/5.5/values",
      "spinel/5.6/values",
      "spinel/5.7/values",
      "spinel/5.8/values",
      "spinel/5.9/values",
      "spinel/5.10/values",
      "spinel/5.11/values",
      "spinel/7.2/values",
      "spinel/9.2/values",
      "spinel/10.1/values",
      "spinel/11.1/values",
    ],
    async run({ host, facts }) {
      await host.serve(facts.usual.length);
    },
  }),

  test("frames/channel", "sets only a channel that the NCP supports", {
    covers: ["spinel/5.7.2/supported"],
    applies: ifItSends("SET PHY_CHAN"),
    async run({ host, facts, expect }) {
      await host.serve(facts.usual.length);
      for (const { values: [channel] } of host.requests.filter((frame) => matches("SET PHY_CHAN", frame))) {
        expect("spinel/5.7.2/supported", channel, "the channel").toSatisfy(
          (seen) => !!frequencyOf(Number(seen)),
          "11 to 26",
        );
      }
    },
  }),

  test("frames/commissioner", "enables the commissioner before it adds a joiner", {
    covers: ["spinel/7.2.32/commissioner-first"],
    applies: ifItSends("INSERT THREAD_JOINERS"),
    async run({ host, expect, inconclusive }) {
      const enables = (frame: Frame): boolean => matches("SET THREAD_COMMISSIONER_ENABLED", frame);
      if (!await host.reach((frame) => matches("INSERT THREAD_JOINERS", frame))) inconclusive("It added no joiner.");
      expect("spinel/7.2.32/commissioner-first", host.requests.findLast(enables)?.values[0], "the commissioner's state")
        .toBe(true);
    },
  }),

  test("frames/network-data", "allows changes to the network data before it makes one", {
    covers: ["spinel/7.2.14/allow-first"],
    applies: ({ facts }) => facts.usual.some(changesNetworkData) || "It changes no network data.",
    async run({ host, expect, inconclusive }) {
      const allows = (frame: Frame): boolean => matches("SET THREAD_ALLOW_LOCAL_NET_DATA_CHANGE", frame);
      if (!await host.reach(changesNetworkData)) inconclusive("It changed no network data.");
      expect(
        "spinel/7.2.14/allow-first",
        host.requests.findLast(allows)?.values[0],
        "THREAD_ALLOW_LOCAL_NET_DATA_CHANGE",
      ).toBe(true);
    },
  }),

  test("frames/unprivileged", "sends no arbitrary frame for an unprivileged process", {
    covers: ["spinel/13.1/privilege"],
    applies: ({ settings }) => settings.sharesNcp || "It does not share the NCP with other processes.",
    hooks: ["unprivileged"],
    async run({ host, facts, wire, expect, hook, inconclusive }) {
      await host.serve(facts.usual.length);
      for (const body of ARBITRARY) {
        const answer = await hook("unprivileged", {}, body);
        const relayed = await host.reach(({ bytes }) => equal(bytes.subarray(1), body));
        if (!expect("spinel/13.1/privilege", relayed, "the frame that it passes on", host.show).toBe(undefined)) return;
        if (wire.closed) inconclusive("The host has hung up, so it could pass nothing on. It must keep running.");
        if (answer.length === 0) inconclusive('The hook "unprivileged" printed nothing. It must print the answer.');
      }
    },
  }),
];
