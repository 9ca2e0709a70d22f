/** The fault codes of Linux's I2C drivers, in words for a person at a bench. */
import { cannotOpen, devicesLike } from "../device_file.ts";
import { LinkError, type LinkErrorCode } from "../link.ts";
import { busNumber, hexByte, type I2cSettings } from "./settings.ts";

export const I2C_ERRNO = {
  ENOENT: 2,
  EIO: 5,
  ENXIO: 6,
  EAGAIN: 11,
  EBUSY: 16,
  ENODEV: 19,
  EINVAL: 22,
  ENOTTY: 25,
  EPROTO: 71,
  EBADMSG: 74,
  EOPNOTSUPP: 95,
  ESHUTDOWN: 108,
  ETIMEDOUT: 110,
  EREMOTEIO: 121,
} as const;

/** A call of the C library that failed. */
export interface Failure {
  step: "open" | "functions" | "claim" | "mqueue" | "transfer";
  errno: number;
  /** What `strerror` calls it. */
  said: string;
}

/** Drivers differ in how they report a missing acknowledge. */
export function notAcknowledged(errno: number): boolean {
  return errno === I2C_ERRNO.ENXIO || errno === I2C_ERRNO.EREMOTEIO || errno === I2C_ERRNO.EIO;
}

export function explain({ step, errno, said }: Failure, settings: I2cSettings): LinkError {
  const { path, address, host, mqueue } = settings;
  switch (step) {
    case "open":
      return cannotOpen(path, errno, said, otherAdapters);
    case "functions":
      return new LinkError("unsupported", `${path} is not an I2C adapter: ${otherAdapters()}.`);
    case "claim":
      if (errno !== I2C_ERRNO.EBUSY) break;
      return new LinkError(
        "busy",
        `A kernel driver owns the address ${hexByte(address)} on ${path}: unbind it, or add force=yes to the URI.`,
      );
    case "mqueue":
      return cannotOpen(
        mqueue,
        errno,
        said,
        () =>
          `as root, write "slave-mqueue 0x${(0x1000 | host).toString(16)}" to ` +
          `/sys/bus/i2c/devices/i2c-${busNumber(path)}/new_device; a kernel without that driver needs reply=poll`,
      );
  }
  const [code, message] = transferFaults(settings)[errno] ??
    ["io", `A transfer on ${path} failed (${said}): see dmesg.`];
  return new LinkError(code, message);
}

function transferFaults({ path, address }: I2cSettings): Record<number, [LinkErrorCode, string]> {
  const device = `${hexByte(address)} on ${path}`;
  const check = "check its power, its wiring and any multiplexer; " +
    `i2cdetect -y ${busNumber(path)} lists the addresses that answer`;
  return {
    [I2C_ERRNO.ENXIO]: ["unreachable", `No device acknowledges the address ${device}: ${check}.`],
    [I2C_ERRNO.EREMOTEIO]: ["unreachable", `${device} did not acknowledge its address or a data byte: ${check}.`],
    [I2C_ERRNO.EIO]: [
      "unreachable",
      `The transfer to ${device} failed, most often for want of an acknowledge: ${check}.`,
    ],
    [I2C_ERRNO.EAGAIN]: [
      "busy",
      `${path} lost arbitration on every try: stop the bus's other master, or look for noise on SDA.`,
    ],
    [I2C_ERRNO.EBUSY]: [
      "busy",
      `The bus of ${path} is stuck: something holds SDA or SCL low. Check the pull-ups, and power-cycle the device.`,
    ],
    [I2C_ERRNO.ETIMEDOUT]: [
      "unreachable",
      `The transfer to ${device} timed out: the device stretches the clock too long, or SCL has no pull-up.`,
    ],
    [I2C_ERRNO.EOPNOTSUPP]: [
      "unsupported",
      `${path} cannot make a transfer of this length or kind: use smaller packets, or another adapter.`,
    ],
    [I2C_ERRNO.EPROTO]: ["io", `${device} broke the bus protocol, as by a wrong block length: lower the bus speed.`],
    [I2C_ERRNO.EBADMSG]: ["io", `A byte from ${device} was damaged (bad PEC): shorten the wires, or lower the speed.`],
    [I2C_ERRNO.EINVAL]: ["io", `The driver of ${path} refused the transfer's parameters: see dmesg for its limits.`],
    [I2C_ERRNO.ENODEV]: ["unplugged", `The adapter ${path} has gone: plug it in again.`],
    [I2C_ERRNO.ESHUTDOWN]: [
      "unplugged",
      `The adapter ${path} is suspended or unplugged: wake it, or plug it in again.`,
    ],
  };
}

function otherAdapters(): string {
  const adapters = devicesLike(/^i2c-\d+$/);
  return adapters.length > 0
    ? `the adapters here are ${adapters.join(", ")}`
    : "no I2C adapter is present, so run sudo modprobe i2c-dev, and check that the bus is enabled";
}
