/** The PHY, the MAC and the raw stream (5.6.2, 5.7, 5.8). */
import { concat } from "../../common/bytes.ts";
import { type Body, carrying, statusIs } from "../frame.ts";
import { frequencyOf, InterfaceType, ScanState, Status } from "../numbers.ts";
import { pack } from "../packing.ts";
import type { PropertyName } from "../properties.ts";
import { broadcast, energyOn, NEIGHBOUR, NOISE_FLOOR } from "./air.ts";
import { type Behaviour, type Device, type Feature, refuseIf, type Values } from "./device.ts";

const CHANNELS = Array.from({ length: 16 }, (_, index) => 11 + index);
const MAX_PSDU = 127;
const MAX_POWER = 8;
const ANY_POWER = -128;
const NO_RSSI_OVERRIDE = 127;
const EMPTY = new Uint8Array(0);

export function radio(device: Device): Feature {
  const { hardware, env: { rules, random } } = device;
  // An RCP of OpenThread's is tuned only while its PHY is on.
  const needPhy = (): void => refuseIf(hardware.rcp && !device.is("PHY_ENABLED"), Status.INVALID_STATE);
  const listen = receiver(device);
  const tuning = (name: PropertyName, check?: (value: number) => void): Behaviour => ({
    set([value]): void {
      check?.(value as number);
      device.store(name, value);
      listen();
    },
  });
  return {
    initial: {
      PHY_ENABLED: [false],
      PHY_CHAN: [11],
      PHY_CHAN_SUPPORTED: [CHANNELS],
      PHY_CCA_THRESHOLD: [-74],
      PHY_TX_POWER: [0],
      PHY_RX_SENSITIVITY: [-100],
      MAC_15_4_LADDR: [random.bytes(8)],
      MAC_15_4_SADDR: [0xfffe],
      MAC_15_4_PANID: [0xffff],
      MAC_RAW_STREAM_ENABLED: [false],
      MAC_PROMISCUOUS_MODE: [0],
      MAC_WHITELIST: [[]],
      MAC_WHITELIST_ENABLED: [false],
    },
    properties: {
      PHY_ENABLED: tuning("PHY_ENABLED"),
      PHY_CHAN: tuning("PHY_CHAN", (channel) => {
        needPhy();
        refuseIf(rules.broken("spinel/5.7.2/supported", !CHANNELS.includes(channel)), Status.INVALID_ARGUMENT);
      }),
      PHY_FREQ: { get: () => [frequencyOf(device.read("PHY_CHAN")) ?? 0] },
      PHY_RSSI: { get: () => [energyOn(device.read("PHY_CHAN"))] },
      PHY_TX_POWER: { set: ([dBm]) => device.store("PHY_TX_POWER", Math.min(dBm as number, MAX_POWER)) },
      MAC_15_4_PANID: tuning("MAC_15_4_PANID", needPhy),
      MAC_PROMISCUOUS_MODE: tuning("MAC_PROMISCUOUS_MODE", needPhy),
      MAC_RAW_STREAM_ENABLED: tuning("MAC_RAW_STREAM_ENABLED"),
      MAC_WHITELIST: { admit: ([address, rssi = NO_RSSI_OVERRIDE]) => [address, rssi] },
      STREAM_RAW: { set: (values) => transmit(device, values) },
    },
  };
}

/** Gives a function that starts or stops passing on the neighbour's frames, as the settings now have it. */
function receiver(device: Device): () => void {
  let sequence = 0;
  let cancel: (() => void) | undefined;
  const listen = (): void => {
    cancel?.();
    const admitted = device.read("MAC_PROMISCUOUS_MODE") === 2 || device.read("MAC_15_4_PANID") === NEIGHBOUR.panId;
    if (!device.is("PHY_ENABLED") || device.read("PHY_CHAN") !== NEIGHBOUR.channel) return;
    if (device.env.rules.broken("spinel/5.8.9/filter", !admitted)) return;
    if (device.env.rules.broken("spinel/5.8.8/raw-stream", !device.is("MAC_RAW_STREAM_ENABLED"))) return;
    cancel = device.after(NEIGHBOUR.interval, () => {
      const microseconds = BigInt(Math.floor(device.env.clock.now())) * 1000n;
      const rest = device.edition.extended ? [[NEIGHBOUR.channel, 255, microseconds], [0]] : [EMPTY, EMPTY];
      device.emit("STREAM_RAW", broadcast(sequence++), NEIGHBOUR.rssi, NOISE_FLOOR, 0, ...rest);
      listen();
    });
  };
  return listen;
}

