import { fromUtf8, utf8 } from "../bytes.ts";
import { type Entry, type Item, Node } from "../cbor/item.ts";
import { Cursor, DEFAULT_LIMITS, type Limits, type Reading } from "../cbor/reading.ts";
import { Float, isItem, Raw, Tagged, type Value, valueOf } from "../cbor/value.ts";

const lenientDecoder = new TextDecoder("utf-8", { ignoreBOM: true });
const NUMBER = /^-?(?:0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?$/;
const WORDS = [["true", "bool", true], ["false", "bool", false], ["null", "null", null]] as const;

/** Integers of more digits than this are read as floats, since converting them exactly takes quadratic time. */
const MAX_EXACT_DIGITS = 40;

/**
 * Reads strict JSON (RFC 8259) into the items that CBOR has, with byte offsets and repeated names kept. A number with
 * a fraction or an exponent is a float. It never throws.
 */
export function readJson(input: Uint8Array | string, limits?: Partial<Limits>): Reading {
  const bytes = typeof input === "string" ? utf8(input) : input;
  return new Reader(bytes, 0, bytes.length, { ...DEFAULT_LIMITS, ...limits }).whole();
}

/** A value as compact JSON. Byte strings become base64url, tags are dropped, and `Raw` is spliced in as text. */
export function encodeJson(value: Value): Uint8Array {
  return utf8(jsonText(value));
}

function jsonText(value: Value): string {
  if (value instanceof Raw) return lenientDecoder.decode(value.bytes);
  if (isItem(value)) return value.format === "json" ? lenientDecoder.decode(value.encoded) : jsonText(valueOf(value));
  if (value instanceof Tagged) return jsonText(value.value);
  if (value instanceof Float) return JSON.stringify(value.value).replace(/^-?\d+$/, "$&.0");
  if (value instanceof Uint8Array) return `"${value.toBase64({ alphabet: "base64url", omitPadding: true })}"`;
  if (value instanceof Map) {
    return `{${[...value].map(([key, member]) => `${JSON.stringify(String(key))}:${jsonText(member)}`)}}`;
  }
  if (Array.isArray(value)) return `[${value.map(jsonText)}]`;
  return typeof value === "bigint" ? String(value) : JSON.stringify(value ?? null);
}

class Reader extends Cursor {
  whole(): Reading {
    const item = this.error ? undefined : this.#item(0);
    this.#peek();
    return this.finish(item);
  }

  /** The next character that is not white space, or "" at the end. */
  #peek(): string {
    for (; this.at < this.end; this.at++) {
      const byte = this.source[this.at];
      if (byte !== 0x20 && byte !== 0x0a && byte !== 0x0d && byte !== 0x09) return String.fromCharCode(byte);
    }
    return "";
  }

  #take(character: string): boolean {
    if (this.#peek() !== character) return false;
    this.at++;
    return true;
  }

  #lacks(what: string): undefined {
    return this.at >= this.end
      ? this.stop("truncated", this.at, `The JSON ends where ${what} is needed.`)
      : this.stop("malformed", this.at, `The JSON needs ${what} here.`);
  }

  #item(depth: number): Item | undefined {
    const first = this.#peek();
    const { source, at: start } = this;
    if (--this.budget < 0) return this.tooMany(start);
    if (first === '"') return this.#string();
    if (first === "[" || first === "{") {
      if (depth >= this.limits.depth) return this.tooDeep(start);
      return first === "[" ? this.#array(depth) : this.#object(depth);
    }
    let end = start;
    while (end < this.end && /[\w.+-]/.test(String.fromCharCode(source[end]))) end++;
    const token = lenientDecoder.decode(source.subarray(start, end));
    const word = WORDS.find(([spelling]) => spelling === token);
    const number = NUMBER.exec(token);
    if (!word && !number) return this.#lacks("a value");
    this.at = end;
    if (word) return new Node(word[1], word[2], source, start, end, 0) as Item;
    const value = Number(token);
    if (number![1] || number![2] || token.length > MAX_EXACT_DIGITS) {
      return new Node("float", value, source, start, end, 0);
    }
    return new Node("int", Number.isSafeInteger(value) ? value + 0 : BigInt(token), source, start, end, 0);
  }

  #string(): Item | undefined {
    const { source, at: start } = this;
    let end = start + 1;
    while (end < this.end && source[end] !== 0x22) end += source[end] === 0x5c ? 2 : 1;
    if (end >= this.end) return this.stop("truncated", start, "The JSON ends inside a string.");
    const bytes = source.subarray(start, this.at = end + 1);
    const literal = fromUtf8(bytes);
    let text: string;
    try {
      text = JSON.parse(literal ?? lenientDecoder.decode(bytes));
    } catch {
      return this.stop("malformed", start, "A string holds a control character or an escape that JSON lacks.");
    }
    if (literal === undefined || !text.isWellFormed()) this.flaw("utf8", start, bytes.length);
    return new Node("text", text, source, start, this.at, 0);
  }

  #members(close: string, member: () => void): void {
    this.at++;
    if (this.#take(close)) return;
    do member(); while (!this.error && this.#take(","));
    if (!this.error && !this.#take(close)) this.#lacks(`a comma or ${close}`);
  }

  #array(depth: number): Item {
    const start = this.at;
    const members: Item[] = [];
    this.#members("]", () => {
      const member = this.#item(depth + 1);
      if (member) members.push(member);
    });
    return new Node("array", members, this.source, start, this.at, 0);
  }

  #object(depth: number): Item {
    const start = this.at;
    const entries: Entry[] = [];
    this.#members("}", () => {
      const key = this.#peek() === '"' ? this.#item(depth + 1) : this.#lacks("a name in quotes");
      const value = key && (this.#take(":") ? this.#item(depth + 1) : this.#lacks("a colon"));
      if (key && value) entries.push({ key, value });
    });
    this.findDuplicates(entries);
    return new Node("map", entries, this.source, start, this.at, 0);
  }
}
