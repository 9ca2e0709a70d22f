/** MCTP control messages (3.3, 3.6, 6). */
import { isPlatform } from "../../../../reference/cerberus-challenge/messages.ts";
import { CERBERUS_SET } from "../../../../reference/cerberus-challenge/conversation.ts";
import { DEFAULT_PLACES } from "../../../../reference/cerberus-challenge/header.ts";
import { equal } from "../../../../reference/common/bytes.ts";
import { BASE_SPECIFICATION, Completion, Control, NO_MORE_SETS } from "../../../../reference/mctp/control.ts";
import { BROADCAST_EID, NULL_EID } from "../../../../reference/mctp/packet.ts";
import type { Test } from "../../../engine/mod.ts";
import { DEVICE_ID, type Driver, isServed } from "./driver.ts";
import { needs, type RotShape, test } from "./shape.ts";

const UNASSIGNED_COMMAND = 0xe0;
const MAX_VENDOR_SETS = 16;
const FORCE = 1;

/** The completion code and what follows it, or undefined where a device that is alive is silent. */
async function ask(rot: Driver, command: number, ...data: number[]): Promise<Uint8Array | undefined> {
  const response = await rot.attempt(rot.packets(rot.controlBody(command, ...data)));
  if (!response) await rot.call("deviceId", {});
  rot.conversation.forget();
  return response?.subarray(3);
}

/** Gives the device its id back, whichever it has now. */
async function restoreEid(rot: Driver): Promise<void> {
  const { eid } = rot.facts;
  rot.places.eid = NULL_EID;
  if (eid !== NULL_EID) await rot.control(Control.setEid, FORCE, eid);
}

export const tests: Test<RotShape>[] = [
  test("control/discovery", "tells its id, versions and message types", {
    covers: [
      "cerberus-challenge/3.3/control-commands",
      "cerberus-challenge/3.5/control-size",
      "mctp/DSP0236/control-header",
      "mctp/DSP0236/control-layout",
    ],
    async run({ rot, expect }): Promise<void> {
      for (
        const [command, ...data] of [[Control.getEid], [Control.getVersions, BASE_SPECIFICATION], [
          Control.getMessageTypes,
        ]]
      ) {
        const response = await ask(rot, command, ...data);
        expect("cerberus-challenge/3.3/control-commands", response, `the response to command ${command}`).notToBe(
          undefined,
        );
      }
    },
  }),
  test("control/unknown", "reports a failure for an unknown control command", {
    covers: ["mctp/DSP0236/control-unsupported", "mctp/DSP0236/control-failure"],
    async run({ rot, expect, inconclusive }): Promise<void> {
      if ((await ask(rot, Control.getEid))?.[0] !== Completion.success) inconclusive("Get Endpoint ID is not served.");
      const code = (await ask(rot, UNASSIGNED_COMMAND))?.[0];
      expect("mctp/DSP0236/control-unsupported", code, "the completion code").toBeBetween(1, 0xff);
    },
  }),
  test("control/vendor-support", "names the Cerberus command set", {
    covers: ["cerberus-challenge/3.1/vendor-support", "cerberus-challenge/6/vendor-support"],
    async run({ rot, expect }): Promise<void> {
      const sets: Uint8Array[] = [];
      for (let selector = 0; selector !== NO_MORE_SETS && sets.length < MAX_VENDOR_SETS;) {
        const response = await ask(rot, Control.getVendorSupport, selector);
        if (!expect("cerberus-challenge/3.1/vendor-support", response?.[0], "the completion code").toBe(0)) return;
        sets.push(response!.subarray(2));
        selector = response![1];
      }
      // The `Conversation` judges a device that has only one.
      if (sets.length === 1) return;
      expect("cerberus-challenge/6/vendor-support", sets, "the command sets")
        .toSatisfy((seen) => seen.some((set) => equal(set, CERBERUS_SET)), "0014140004 among them");
    },
  }),
  test("control/platform-eid", "has the platform RoT's endpoint id", {
    covers: ["cerberus-challenge/3.6/platform-eid"],
    applies: needs("platform"),
    async run({ rot, expect }): Promise<void> {
      expect("cerberus-challenge/3.6/platform-eid", (await rot.control(Control.getEid))[1], "the id").toBe(
        DEFAULT_PLACES.eid,
      );
    },
  }),
  test("control/set-eid", "takes a new endpoint id, and refuses the broadcast id", {
    covers: ["cerberus-challenge/3.6/set-eid", "mctp/DSP0236/reserved-eid"],
    applies: ({ facts }) => !isPlatform({ mode: facts.capabilities.mode ?? 0 }) || "A platform RoT has a static id.",
    destructive: true,
    async run({ rot, expect, facts, defer }): Promise<void> {
      const eid = facts.eid === 0x20 ? 0x21 : 0x20;
      const set = await ask(rot, Control.setEid, FORCE, eid);
      if (!expect("cerberus-challenge/3.6/set-eid", set?.[0], "the completion code").toBe(0)) return;
      defer(() => restoreEid(rot));
      rot.places.eid = eid;
      const response = await rot.attempt(rot.packets(DEVICE_ID));
      rot.conversation.forget();
      if (
        !expect("cerberus-challenge/3.6/set-eid", response, "the response at the new id").toSatisfy(
          isServed,
          "the device id",
        )
      ) return;
      const [code, , taken] = await rot.control(Control.setEid, FORCE, BROADCAST_EID);
      expect("mctp/DSP0236/reserved-eid", code === 0 && taken === BROADCAST_EID, "whether FF is taken").toBe(false);
    },
  }),
];
