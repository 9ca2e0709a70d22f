/** GPIO access (11), on a board where two outputs are wired to two inputs. */
import { hasPin, pinField, PinFlag } from "../gpio.ts";
import { Status } from "../numbers.ts";
import { type Behaviour, type Device, type Feature, refuseIf, type Values } from "./device.ts";

type Pin = [number: number, flags: number, name: string];

/** Pairs of an output and the input that it drives. */
export const WIRES: readonly (readonly [number, number])[] = [[0, 1], [2, 9]];

const PINS: Pin[] = [[0, PinFlag.OUTPUT, "OUT_A"], [1, 0, "IN_A"], [2, PinFlag.OUTPUT, "OUT_B"], [9, 0, "IN_B"]];
const FIELD_BYTES = 2;

export function gpio(device: Device): Feature {
  const high = new Set<number>();
  const pins = (): Pin[] => device.read<Pin[]>("GPIO_CONFIG");
  const outputs = (): number[] => pins().filter(([, flags]) => flags & PinFlag.OUTPUT).map(([pin]) => pin);

  const level = ([pin, flags]: Pin): boolean => {
    const driver = flags & PinFlag.OUTPUT ? pin : WIRES.find(([, input]) => input === pin)?.[0];
    return driver !== undefined && outputs().includes(driver) ? high.has(driver) : (flags & PinFlag.PULL_UP) !== 0;
  };

  /** `next` gives an output's new level from its bit and its old level. */
  const driving = (next: (bit: boolean, old: boolean) => boolean): Behaviour => ({
    set([field]): void {
      for (const pin of outputs()) high[next(hasPin(field as Uint8Array, pin), high.has(pin)) ? "add" : "delete"](pin);
    },
  });

  return {
    initial: { GPIO_CONFIG: [PINS] },
    properties: {
      GPIO_CONFIG: {
        admit([number, flags]): Values {
          const known = pins().find(([pin]) => pin === number);
          refuseIf(device.env.rules.broken("spinel/11.1.1/no-new-pins", !known), Status.INVALID_ARGUMENT);
          return [number, (flags as number) & ~PinFlag.RESERVED, known?.[2] ?? ""];
        },
        release: () => refuseIf(true, device.edition.wrongMethod),
      },
      GPIO_STATE: {
        ...driving((bit) => bit),
        get: () => [pinField(pins().filter(level).map(([pin]) => pin), FIELD_BYTES)],
      },
      GPIO_STATE_SET: driving((bit, old) => old || bit),
      GPIO_STATE_CLEAR: driving((bit, old) => old && !bit),
    },
  };
}