function transmit(device: Device, [frame, ...metadata]: Values): Body {
  const { edition, hardware } = device;
  refuseIf(!device.has("WRITABLE_RAW_STREAM") && !hardware.rcp, edition.wrongMethod);
  refuseIf(!device.is("PHY_ENABLED"), Status.INVALID_STATE);
  const psdu = frame as Uint8Array;
  refuseIf(psdu.length < 3 || psdu.length > MAX_PSDU, Status.INVALID_ARGUMENT);
  const limit = device.read("PHY_TX_POWER");
  const [power = ANY_POWER] = edition.extended ? [] : metadata as number[];
  const capped = power === ANY_POWER || device.env.rules.broken("spinel/5.6.2.1/power-limit", power > limit);
  hardware.radiated = capped ? limit : power;
  // Nobody in the simulated air acknowledges.
  const status = psdu[0] & 0x20 ? Status.NO_ACK : Status.OK;
  return concat(statusIs(status), edition.extended ? pack("bb", [false, false]) : []);
}

export function scanner(device: Device): Feature {
  const { edition, hardware } = device;
  const report = (name: PropertyName, ...values: Values): void =>
    device.announce(carrying(edition, edition.extended && !hardware.rcp ? "INSERTED" : "IS", name, values));
  let cancel: (() => void) | undefined;

  const visit = (kind: number, [channel, ...rest]: number[]): void => {
    if (channel === undefined) {
      cancel = device.after(0, () => device.update("MAC_SCAN_STATE", ScanState.IDLE));
      return;
    }
    cancel = device.after(device.read("MAC_SCAN_PERIOD"), () => {
      const panId = kind === ScanState.DISCOVER ? device.read("THREAD_DISCOVERY_SCAN_PANID") : 0xffff;
      const unwanted = panId !== 0xffff && panId !== NEIGHBOUR.panId;
      if (kind === ScanState.ENERGY) report("MAC_ENERGY_SCAN_RESULT", channel, energyOn(channel));
      else if (channel === NEIGHBOUR.channel && !device.env.rules.broken("spinel/7.2.37/filter", unwanted)) {
        const mac = [NEIGHBOUR.address, 0xffff, NEIGHBOUR.panId, 100];
        const net = [InterfaceType.THREAD, 0x21, NEIGHBOUR.name, NEIGHBOUR.xpanId, EMPTY];
        report("MAC_SCAN_BEACON", channel, NEIGHBOUR.rssi, mac, net);
      }
      visit(kind, rest);
    });
  };

  return {
    initial: { MAC_SCAN_STATE: [ScanState.IDLE], MAC_SCAN_MASK: [CHANNELS], MAC_SCAN_PERIOD: [200] },
    properties: {
      MAC_SCAN_MASK: {
        admit([channel]): Values {
          refuseIf(!CHANNELS.includes(channel as number), Status.INVALID_ARGUMENT);
          return [channel];
        },
      },
      MAC_SCAN_STATE: {
        set([kind]): void {
          if (kind === ScanState.IDLE) cancel?.();
          else {
            refuseIf(hardware.rcp && kind !== ScanState.ENERGY, Status.UNIMPLEMENTED);
            refuseIf(device.read("MAC_SCAN_STATE") !== ScanState.IDLE, Status.BUSY);
            visit(kind as number, device.read<number[]>("MAC_SCAN_MASK"));
          }
          device.store("MAC_SCAN_STATE", kind);
        },
      },
    },
  };
}
