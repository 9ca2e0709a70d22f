/** Tokens as firmware prints them on a console. */
import { concat, equal, fromHex, hex } from "../bytes.ts";
import { readCbor } from "../cbor/read.ts";

/** A dump that grows past this is given up as it stands. */
export const MAX_DUMP_BYTES: number = 64 * 1024;

const ESCAPES = new RegExp(`${String.fromCharCode(0x1b)}\\[[\\d;]*[A-Za-z]`, "g");
/** How far into a line its label, time stamp or address may reach. */
const MAX_LABEL = 200;
const lenient = new TextDecoder();

/** A console's output as lines, without its colours. */
export function linesOf(bytes: Uint8Array): string[] {
  return lenient.decode(bytes).replace(ESCAPES, "").split(/[\r\n]+/);
}

/** The bytes on one line of a hex dump, without its label, address and column of characters. */
export function dumpedBytes(line: string): Uint8Array | undefined {
  if (line.length > 8 * MAX_DUMP_BYTES) return undefined;
  const starts = [...line.slice(0, MAX_LABEL).matchAll(/^|[:=\]>]/g)].map((match) => match.index + match[0].length);
  for (const start of starts) {
    const body = line.slice(start).split("|", 1)[0].replace(/\b0x|[,{};]/gi, "").trim();
    const addressed = /^[\da-f]{4,8}\s+((?:[\da-f]{2}(?: {1,2}|$)){1,16})/i.exec(body)?.[1];
    const digits = addressed ?? [body, body.split(/\s\s/, 1)[0]].find(isHexGroups);
    if (digits) return fromHex(digits);
  }
  return undefined;
}

function isHexGroups(text: string): boolean {
  return /^[\da-f\s]+$/i.test(text) && text.split(/\s+/).every((group) => group.length % 2 === 0);
}

/** Finds the end of a CBOR item that arrives in pieces, reading each head once. */
class ItemEnd {
  #at = 0;
  /** How many members each open container still lacks. */
  readonly #open = [1];

  /** `bytes` is all that has come so far. False also where no more bytes could mend the item. */
  isAhead(bytes: Uint8Array): boolean {
    const open = this.#open;
    while (open.length > 0) {
      if (this.#at >= bytes.length) return true;
      const [major, info] = [bytes[this.#at] >> 5, bytes[this.#at] & 31];
      if (info > 27) {
        const ends = major === 7 && open.at(-1) === Infinity;
        if (info < 31 || !(ends || (major >= 2 && major <= 5))) return false;
        this.#at++;
        if (ends) open.pop();
        else open.push(open.pop()! - 1, Infinity);
      } else {
        const body = this.#at + 1 + (info < 24 ? 0 : 1 << (info - 24));
        if (body > bytes.length) return true;
        const argument = info < 24 ? info : bytes.subarray(this.#at + 1, body).reduce((sum, byte) => sum * 256 + byte);
        if (major >= 2 && major <= 5 && argument > MAX_DUMP_BYTES) return false;
        this.#at = body + (major === 2 || major === 3 ? argument : 0);
        open.push(open.pop()! - 1, major === 6 ? 1 : major === 4 || major === 5 ? argument * (major - 3) : 0);
      }
      while (open.at(-1) === 0) open.pop();
    }
    return this.#at > bytes.length;
  }
}

/** Gathers one CBOR item from a console's lines, passing over echoes, prompts and log messages. */
export class DumpReader {
  /** What has come of an item that is not yet whole. */
  partial: Uint8Array = new Uint8Array(0);
  readonly #end = new ItemEnd();

  /** `begins` knows the item's first bytes. `echo` is what was sent, which is never the answer. */
  constructor(private readonly begins: (bytes: Uint8Array) => boolean, private readonly echo?: Uint8Array) {}

  /** The item, once it is complete or past mending. */
  add(line: string): Uint8Array | undefined {
    const bytes = dumpedBytes(line);
    if (!bytes || (this.echo && equal(bytes, this.echo) && this.partial.length === 0)) return undefined;
    if (this.partial.length === 0 && !this.begins(bytes)) return undefined;
    const all = this.partial = concat(this.partial, bytes);
    return this.#end.isAhead(all) && all.length < MAX_DUMP_BYTES ? undefined : all;
  }

  addAll(output: Uint8Array): Uint8Array | undefined {
    for (const line of linesOf(output)) {
      const item = this.add(line);
      if (item) return item;
    }
    return undefined;
  }
}

/** Every item that a console's lines hold. A dump that breaks off counts as far as it goes. */
export function dumpsIn(
  lines: readonly string[],
  begins: (bytes: Uint8Array) => boolean,
  echo?: Uint8Array,
): Uint8Array[] {
  const found: Uint8Array[] = [];
  let reader = new DumpReader(begins, echo);
  for (const line of lines) {
    const item = reader.add(line);
    if (!item) continue;
    found.push(item);
    reader = new DumpReader(begins, echo);
  }
  return reader.partial.length > 0 ? [...found, reader.partial] : found;
}

/** Sixteen bytes a line, after their address. */
export function dump(bytes: Uint8Array): string {
  const rows = hex(bytes).match(/.{1,32}/g) ?? [];
  return rows.map((row, i) => `${(16 * i).toString(16).padStart(8, "0")} ${row.replace(/../g, " $&")}\r\n`).join("");
}

/** A COSE array under any tags, or a bundle. Wrong forms count too, so that they can be reported. */
export function beginsToken(bytes: Uint8Array): boolean {
  return /^(d[0-7]|d8..|d9....)*(8[3-5]|9f|980[3-5])(4.|5[8f])|^d9025a/.test(hex(bytes.subarray(0, 16)));
}

/** The first token that a console's output holds as hex. Any other bytes are left as they are. */
export function tokenIn(bytes: Uint8Array): Uint8Array {
  const binary = beginsToken(bytes) || readCbor(bytes).item?.length === bytes.length;
  return binary ? bytes : new DumpReader(beginsToken).addAll(bytes) ?? bytes;
}
