/** Identity, lock, debugging and random numbers (5.5, 5.11, 4.10 to 4.12, 12). */
import { view } from "../../common/bytes.ts";
import { SIMULATOR_NAME } from "../../common/endpoint.ts";
import { command, statusIs } from "../frame.ts";
import { Cap, InterfaceType, MAJOR_VERSION, Status } from "../numbers.ts";
import { type Device, type Feature, refuseIf } from "./device.ts";

/** The memory that PEEK and POKE reach; the rest is closed to them. */
export const RAM = { start: 0x2000_0000, size: 1024 };

export function core(device: Device): Feature {
  const { edition, hardware, env: { rules } } = device;
  return {
    initial: {
      PROTOCOL_VERSION: [MAJOR_VERSION, edition.minorVersion],
      NCP_VERSION: [`${SIMULATOR_NAME}/1.0; ${hardware.rcp ? "RCP" : "NCP"}; Jan 1 2026 00:00:00`],
      INTERFACE_TYPE: [InterfaceType.THREAD],
      INTERFACE_VENDOR_ID: [0],
      CAPS: [hardware.capabilities.map((name) => Cap[name])],
      INTERFACE_COUNT: [1],
      POWER_STATE: [4],
      HWADDR: [hardware.eui64],
      LOCK: [false],
      UART_BITRATE: [115200],
      RCP_API_VERSION: [11],
      RCP_MIN_HOST_API_VERSION: [4],
      DEBUG_NCP_LOG_LEVEL: [2],
    },
    properties: {
      LOCK: {
        set([locked]): void {
          refuseIf(rules.broken("spinel/5.5.10/already", locked === true && device.is("LOCK")), Status.ALREADY);
          device.store("LOCK", locked);
          if (!locked) device.thaw();
        },
      },
    },
  };
}

export function memory(): Feature {
  const ram = new Uint8Array(RAM.size);
  const region = (address: number, count: number): Uint8Array => {
    refuseIf(address < RAM.start || address + count > RAM.start + RAM.size, Status.INVALID_ARGUMENT);
    return ram.subarray(address - RAM.start, address - RAM.start + count);
  };
  return {
    commands: {
      PEEK: ({ values: [address, count] }) =>
        command("PEEK_RET", address, count, region(address as number, count as number)),
      POKE({ values: [address, count, bytes] }): Uint8Array {
        refuseIf((bytes as Uint8Array).length !== count, Status.PARSE_ERROR);
        region(address as number, count as number).set(bytes as Uint8Array);
        return statusIs(Status.OK);
      },
    },
  };
}

export function trng({ env: { random } }: Device): Feature {
  return {
    properties: {
      TRNG_32: { get: () => [view(random.bytes(4)).getUint32(0)] },
      TRNG_128: { get: () => [random.bytes(16)] },
      TRNG_RAW_32: { get: () => [random.bytes(random.int(4, 8))] },
    },
  };
}
