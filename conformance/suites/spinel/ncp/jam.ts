/** Section 10: jam detection. */
import { type Frame, isRefusal } from "../../../../reference/spinel/frame.ts";
import { all } from "../common.ts";
import { has, hasStack, test } from "./shape.ts";
import { formNetwork } from "./steps.ts";

const PARTS = [
  ["JAM_DETECT_ENABLE", "spinel/10.1.1/required"],
  ["JAM_DETECTED", "spinel/10.1.2/required"],
  ["JAM_DETECT_RSSI_THRESHOLD", "spinel/10.1.3/recommended"],
  ["JAM_DETECT_WINDOW", "spinel/10.1.4/recommended"],
  ["JAM_DETECT_BUSY", "spinel/10.1.5/recommended"],
  ["JAM_DETECT_HISTORY_BITMAP", "spinel/10.1.6/recommended"],
] as const;

const BUSY_SECONDS = 2;

export const tests = [
  test("jam/properties", "has the properties of jam detection", {
    covers: ["spinel/10.1/values", ...PARTS.map(([, rule]) => rule)],
    applies: has("JAM_DETECT"),
    async run({ ncp }) {
      for (const [name, rule] of PARTS) ncp.expectSuccess(rule, await ncp.get(name), `GET of ${name}`);
    },
  }),

  test("jam/detection", "reports a channel that stays blocked", {
    covers: ["spinel/10.1.5/trigger", "spinel/10.1.2/notify", "spinel/10.1.6/recent-first"],
    applies: all(has("JAM_DETECT"), hasStack),
    destructive: true,
    async run(context) {
      const { ncp, expect, timeout, notApplicable } = context;
      await formNetwork(context);
      // Below the noise floor, so that the quiet channel itself counts as blocked and no jammer is needed.
      const tuning = [["JAM_DETECT_RSSI_THRESHOLD", -127], ["JAM_DETECT_BUSY", BUSY_SECONDS], [
        "JAM_DETECT_WINDOW",
        4,
      ]] as const;
      for (const [name, value] of tuning) {
        if (isRefusal(await ncp.set(name, value))) notApplicable(`It does not take ${value} for ${name}.`);
      }
      ncp.need(await ncp.set("JAM_DETECT_ENABLE", true), "Enabling the detection");
      expect("spinel/10.1.5/trigger", await ncp.read<boolean>("JAM_DETECTED"), "JAM_DETECTED at first").toBe(false);

      const isAlarm = ({ property, values }: Frame): boolean => property?.name === "JAM_DETECTED" && values[0] === true;
      const alarm = await ncp.update(isAlarm, 1000 * (BUSY_SECONDS + 1) + timeout);
      const detected = await ncp.read<boolean>("JAM_DETECTED");
      if (!expect("spinel/10.1.5/trigger", detected, "JAM_DETECTED after the busy period").toBe(true)) return;
      expect("spinel/10.1.2/notify", alarm !== undefined, "the change is reported unasked").toBe(true);
      const history = await ncp.get("JAM_DETECT_HISTORY_BITMAP");
      if (isRefusal(history)) return;
      expect("spinel/10.1.6/recent-first", history.payload, "the history")
        .toSatisfy((bytes) => (bytes[0] & 0b11) !== 0 && bytes[7] === 0, "the lowest bits set, and the highest clear");
    },
  }),
];
