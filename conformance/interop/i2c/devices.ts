/** Puts a simulator, reached by a datagram link, on the emulated bus. Each datagram is one transfer. */
import { concat } from "../../../reference/common/bytes.ts";
import { answer } from "../../../reference/common/endpoint.ts";
import type { Link } from "../../../transports/link.ts";
import { Queue } from "../../../transports/queue.ts";
import type { I2cOptions } from "../../../transports/options.ts";
import type { BusDevice, EmulatedAdapter } from "./adapter.ts";

export interface DeviceOptions extends Pick<I2cOptions, "readAfter"> {
  /** The device's address, where the simulator's datagrams begin with an address byte. */
  addressedAs?: number;
  /** Whether each read gives the reply from its start, until one has given all of it. */
  restart?: boolean;
  /** Whether the device leaves its address unacknowledged while it has no reply, in place of sending ones. */
  refuseWhenIdle?: boolean;
  /** Milliseconds that one byte takes on the bus: 0.0225 at 400 kHz. */
  byteTime?: number;
}

/** A device that holds its replies until they are read. */
export function polledDevice(link: Link, options: DeviceOptions = {}): BusDevice {
  return device(link, options);
}

/** A device that writes its replies to the host. */
export function masteringDevice(link: Link, adapter: EmulatedAdapter, options: DeviceOptions = {}): BusDevice {
  return device(link, options, (bytes) => adapter.writeToHost(bytes));
}

function device(link: Link, options: DeviceOptions, master?: (bytes: Uint8Array) => void): BusDevice {
  const { addressedAs, restart, refuseWhenIdle, readAfter, byteTime = 0.0225 } = options;
  const replies = new Queue<Uint8Array>();
  let current: Uint8Array | undefined;
  let registerAsked = false;
  answer(link, async ({ bytes }) => {
    const reply = bytes.subarray(addressedAs === undefined ? 0 : 1);
    if (!master || registerAsked) return replies.push(reply);
    await new Promise((resolve) => setTimeout(resolve, reply.length * byteTime));
    master(reply);
  });
  return {
    async write(bytes): Promise<void> {
      registerAsked = readAfter?.(bytes) !== undefined;
      await link.write(addressedAs === undefined ? bytes : concat([addressedAs << 1], bytes));
    },
    async read(length): Promise<Uint8Array | undefined> {
      // For a register, the device stretches the clock until it has the value.
      if (registerAsked) current = await replies.take(AbortSignal.timeout(1000)).catch(() => undefined);
      else if (!current && replies.length > 0) current = await replies.take();
      if (!current) return refuseWhenIdle ? undefined : new Uint8Array(0);
      const given = current.subarray(0, length);
      current = length >= current.length || registerAsked ? undefined : current.subarray(restart ? 0 : length);
      registerAsked = false;
      return given;
    },
  };
}
