/**
 * The thread that calls i2c-dev. A transfer blocks for as long as the bus takes, and errno is right only on the thread
 * that made the call. Numbers and layouts are those of linux/i2c-dev.h and linux/i2c.h.
 */
import { addressOf, Libc, O_RDONLY, O_RDWR, pinned } from "../libc.ts";
import { LinkError, type LinkErrorCode } from "../link.ts";
import { POLLPRI, Waiter } from "../waiter.ts";
import type { Failure } from "./errors.ts";
import { type I2cSettings, MAX_TRANSFER_BYTES } from "./settings.ts";

/** Bytes to write, or how many to read. The parts of one transfer are joined by repeated starts. */
export type Part = Uint8Array | number;

export type Order = { open: I2cSettings; libc?: string } | { transfer: Part[] } | { close: true };

/** The answer to an order. */
export interface Outcome {
  functions?: number;
  /** What the transfer's last part read. */
  bytes?: Uint8Array;
  failure?: Failure;
  error?: { code: LinkErrorCode; message: string };
}

/** What the slave-mqueue file gave, unasked. */
export interface Arrival {
  arrived: Uint8Array | Failure;
}

const I2C_SLAVE = 0x703;
const I2C_FUNCS = 0x705;
const I2C_SLAVE_FORCE = 0x706;
const I2C_RDWR = 0x707;
const I2C_M_RD = 1;
const MESSAGE_SIZE = 16;

const port = self as unknown as {
  postMessage(message: Outcome | Arrival): void;
  onmessage(event: MessageEvent<Order>): void;
};

const inUse: unknown[] = [];
let libc: Libc | undefined;
let bus = -1;
let address = 0;
let stopQueue: (() => Promise<void>) | undefined;

function failure(step: Failure["step"], errno: number): Failure {
  return { step, errno, said: libc!.describe(errno) };
}

function open(settings: I2cSettings, name?: string): Outcome {
  libc = new Libc(name);
  address = settings.address;
  bus = libc.open(settings.path, O_RDWR);
  if (bus < 0) return { failure: failure("open", -bus) };
  const functions = pinned(8);
  const unknown = libc.ioctl(bus, I2C_FUNCS, functions);
  if (unknown) return { failure: failure("functions", unknown) };
  // I2C_RDWR does not ask whether a driver owns the address.
  const owned = libc.ioctl(bus, settings.force ? I2C_SLAVE_FORCE : I2C_SLAVE, address);
  if (owned) return { failure: failure("claim", owned) };
  if (settings.reply === "mqueue") {
    const queue = libc.open(settings.mqueue, O_RDONLY);
    if (queue < 0) return { failure: failure("mqueue", -queue) };
    stopQueue = watchQueue(libc, queue);
  }
  return { functions: functions.getUint32(0, true) };
}

function transfer(parts: Part[]): Outcome {
  const buffers = parts.map((part) => {
    const buffer = new Uint8Array(new ArrayBuffer(typeof part === "number" ? part : part.length));
    if (typeof part !== "number") buffer.set(part);
    return buffer;
  });
  const messages = pinned(MESSAGE_SIZE * parts.length);
  buffers.forEach((buffer, index) => {
    const at = MESSAGE_SIZE * index;
    messages.setUint16(at, address, true);
    messages.setUint16(at + 2, typeof parts[index] === "number" ? I2C_M_RD : 0, true);
    messages.setUint16(at + 4, buffer.length, true);
    messages.setBigUint64(at + 8, addressOf(buffer), true);
  });
  const request = pinned(16);
  request.setBigUint64(0, addressOf(messages), true);
  request.setUint32(8, parts.length, true);
  // The kernel reaches these through bare pointers, which do not keep them from the collector.
  inUse.push(buffers, messages);
  const errno = libc!.ioctl(bus, I2C_RDWR, request);
  inUse.length = 0;
  return errno ? { failure: failure("transfer", errno) } : { bytes: buffers.at(-1) };
}

/** The kernel keeps only 32 packets, so the file is emptied whenever it rings. The result stops that. */
function watchQueue(libc: Libc, fd: number): () => Promise<void> {
  const waiter = new Waiter(libc, fd, POLLPRI);
  const buffer = new Uint8Array(MAX_TRANSFER_BYTES);
  const next = (): number => {
    libc.call.lseek(fd, 0n, 0);
    return libc.call.read(fd, buffer, BigInt(buffer.length));
  };
  let watching = true;
  // What lies there already was sent to an earlier user. The bound is for a device that never stops.
  for (let stale = 0; stale < 1024 && next() > 0; stale++);
  const watched = (async () => {
    while (watching) {
      const length = next();
      if (length < 0) return port.postMessage({ arrived: failure("mqueue", libc.errno) });
      if (length > 0) port.postMessage({ arrived: buffer.slice(0, length) });
      else await waiter.wait();
    }
  })();
  return async () => {
    watching = false;
    await waiter.close();
    await watched;
    libc.call.close(fd);
  };
}

async function close(): Promise<Outcome> {
  await stopQueue?.();
  if (bus >= 0) libc?.call.close(bus);
  libc?.close();
  return {};
}

port.onmessage = async ({ data: order }) => {
  try {
    port.postMessage(
      "open" in order ? open(order.open, order.libc) : "transfer" in order ? transfer(order.transfer) : await close(),
    );
  } catch (error) {
    port.postMessage({
      error: { code: error instanceof LinkError ? error.code : "io", message: (error as Error).message },
    });
  }
};
