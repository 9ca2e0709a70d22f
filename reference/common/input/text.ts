import { fromUtf8 } from "../bytes.ts";

/** Control characters other than white space, the escape of a coloured log, and the end mark of old Windows editors. */
// deno-lint-ignore no-control-regex
const BINARY = /[\x00-\x07\x0e-\x19\x1c-\x1f\x7f]/;

/**
 * The text of a file in UTF-8 or UTF-16, with or without a byte-order mark; undefined for binary content. With
 * `legacy`, what is not UTF-8 is read as Windows-1252.
 */
export function decodeText(file: Uint8Array, { legacy }: { legacy?: boolean } = {}): string | undefined {
  const wide = wideEncoding(file);
  // Most binary files show it at once, which saves a failed decoding.
  if (!wide && looksBinary(file)) return undefined;
  const text = wide
    ? new TextDecoder(wide).decode(file)
    : fromUtf8(file) ?? (legacy ? new TextDecoder("windows-1252").decode(file) : undefined);
  if (text === undefined || BINARY.test(text) || (wide && text.includes("\ufffd"))) return undefined;
  // deno-lint-ignore no-control-regex
  return text.replace(/^\ufeff+|\x1a$/g, "");
}

const lenient = new TextDecoder();

/** The first bytes as text, for telling kinds apart. Empty for what is plainly binary, which saves decoding it. */
export function opening(bytes: Uint8Array, length: number): string {
  return looksBinary(bytes) ? "" : lenient.decode(bytes.subarray(0, length));
}

function looksBinary(bytes: Uint8Array): boolean {
  for (let at = Math.min(bytes.length, 64); at-- > 0;) if (bytes[at] < 8) return true;
  return false;
}

function wideEncoding(file: Uint8Array): "utf-16le" | "utf-16be" | undefined {
  if (file.length < 2 || file.length % 2 === 1) return undefined;
  if (file[0] === 0xff && file[1] === 0xfe) return "utf-16le";
  if (file[0] === 0xfe && file[1] === 0xff) return "utf-16be";
  const start = file.subarray(0, 64);
  const asciiAt = (parity: number): boolean =>
    start.length >= 8 &&
    start.every((byte, index) => index % 2 === parity ? byte >= 9 && (byte < 0x7f || index >= 8) : byte === 0);
  return asciiAt(0) ? "utf-16le" : asciiAt(1) ? "utf-16be" : undefined;
}
