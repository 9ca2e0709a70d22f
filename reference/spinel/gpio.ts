/** The flags and bit fields of the GPIO feature (11.1). */

export const PinFlag = { OUTPUT: 0x80, PULL_UP: 0x40, PULL_DOWN: 0x20, TRIGGER: 0x18, RESERVED: 0x07 } as const;

/** Pin 0 is the top bit of the first byte. */
export function pinField(pins: readonly number[], bytes: number = (Math.max(0, ...pins) >> 3) + 1): Uint8Array {
  const field = new Uint8Array(bytes);
  for (const pin of pins) field[pin >> 3] |= 0x80 >> (pin & 7);
  return field;
}

/** Bits past the end count as zero. */
export function hasPin(field: Uint8Array, pin: number): boolean {
  return (field[pin >> 3] & 0x80 >> (pin & 7)) !== 0;
}
