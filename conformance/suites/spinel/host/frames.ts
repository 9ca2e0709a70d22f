/** Sections 2 to 5: what the host sends. The driver judges each frame. */
import type { Frame } from "../../../../reference/spinel/frame.ts";
import { frequencyOf } from "../../../../reference/spinel/numbers.ts";
import { matches } from "../tampering.ts";
import { ifItSends, test } from "./shape.ts";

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
];
