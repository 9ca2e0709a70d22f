/** Section 11: GPIO access. */
import { isRefusal } from "../../../../reference/spinel/frame.ts";
import { hasPin, pinField, PinFlag } from "../../../../reference/spinel/gpio.ts";
import type { Id } from "../../../../reference/spinel/requirements.ts";
import { has, test } from "./shape.ts";

type Pin = [number: number, flags: number, name: string];

function unlistedAmong(pins: Pin[], count: number): number[] {
  return Array.from({ length: count }, (_, pin) => pin).filter((pin) => !pins.some(([listed]) => listed === pin));
}

export const tests = [
  test("gpio/layout", "lists its pins, and has a bit of state for each", {
    covers: ["spinel/11.1/values", "spinel/11.1.1/reserved", "spinel/11.1.2/length"],
    applies: has("GPIO"),
    async run({ ncp, expect }) {
      for (const name of ["GPIO_CONFIG", "GPIO_STATE"] as const) {
        if (!ncp.expectSuccess("spinel/11.1/values", await ncp.get(name), `GET of ${name}`)) return;
      }
      const { length } = await ncp.read<Uint8Array>("GPIO_STATE");
      for (const [pin, flags] of await ncp.read<Pin[]>("GPIO_CONFIG")) {
        expect("spinel/11.1.1/reserved", flags & PinFlag.RESERVED, `the reserved flags of pin ${pin}`).toBe(0);
        expect("spinel/11.1.2/length", length, `the bytes of state, with a pin ${pin}`).toBeBetween((pin >> 3) + 1, 32);
      }
    },
  }),

  test("gpio/configure", "lets the host configure a pin, but not name or add one", {
    covers: ["spinel/11.1.1/name-ignored", "spinel/11.1.1/reserved-ignored", "spinel/11.1.1/no-new-pins"],
    applies: has("GPIO"),
    async run({ ncp, expect, notApplicable }) {
      const pins = await ncp.read<Pin[]>("GPIO_CONFIG");
      if (pins.length === 0) notApplicable("It lists no pin.");
      const [[pin, flags]] = pins;
      if (isRefusal(await ncp.insert("GPIO_CONFIG", pin, flags, "renamed"))) notApplicable("Its pins are fixed.");
      const listed = async (): Promise<Set<Pin>> => new Set(await ncp.read<Pin[]>("GPIO_CONFIG"));
      expect("spinel/11.1.1/name-ignored", await listed(), "the pins after a name was given").toBe(new Set(pins));
      ncp.expectSuccess(
        "spinel/11.1.1/name-ignored",
        await ncp.insert("GPIO_CONFIG", pin, flags),
        "a pin with no name",
      );
      const reserved = await ncp.insert("GPIO_CONFIG", pin, flags | PinFlag.RESERVED);
      ncp.expectSuccess("spinel/11.1.1/reserved-ignored", reserved, "flags with the reserved bits set");
      expect("spinel/11.1.1/reserved-ignored", await listed(), "the pins afterwards").toBe(new Set(pins));
      for (const other of unlistedAmong(pins, 256).slice(-1)) await ncp.insert("GPIO_CONFIG", other, 0);
      expect("spinel/11.1.1/no-new-pins", (await listed()).size, "the number of pins").toBe(pins.length);
    },
  }),

  test("gpio/drive", "drives the outputs that are named, and ignores bits for pins that it lacks", {
    covers: [
      "spinel/11.1.2/drive",
      "spinel/11.1.2/inputs",
      "spinel/11.1.2/short",
      "spinel/11.1.2/unlisted",
      "spinel/11.1.3/set",
      "spinel/11.1.3/unlisted",
      "spinel/11.1.4/clear",
      "spinel/11.1.4/unlisted",
    ],
    applies: has("GPIO"),
    async run({ ncp, expect, settings: { gpioWires }, skip, defer }) {
      if (!gpioWires) return skip("The profile sets no gpioWires.");
      const [[a, fromA], [b]] = gpioWires;
      const { length } = await ncp.read<Uint8Array>("GPIO_STATE");
      const strangers = unlistedAmong(await ncp.read<Pin[]>("GPIO_CONFIG"), 8 * length);
      const steps: [Id, "GPIO_STATE" | "GPIO_STATE_SET" | "GPIO_STATE_CLEAR", number[], boolean[]][] = [
        ["spinel/11.1.2/drive", "GPIO_STATE", [b], [false, true]],
        ["spinel/11.1.2/drive", "GPIO_STATE", [a], [true, false]],
        ["spinel/11.1.3/set", "GPIO_STATE_SET", [b], [true, true]],
        ["spinel/11.1.4/clear", "GPIO_STATE_CLEAR", [a], [false, true]],
        ["spinel/11.1.2/unlisted", "GPIO_STATE", [a, ...strangers], [true, false]],
        ["spinel/11.1.3/unlisted", "GPIO_STATE_SET", [b, ...strangers], [true, true]],
        ["spinel/11.1.4/unlisted", "GPIO_STATE_CLEAR", [a, ...strangers], [false, true]],
        ["spinel/11.1.2/inputs", "GPIO_STATE", [b, fromA], [false, true]],
        // The field ends before the byte of the output that is high.
        ["spinel/11.1.2/short", "GPIO_STATE", [], [false, false]],
      ];
      defer(() => ncp.set("GPIO_STATE", new Uint8Array(length)));
      for (const [rule, name, pins, levels] of steps) {
        await ncp.set(name, pinField(pins, rule === "spinel/11.1.2/short" ? b >> 3 : length));
        const state = await ncp.read<Uint8Array>("GPIO_STATE");
        const inputs = gpioWires.map(([, input]) => hasPin(state, input));
        if (!expect(rule, inputs, `the inputs after ${name} with pins ${pins.join(", ")}`).toBe(levels)) return;
      }
    },
  }),
];
