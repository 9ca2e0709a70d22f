/** A cyclic redundancy check of 8 to 32 bits, by the parameters with which CRC catalogues describe one. */
export interface CrcModel {
  width: number;
  /** Most significant bit first, without the leading term. */
  polynomial: number;
  init: number;
  /** Whether bytes enter, and the result leaves, least significant bit first. */
  reflected: boolean;
  xorOut: number;
}

export type Crc = (bytes: Uint8Array) => number;

export function crc({ width, polynomial, init, reflected, xorOut }: CrcModel): Crc {
  // The register is kept at the end of a 32-bit word from which it shifts out, so that one loop serves every width.
  const align = (value: number): number => reflected ? reflect(value, width) : value << (32 - width);
  const divisor = align(polynomial);
  const start = align(init);
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let value = reflected ? byte : byte << 24;
    for (let bit = 0; bit < 8; bit++) {
      value = reflected ? (value >>> 1) ^ (value & 1 ? divisor : 0) : (value << 1) ^ (value < 0 ? divisor : 0);
    }
    return value;
  });
  return (bytes) => {
    let value = start;
    if (reflected) { for (const byte of bytes) value = (value >>> 8) ^ table[(value ^ byte) & 0xff]; }
    else for (const byte of bytes) value = (value << 8) ^ table[(value >>> 24) ^ byte];
    return ((reflected ? value : value >>> (32 - width)) ^ xorOut) >>> 0;
  };
}

function reflect(value: number, width: number): number {
  let mirrored = 0;
  for (let bit = 0; bit < width; bit++) mirrored = (mirrored << 1) | ((value >>> bit) & 1);
  return mirrored;
}

/** CRC-16/X-25, the frame check sequence of HDLC and PPP. */
export const crc16X25: Crc = crc({ width: 16, polynomial: 0x1021, init: 0xffff, reflected: true, xorOut: 0xffff });

/** CRC-16/KERMIT, the frame check sequence of IEEE 802.15.4. */
export const crc16Kermit: Crc = crc({ width: 16, polynomial: 0x1021, init: 0, reflected: true, xorOut: 0 });

/** CRC-32C, Castagnoli's. */
export const crc32c: Crc = crc({ width: 32, polynomial: 0x1edc6f41, init: -1, reflected: true, xorOut: -1 });
