/** Sections 4.1 to 4.4 and 6: the basic commands, and the statuses of those that fail. */
import { concat } from "../../../../reference/common/bytes.ts";
import { about, command, statusName } from "../../../../reference/spinel/frame.ts";
import { isResetCause, Status } from "../../../../reference/spinel/numbers.ts";
import { packInteger } from "../../../../reference/spinel/packing.ts";
import { NOOP } from "./driver.ts";
import { check, hasRadio, test } from "./shape.ts";

/** Of one, two and three bytes, neither allocated nor a vendor's. The third has the low bits of a known one. */
const UNKNOWN_COMMANDS = [127, 15359, 0x10000, 1_999_999];
const UNKNOWN_PROPERTIES = [31, 15359, 0x10001, 1_999_999];

export const tests = [
  test("commands/noop", "answers NOOP with OK, whatever its payload", {
    covers: ["spinel/4.1/noop", "spinel/4.1/ignore-payload"],
    async run({ ncp, expect, random }) {
      expect("spinel/4.1/noop", (await ncp.ask(NOOP)).status, "the status", statusName).toBe(Status.OK);
      const { status } = await ncp.ask(concat(NOOP, random.bytes(8)));
      expect("spinel/4.1/ignore-payload", status, "the status with a payload", statusName).toBe(Status.OK);
    },
  }),

  test("commands/reset", "restarts on RESET, and reports the cause", {
    covers: ["spinel/4.2/reset", "spinel/4.2/software-cause", "spinel/5.5.1/startup"],
    async run({ ncp, expect }) {
      for (const tid of [0, 9]) {
        const cause = (await ncp.restart(command("RESET"), { tid }))?.status;
        const rule = tid === 0 ? "spinel/5.5.1/startup" : "spinel/4.2/reset";
        const what = `the status after RESET with TID ${tid}`;
        if (!expect(rule, cause, what, statusName).toSatisfy(isResetCause, "a reset cause")) return;
        expect("spinel/4.2/software-cause", cause, what, statusName).toBe(Status.RESET_SOFTWARE);
      }
    },
  }),

  check("commands/reset-payload", "ignores a payload on RESET", "4.2/ignore-payload", async ({ ncp, see }) => {
    // Never 03: that sends one of OpenThread's RCPs to its boot loader.
    const reply = await ncp.restart(concat(command("RESET"), [0x02]), {});
    see(reply?.status, "the status", statusName)
      .toSatisfy(isResetCause, "a reset cause");
  }),

  test("commands/set", "mirrors a SET, and holds the new value", {
    covers: ["spinel/4.4/set", "spinel/6/mirror"],
    applies: hasRadio,
    async run({ ncp, expect, random }) {
      await ncp.keep("MAC_SCAN_PERIOD");
      for (const period of [random.int(100, 255), random.int(256, 1000)]) {
        const reply = await ncp.set("MAC_SCAN_PERIOD", period);
        if (!ncp.expectSuccess("spinel/4.4/set", reply, "SET")) return;
        if (reply.status === undefined) {
          expect("spinel/6/mirror", reply.values, "the value in the reply").toBe([period]);
        }
        expect("spinel/4.4/set", await ncp.read("MAC_SCAN_PERIOD"), "the value afterwards").toBe(period);
      }
    },
  }),

  test("commands/unknown-command", "refuses a command that it does not know", {
    covers: ["spinel/6/unknown-command", "spinel/6/invalid-command"],
    async run({ ncp }) {
      ncp.need(await ncp.ask(NOOP), "NOOP");
      for (const id of UNKNOWN_COMMANDS) {
        const reply = await ncp.ask(packInteger(id));
        ncp.expectRefusal("spinel/6/unknown-command", reply, `command ${id}`, [
          "spinel/6/invalid-command",
          Status.INVALID_COMMAND,
        ]);
      }
    },
  }),

  test("commands/get", "answers GET with the property, or with an error where it has none", {
    covers: ["spinel/4.3/get", "spinel/4.3/error", "spinel/6/prop-not-found"],
    async run({ ncp }) {
      ncp.expectSuccess("spinel/4.3/get", await ncp.get("INTERFACE_VENDOR_ID"), "GET");
      for (const id of UNKNOWN_PROPERTIES) {
        const reply = await ncp.ask(about("GET", id));
        ncp.expectRefusal("spinel/4.3/error", reply, `GET of property ${id}`, [
          "spinel/6/prop-not-found",
          Status.PROP_NOT_FOUND,
        ]);
      }
    },
  }),

  test("commands/unknown-property", "refuses to change a property that it does not know", {
    covers: ["spinel/4.4/error", "spinel/4.5/error", "spinel/4.6/error"],
    async run({ ncp }) {
      ncp.need(await ncp.ask(NOOP), "NOOP");
      for (const [name, section] of [["SET", "4.4"], ["INSERT", "4.5"], ["REMOVE", "4.6"]] as const) {
        ncp.expectRefusal(
          `spinel/${section}/error`,
          await ncp.ask(about(name, 15359, [0])),
          `${name} of property 15359`,
        );
      }
    },
  }),

  test("commands/cut-short", "reports a command that is cut short, and lives", {
    covers: ["spinel/6/parse-error"],
    async run({ ncp, expect }) {
      const cuts = { "its header": [], "half a command id": [0x80], "GET": [0x02], "half a property id": [0x02, 0x80] };
      for (const [where, body] of Object.entries(cuts)) {
        const [reply] = await ncp.repliesTo(() => ncp.line.send(ncp.frame(body)));
        expect("spinel/6/parse-error", reply?.status, `the status for a frame that ends after ${where}`, statusName)
          .toBe(Status.PARSE_ERROR);
      }
    },
  }),

  test("commands/last-status", "remembers the status of the last operation", {
    covers: ["spinel/5.5.1/last-status"],
    async run({ ncp, expect }) {
      for (const body of [about("GET", 15359), NOOP]) {
        const { status } = await ncp.ask(body);
        expect("spinel/5.5.1/last-status", (await ncp.get("LAST_STATUS")).status, "LAST_STATUS", statusName).toBe(
          status,
        );
      }
    },
  }),
];
