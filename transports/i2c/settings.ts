import { badUri, parseDevice } from "../uri.ts";

/** The most that i2c-dev moves in one message. */
export const MAX_TRANSFER_BYTES = 8192;

export interface I2cSettings {
  path: string;
  /** The device's 7-bit address. */
  address: number;
  /** This machine's 7-bit address, to which a device that masters the bus writes. */
  host: number;
  reply: "poll" | "long" | "mqueue";
  /** The slave-mqueue file. */
  mqueue: string;
  /** The length of a long read, or of every reply where the protocol gives no means to tell. */
  read?: number;
  /** Milliseconds from a write to the first polling read. */
  delay: number;
  /** Milliseconds between polling reads. */
  interval: number;
  /** Whether to use an address that a kernel driver owns. */
  force: boolean;
}

export function parseI2c(uri: string): I2cSettings {
  const names = ["address", "host", "reply", "mqueue", "read", "delay", "interval", "force"] as const;
  const { path, parameters } = parseDevice(uri, names, "i2c:/dev/i2c-1?address=0x41");
  const address = parameters.integer("address", 0, 0xff);
  if (address === undefined) throw badUri(uri, "it needs the device's 7-bit address, as in ?address=0x41");
  if (address > 0x7f) {
    throw badUri(uri, `the address has 7 bits, without the read bit: perhaps you mean ${hexByte(address >> 1)}`);
  }
  if (address < 0x08 || address > 0x77) throw badUri(uri, "I2C reserves the addresses below 0x08 and above 0x77");
  const host = parameters.integer("host", 0x08, 0x77) ?? 0x10;
  const file = parameters.text("mqueue");
  const reply = parameters.choice("reply", ["poll", "long", "mqueue"]) ?? (file ? "mqueue" : "poll");
  if (file && reply !== "mqueue") throw badUri(uri, `a mqueue file is of no use with reply=${reply}`);
  return {
    path,
    address,
    host,
    reply,
    mqueue: file ?? `/sys/bus/i2c/devices/${busNumber(path)}-${(0x1000 | host).toString(16)}/slave-mqueue`,
    read: parameters.integer("read", 1, MAX_TRANSFER_BYTES),
    delay: parameters.integer("delay", 0, 60_000) ?? (reply === "long" ? 30 : 0),
    interval: parameters.integer("interval", 1, 60_000) ?? 2,
    force: parameters.choice("force", ["yes", "no"]) === "yes",
  };
}

export function busNumber(path: string): string {
  return /\d+$/.exec(path)?.[0] ?? "N";
}

export function hexByte(value: number): string {
  return `0x${value.toString(16).padStart(2, "0")}`;
}
