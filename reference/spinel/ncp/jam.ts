/** Jam detection (10). */
import { energyOn } from "./air.ts";
import type { Device, Feature } from "./device.ts";

export function jamDetection(device: Device): Feature {
  let history = 0n;
  let cancel: (() => void) | undefined;

  const sampleEachSecond = (): void => {
    cancel = device.after(1000, () => {
      const blocked = energyOn(device.read("PHY_CHAN")) > device.read("JAM_DETECT_RSSI_THRESHOLD");
      history = BigInt.asUintN(64, history << 1n | BigInt(blocked));
      const busy = BigInt.asUintN(device.read("JAM_DETECT_WINDOW"), history).toString(2).replaceAll("0", "").length;
      device.update("JAM_DETECTED", busy >= device.read("JAM_DETECT_BUSY"));
      sampleEachSecond();
    });
  };

  return {
    initial: {
      JAM_DETECTED: [false],
      JAM_DETECT_RSSI_THRESHOLD: [0],
      JAM_DETECT_WINDOW: [63],
      JAM_DETECT_BUSY: [63],
    },
    properties: {
      JAM_DETECT_ENABLE: {
        set([enabled]): void {
          cancel?.();
          history = 0n;
          device.store("JAM_DETECTED", false);
          device.store("JAM_DETECT_ENABLE", enabled);
          if (enabled) sampleEachSecond();
        },
      },
      JAM_DETECT_HISTORY_BITMAP: { get: () => [Number(history & 0xffff_ffffn), Number(history >> 32n)] },
    },
  };
}
