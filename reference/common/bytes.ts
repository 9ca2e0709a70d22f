/** A place in a byte string. */
export interface Span {
  offset: number;
  length: number;
}

const encoder = new TextEncoder();
const strictDecoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export function hex(bytes: Uint8Array): string {
  return bytes.toHex();
}

/** White space is allowed between the digits. Throws a `SyntaxError` on anything else. */
export function fromHex(text: string): Uint8Array {
  return Uint8Array.fromHex(text.replace(/\s+/g, ""));
}

export function utf8(text: string): Uint8Array {
  return encoder.encode(text);
}

/** The text, or undefined where the bytes are not UTF-8. */
export function fromUtf8(bytes: Uint8Array): string | undefined {
  // A call to the decoder costs more than a few letters do.
  if (bytes.length <= 32 && bytes.every((byte) => byte < 0x80)) return Reflect.apply(String.fromCharCode, null, bytes);
  try {
    return strictDecoder.decode(bytes);
  } catch {
    return undefined;
  }
}

export function concat(...parts: ArrayLike<number>[]): Uint8Array {
  return concatAll(parts);
}

/** As `concat`, for more parts than a call can take as arguments. */
export function concatAll(parts: readonly ArrayLike<number>[]): Uint8Array {
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    whole.set(part, offset);
    offset += part.length;
  }
  return whole;
}

/** Takes the same time wherever the first difference lies, so it is fit for MACs. */
export function equal(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  let difference = 0;
  for (let i = 0; i < a.length; i++) difference |= a[i] ^ b[i];
  return difference === 0;
}

/** Where `part` first stands in `bytes` at or after `from`, or -1. */
export function indexOf(bytes: Uint8Array, part: Uint8Array, from: number = 0): number {
  for (let at = bytes.indexOf(part[0], from); at >= 0; at = bytes.indexOf(part[0], at + 1)) {
    let matched = 1;
    while (matched < part.length && bytes[at + matched] === part[matched]) matched++;
    if (matched === part.length) return at;
  }
  return -1;
}

/** A copy with the bits of `mask` inverted in one byte. A negative index counts from the end. */
export function flip(bytes: Uint8Array, index: number = -1, mask: number = 1): Uint8Array {
  const copy = new Uint8Array(bytes);
  copy[index < 0 ? copy.length + index : index] ^= mask;
  return copy;
}

/** An integer in `width` bytes, most significant first. A negative one is in two's complement. */
export function bigEndian(value: number | bigint, width: number): Uint8Array {
  if (width > 8) {
    return Uint8Array.fromHex(BigInt.asUintN(8 * width, BigInt(value)).toString(16).padStart(2 * width, "0"));
  }
  const bytes = new Uint8Array(width);
  if (typeof value === "number" && value === value >>> 0) {
    for (let i = width - 1; i >= 0; i--, value >>>= 8) bytes[i] = value;
    return bytes;
  }
  let rest = BigInt(value);
  for (let i = width - 1; i >= 0; i--, rest >>= 8n) bytes[i] = Number(rest & 0xffn);
  return bytes;
}

export function littleEndian(value: number | bigint, width: number): Uint8Array {
  return bigEndian(value, width).reverse();
}

/** The unsigned integer in all of `bytes`, most significant first. */
export function toBigInt(bytes: Uint8Array): bigint {
  return bytes.length === 0 ? 0n : BigInt(`0x${hex(bytes)}`);
}

export function view(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** An unsigned integer in as few bytes as hold it, and at least one. */
export function minimalBytes(value: number | bigint): Uint8Array {
  return bigEndian(value, Math.ceil(value.toString(16).length / 2));
}

/** A big-endian number without its leading zeros. */
export function trimZeros(number: Uint8Array): Uint8Array {
  const first = number.findIndex((byte) => byte !== 0);
  return number.subarray(first < 0 ? number.length : first);
}

/** A big-endian number in exactly `width` bytes, or undefined where it does not fit. */
export function toWidth(number: Uint8Array, width: number): Uint8Array | undefined {
  if (number.length === width) return number;
  const digits = trimZeros(number);
  return digits.length > width ? undefined : concat(new Uint8Array(width - digits.length), digits);
}

/** Without padding. */
export function base64url(bytes: Uint8Array): string {
  return bytes.toBase64({ alphabet: "base64url", omitPadding: true });
}

/** Undefined unless the text is exactly what `base64url` writes. */
export function fromBase64url(text: string): Uint8Array | undefined {
  if (!/^[\w-]*$/.test(text) || text.length % 4 === 1) return undefined;
  const bytes = Uint8Array.fromBase64(text, { alphabet: "base64url" });
  return text.endsWith(base64url(bytes.subarray(bytes.length - bytes.length % 3))) ? bytes : undefined;
}

/**
 * Reads either alphabet, padded or not. It passes over white space and stray bits in the last digit, unless
 * `exactDigits` is set: then the digits must be exactly those of the bytes, and only the padding is free.
 */
export function fromAnyBase64(
  text: string,
  { exactDigits = false }: { exactDigits?: boolean } = {},
): Uint8Array | undefined {
  const digits = text.replaceAll("+", "-").replaceAll("/", "_");
  if (exactDigits) return fromBase64url(digits.replace(/={1,2}$/, ""));
  try {
    return Uint8Array.fromBase64(digits, { alphabet: "base64url" });
  } catch {
    return undefined;
  }
}
