import { Adapter, FUNCTION } from "./adapter.ts";
import { explain, I2C_ERRNO } from "./errors.ts";
import { hexByte, parseI2c } from "./settings.ts";

/** Yields what is in order with an adapter and an address, and throws a `LinkError` at what is not. */
export async function* i2cSteps(uri: string, libc?: string): AsyncGenerator<string> {
  const settings = parseI2c(uri);
  const { path, address, reply, mqueue } = settings;
  const adapter = await Adapter.open(settings, libc);
  try {
    const target = adapter.functions & FUNCTION.target ? "can" : "does not say that it can";
    yield `${path} makes plain I2C transfers, and ${target} be written to as a target.`;
    if (!settings.force) yield `No kernel driver owns the address ${hexByte(address)}.`;
    if (reply === "mqueue") yield `${mqueue} can be read.`;
    // An empty write is the gentlest probe, but it upsets some EEPROMs, and some adapters cannot make one.
    const eeprom = (address >= 0x30 && address <= 0x37) || (address >= 0x50 && address <= 0x5f);
    let probe = await adapter.transfer(eeprom ? 1 : new Uint8Array(0));
    if (!(probe instanceof Uint8Array) && probe.errno === I2C_ERRNO.EOPNOTSUPP) probe = await adapter.transfer(1);
    if (!(probe instanceof Uint8Array)) throw explain(probe, settings);
    yield `A device acknowledges the address ${hexByte(address)}.`;
  } finally {
    await adapter.close();
  }
}
