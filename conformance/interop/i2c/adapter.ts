/**
 * An emulated I2C adapter, for any suite's simulator. It needs a C compiler and the kernel's headers.
 *
 * ```ts ignore
 * await using adapter = await EmulatedAdapter.start();
 * adapter.attach(0x41, polledDevice(await open(simulatorUri)));
 * new Deno.Command(…, { args: ["run", suite, "--target", adapter.uri(0x41)], env: adapter.env });
 * ```
 */
import { join } from "node:path";
import { concat, littleEndian, view } from "../../../reference/common/bytes.ts";
import { I2C_ERRNO } from "../../../transports/i2c/errors.ts";

/** A device on the emulated bus. */
export interface BusDevice {
  write(bytes: Uint8Array): void | Promise<void>;
  /** Up to `length` bytes; the rest read as ones. Undefined leaves the address unacknowledged. */
  read(length: number): Uint8Array | undefined | Promise<Uint8Array | undefined>;
}

export const BUS_NUMBER = 77;
export const BUS_PATH = `/dev/i2c-${BUS_NUMBER}`;
const HOST_ADDRESS = 0x10;
const QUEUE_PATH = `/sys/bus/i2c/devices/${BUS_NUMBER}-1010/slave-mqueue`;
/** The defaults of the slave-mqueue driver. */
const QUEUE_ENTRIES = 32;
const QUEUE_ENTRY_BYTES = 120;
const ASK = { functions: 0, claim: 1, transfer: 2, watch: 3, packet: 4 };

const word = (value: number): Uint8Array => littleEndian(value, 4);

export class EmulatedAdapter {
  /** Error numbers with which the next transfers fail, one each. */
  faults: number[] = [];
  /** An error number with which every transfer fails. */
  lastingFault?: number;
  /** False makes it an SMBus-only adapter. */
  plain = true;
  /** Addresses that a kernel driver owns. */
  readonly owned: Set<number> = new Set();
  /** The shim, to load in place of the C library or to preload. */
  readonly library: string;
  readonly #folder: string;
  readonly #server: Deno.Listener;
  readonly #devices = new Map<number, BusDevice>();
  readonly #queue: Uint8Array[] = [];
  readonly #watchers = new Set<Deno.Conn>();

  private constructor(folder: string) {
    this.#folder = folder;
    this.library = join(folder, "shim.so");
    this.#server = Deno.listen({ transport: "unix", path: join(folder, "socket") });
    this.#accept();
  }

  static async start(): Promise<EmulatedAdapter> {
    const folder = await Deno.makeTempDir({ prefix: "assay-i2c-" });
    const paths = { SOCKET: join(folder, "socket"), BUS: BUS_PATH, QUEUE: QUEUE_PATH };
    const { success, stderr } = await new Deno.Command("cc", {
      args: [
        ...["-shared", "-fPIC", "-U_FORTIFY_SOURCE", "-o", join(folder, "shim.so")],
        ...Object.entries(paths).map(([name, path]) => `-D${name}=${JSON.stringify(path)}`),
        join(import.meta.dirname!, "shim.c"),
      ],
    }).output();
    if (!success) throw new Error(`The I2C shim does not compile:\n${new TextDecoder().decode(stderr)}`);
    return new EmulatedAdapter(folder);
  }

  /** The environment in which `assay` finds this adapter. */
  get env(): Record<string, string> {
    return { ASSAY_LIBC: this.library };
  }

  uri(address: number, query: string = ""): string {
    return `i2c:${BUS_PATH}?address=0x${address.toString(16)}${query && `&${query}`}`;
  }

  attach(address: number, device: BusDevice): void {
    this.#devices.set(address, device);
  }

  /** A device masters the bus and writes to the host. As in the kernel, a long packet or an old one is lost. */
  writeToHost(bytes: Uint8Array): void {
    if (1 + bytes.length > QUEUE_ENTRY_BYTES) return;
    if (this.#queue.push(concat([HOST_ADDRESS << 1], bytes)) > QUEUE_ENTRIES) this.#queue.shift();
    for (const watcher of this.#watchers) watcher.write(Uint8Array.of(1)).catch(() => {});
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#server.close();
    for (const watcher of this.#watchers) this.#hangUp(watcher);
    await Deno.remove(this.#folder, { recursive: true });
  }

  async #accept(): Promise<void> {
    for await (const caller of this.#server) this.#serve(caller).catch(() => {}).finally(() => this.#hangUp(caller));
  }

  #hangUp(caller: Deno.Conn): void {
    this.#watchers.delete(caller);
    caller[Symbol.dispose]();
  }

  async #serve(caller: Deno.Conn): Promise<void> {
    let answer: Uint8Array;
    switch (await readWord(caller)) {
      case ASK.functions:
        answer = word(Number(this.plain));
        break;
      case ASK.claim:
        answer = word(this.owned.has(await readWord(caller)) ? I2C_ERRNO.EBUSY : 0);
        break;
      case ASK.transfer:
        answer = await this.#transfer(caller);
        break;
      case ASK.packet: {
        const packet = this.#queue.shift() ?? new Uint8Array(0);
        answer = concat(word(0), word(packet.length), packet);
        break;
      }
      default:
        this.#watchers.add(caller);
        await caller.write(Uint8Array.of(1));
        return void await caller.read(new Uint8Array(1));
    }
    for (let at = 0; at < answer.length;) at += await caller.write(answer.subarray(at));
  }

  async #transfer(caller: Deno.Conn): Promise<Uint8Array> {
    const parts: { address: number; length: number; written?: Uint8Array }[] = [];
    for (let count = await readWord(caller); count > 0; count--) {
      const [addressByte, length] = [await readWord(caller), await readWord(caller)];
      const written = addressByte & 1 ? undefined : await readBytes(caller, length);
      parts.push({ address: addressByte >> 1, length, written });
    }
    const fault = this.lastingFault ?? this.faults.shift();
    if (fault) return word(fault);
    const answer = [word(0)];
    for (const { address, length, written } of parts) {
      const device = this.#devices.get(address);
      const read = written ? undefined : await device?.read(length);
      if (!device || (!written && !read)) return word(I2C_ERRNO.ENXIO);
      if (read) answer.push(concat(read, new Uint8Array(length - read.length).fill(0xff)));
      else if (length > 0) await device.write(written!);
    }
    return concat(...answer);
  }
}

async function readBytes(caller: Deno.Conn, length: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(length);
  for (let at = 0; at < length;) {
    const count = await caller.read(bytes.subarray(at));
    if (count === null) throw new Error("The caller left.");
    at += count;
  }
  return bytes;
}

async function readWord(caller: Deno.Conn): Promise<number> {
  return view(await readBytes(caller, 4)).getUint32(0, true);
}
