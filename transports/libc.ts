/** The C library, and the numbers in which Linux and macOS differ. Only 64-bit little-endian machines run Deno. */
import { LinkError } from "./link.ts";

export const DARWIN: boolean = Deno.build.os === "darwin";

/** The error numbers below 35 are the same on both systems, but for EAGAIN. */
export const ERRNO = {
  EPERM: 1,
  ENOENT: 2,
  EINTR: 4,
  EIO: 5,
  ENXIO: 6,
  EAGAIN: DARWIN ? 35 : 11,
  EACCES: 13,
  EBUSY: 16,
  ENODEV: 19,
  ENOTDIR: 20,
  EISDIR: 21,
  EINVAL: 22,
  ENOTTY: 25,
} as const;

export const O_RDONLY = 0;
export const O_RDWR = 2;
export const O_NONBLOCK: number = DARWIN ? 0x4 : 0x800;
export const O_NOCTTY: number = DARWIN ? 0x20000 : 0x100;
const O_CLOEXEC: number = DARWIN ? 0x1000000 : 0x80000;

const SYMBOLS = {
  open: { parameters: ["buffer", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  closeLater: { name: "close", parameters: ["i32"], result: "i32", nonblocking: true },
  // No transfer comes near 2 GiB, and a 32-bit result spares a BigInt on each call.
  read: { parameters: ["i32", "buffer", "usize"], result: "i32" },
  write: { parameters: ["i32", "buffer", "usize"], result: "i32" },
  lseek: { parameters: ["i32", "i64", "i32"], result: "i64" },
  pipe: { parameters: ["buffer"], result: "i32" },
  poll: { parameters: ["buffer", "usize", "i32"], result: "i32" },
  pollLater: { name: "poll", parameters: ["buffer", "usize", "i32"], result: "i32", nonblocking: true },
  selectLater: {
    name: "select",
    parameters: ["i32", "buffer", "buffer", "buffer", "buffer"],
    result: "i32",
    nonblocking: true,
  },
  // ioctl is variadic. Apple's arm64 takes such an argument from the stack, where a ninth one lands; the others take
  // it from the third register. It is passed in both places.
  ioctl: { parameters: ["i32", "usize", "usize", "i32", "i32", "i32", "i32", "i32", "usize"], result: "i32" },
  flock: { parameters: ["i32", "i32"], result: "i32" },
  tcflush: { parameters: ["i32", "i32"], result: "i32" },
  posix_openpt: { parameters: ["i32"], result: "i32" },
  grantpt: { parameters: ["i32"], result: "i32" },
  unlockpt: { parameters: ["i32"], result: "i32" },
  ptsname: { parameters: ["i32"], result: "pointer" },
  strerror: { parameters: ["i32"], result: "pointer" },
  errnoLocation: { name: DARWIN ? "__error" : "__errno_location", parameters: [], result: "pointer" },
} as const;

type Library = Deno.DynamicLibrary<typeof SYMBOLS>;

/** One user's hold on the C library, for one thread. */
export class Libc {
  readonly call: Library["symbols"];
  readonly #library: Library;
  readonly #errno: Deno.UnsafePointerView;

  /** `name`, or else `ASSAY_LIBC`, replaces the system's library. */
  constructor(name?: string) {
    this.#library = load(name);
    this.call = this.#library.symbols;
    this.#errno = new Deno.UnsafePointerView(this.call.errnoLocation()!);
  }

  /** Right only straight after a synchronous call: a nonblocking one sets another thread's. */
  get errno(): number {
    return this.#errno.getInt32();
  }

  /** The descriptor, or the error number negated. */
  open(path: string, flags: number): number {
    const fd = this.call.open(new TextEncoder().encode(`${path}\0`), flags | O_CLOEXEC);
    return fd < 0 ? -this.errno : fd;
  }

  /** 0, or the error number. A buffer must come from `pinned`. */
  ioctl(fd: number, request: number, argument: number | ArrayBufferView<ArrayBuffer> = 0): number {
    const value = typeof argument === "number" ? BigInt(argument) : addressOf(argument);
    return this.call.ioctl(fd, BigInt(request), value, 0, 0, 0, 0, 0, value) < 0 ? this.errno : 0;
  }

  /** Keeps a descriptor from the programs that this process starts. */
  closeOnExec(fd: number): void {
    this.ioctl(fd, DARWIN ? 0x20006601 : 0x5451);
  }

  describe(errno: number): string {
    return Deno.UnsafePointerView.getCString(this.call.strerror(errno)!);
  }

  close(): void {
    this.#library.close();
  }
}

/** Memory that stays where it is: V8 keeps a small array made from a length on its heap, which moves. */
export function pinned(length: number): DataView<ArrayBuffer> {
  return new DataView(new ArrayBuffer(length));
}

export function addressOf(buffer: ArrayBufferView<ArrayBuffer>): bigint {
  return BigInt(Deno.UnsafePointer.value(Deno.UnsafePointer.of(buffer)));
}

function load(name?: string): Library {
  if (!DARWIN && Deno.build.os !== "linux") {
    throw new LinkError(
      "unsupported",
      `Serial ports and pseudo-terminals are unsupported on ${Deno.build.os}: use Linux or macOS, or bridge the ` +
        "port to tcp://.",
    );
  }
  if (Deno.permissions.querySync({ name: "ffi" }).state !== "granted") {
    throw new LinkError("permission", "This link calls the C library: run Deno with --allow-ffi, and no path list.");
  }
  const mayAsk = Deno.permissions.querySync({ name: "env", variable: "ASSAY_LIBC" }).state === "granted";
  const chosen = name ?? (mayAsk ? Deno.env.get("ASSAY_LIBC") : undefined);
  const system = DARWIN ? ["/usr/lib/libSystem.B.dylib"] : ["libc.so.6", `libc.musl-${Deno.build.arch}.so.1`];
  const names = chosen === undefined ? system : [chosen];
  let cause: unknown;
  for (const candidate of names) {
    try {
      return Deno.dlopen(candidate, SYMBOLS);
    } catch (error) {
      cause ??= error;
    }
  }
  const message = `The C library ${names.join(" or ")} cannot be loaded: set ASSAY_LIBC to its file.`;
  throw new LinkError("not-found", message, { cause });
}
