import type { Framer } from "../../../transports/framed.ts";
import { concatAll, fromUtf8, view } from "../bytes.ts";
import { type Entry, type Item, Node } from "./item.ts";
import { Cursor, DEFAULT_LIMITS, type Limits, type Reading } from "./reading.ts";

const BREAK = 0xff;
const lenientDecoder = new TextDecoder("utf-8", { ignoreBOM: true });

/**
 * Reads one data item (RFC 8949) and says all that is irregular about it. It never throws. Byte strings in the result
 * are views of `bytes`.
 *
 * ```ts
 * import { equal } from "node:assert/strict";
 * const { item, flaws } = readCbor(Uint8Array.of(0x18, 0x01));
 * equal(item?.value, 1);
 * equal(flaws[0].kind, "not-shortest");
 * ```
 */
export function readCbor(bytes: Uint8Array, limits?: Partial<Limits>): Reading {
  return new Reader(bytes, 0, bytes.length, complete(limits)).whole();
}

/** Reads the item that a byte string holds. Offsets go on counting in the outer bytes, unless the string is chunked. */
export function readEmbedded(holder: Item<"bytes">, limits?: Partial<Limits>): Reading {
  if (holder.indefinite) return readCbor(holder.value, limits);
  const { source, offset, head, length } = holder;
  return new Reader(source, offset + head, offset + length, complete(limits)).whole();
}

/** Reads items that follow one another (RFC 8742), until the end or the first error. Limits hold for each item. */
export function* readSequence(bytes: Uint8Array, limits?: Partial<Limits>): Generator<Reading> {
  const all = complete(limits);
  for (let at = 0; at < bytes.length;) {
    const reader = new Reader(bytes, at, Math.min(bytes.length, at + all.bytes), all);
    const item = reader.item(0);
    const { error, flaws } = reader;
    if (error) return yield { error, partial: item, flaws };
    yield { item, flaws };
    at = reader.at;
  }
}

/** Frames a stream on which each message is one item. Bytes that no more input could mend go up as one message. */
export function cborFramer(limits?: Partial<Limits>): Framer {
  const all = complete(limits);
  return (buffered) => {
    const reader = new Reader(buffered, 0, Math.min(buffered.length, all.bytes), all);
    reader.item(0);
    if (!reader.error) return reader.at;
    return reader.error.kind === "truncated" && buffered.length < all.bytes ? 0 : buffered.length;
  };
}

function complete(limits: Partial<Limits> | undefined): Limits {
  return limits ? { ...DEFAULT_LIMITS, ...limits } : DEFAULT_LIMITS;
}

class Reader extends Cursor {
  whole(): Reading {
    return this.finish(this.error ? undefined : this.item(0));
  }

  /** After an error, a container is returned with the members that it had so far. */
  item(depth: number): Item | undefined {
    const { source } = this;
    const start = this.at;
    if (start >= this.end) return this.stop("truncated", start, "The input ends where an item should begin.");
    if (--this.budget < 0) return this.tooMany(start);
    const major = source[start] >> 5;
    const info = source[start] & 31;
    if (info > 27) return info === 31 ? this.#indefinite(major, depth) : this.#reserved(info);

    const head = info < 24 ? 1 : 1 + (1 << (info - 24));
    const body = this.at = start + head;
    if (body > this.end) return this.stop("truncated", start, "The input ends inside the head of an item.");
    if (major === 7) return this.#simple(start, info);
    const argument = info < 24 ? info : this.#argument(start, head);

    switch (major) {
      case 0:
        return new Node("int", argument, source, start, body, head);
      case 1: {
        const small = typeof argument === "number" && argument < Number.MAX_SAFE_INTEGER;
        return new Node("int", small ? -1 - argument : -1n - BigInt(argument), source, start, body, head);
      }
      case 2:
      case 3: {
        if (typeof argument !== "number" || argument > this.end - body) return this.#overrun(start, argument, "bytes");
        const end = this.at = body + argument;
        return major === 2
          ? new Node("bytes", source.subarray(body, end), source, start, end, head)
          : new Node("text", this.#text(start, body, end), source, start, end, head);
      }
      case 6: {
        if (depth >= this.limits.depth) return this.tooDeep(start);
        const content = this.item(depth + 1);
        return content && new Node("tag", content, source, start, this.at, head, argument);
      }
      default: {
        const members = Number(argument) * (major - 3);
        if (members > this.budget) return this.tooMany(start);
        if (members > this.end - body) return this.#overrun(start, argument, major === 4 ? "members" : "entries");
        return major === 4 ? this.#array(start, members, depth) : this.#map(start, members / 2, depth);
      }
    }
  }

  #argument(start: number, head: number): number | bigint {
    const { source } = this;
    let value = 0;
    for (let i = 1; i < head; i++) value = value * 256 + source[start + i];
    if (value < (head === 2 ? 24 : head === 3 ? 0x100 : head === 5 ? 0x10000 : 0x100000000)) {
      this.flaw("not-shortest", start, head);
    }
    return value > Number.MAX_SAFE_INTEGER ? view(source).getBigUint64(start + 1) : value;
  }

  #text(start: number, from: number, to: number): string {
    const { source } = this;
    // A call into the decoder costs more than copying a short ASCII string, and most protocol text is that.
    if (to - from <= 64) {
      const codes = new Array<number>(to - from);
      let all = 0;
      for (let i = from; i < to; i++) all |= codes[i - from] = source[i];
      if (all < 0x80) return String.fromCharCode.apply(null, codes);
    }
    const bytes = source.subarray(from, to);
    const text = fromUtf8(bytes);
    if (text === undefined) this.flaw("utf8", start, to - start);
    return text ?? lenientDecoder.decode(bytes);
  }

  /** A count below zero stands for an indefinite length. */
  #array(start: number, count: number, depth: number): Item | undefined {
    if (depth >= this.limits.depth) return this.tooDeep(start);
    const head = this.at - start;
    const members: Item[] = [];
    while (!this.error && (count < 0 ? !this.#takeBreak() : members.length < count)) {
      const member = this.item(depth + 1);
      if (member) members.push(member);
    }
    return new Node("array", members, this.source, start, Math.min(this.at, this.end), head);
  }

  #map(start: number, count: number, depth: number): Item | undefined {
    if (depth >= this.limits.depth) return this.tooDeep(start);
    const head = this.at - start;
    const entries: Entry[] = [];
    while (!this.error && (count < 0 ? !this.#takeBreak() : entries.length < count)) {
      const key = this.item(depth + 1);
      const value = this.error ? undefined : this.item(depth + 1);
      if (key && value) entries.push({ key, value });
    }
    if (entries.length > 1) this.findDuplicates(entries);
    return new Node("map", entries, this.source, start, Math.min(this.at, this.end), head);
  }

  #indefinite(major: number, depth: number): Item | undefined {
    const start = this.at++;
    if (major === 7) return this.stop("malformed", start, "A break stands where an item is needed.");
    if (major < 2 || major === 6) {
      return this.stop("malformed", start, `Major type ${major} cannot have an indefinite length.`);
    }
    this.flaw("indefinite", start, 1);
    if (major >= 4) return major === 4 ? this.#array(start, -1, depth) : this.#map(start, -1, depth);

    const chunks: Item[] = [];
    while (!this.#takeBreak()) {
      const initial = this.source[this.at];
      if (this.at < this.end && (initial >> 5 !== major || (initial & 31) === 31)) {
        return this.stop("malformed", this.at, "A chunk is not a definite string of the same type as the whole.");
      }
      const chunk = this.item(depth);
      if (!chunk) return undefined;
      chunks.push(chunk);
    }
    return major === 2
      ? new Node("bytes", concatAll(chunks.map(({ value }) => value as Uint8Array)), this.source, start, this.at, 1)
      : new Node("text", chunks.map(({ value }) => value).join(""), this.source, start, this.at, 1);
  }

  #takeBreak(): boolean {
    if (this.at >= this.end || this.source[this.at] !== BREAK) return false;
    this.at++;
    return true;
  }

  #simple(start: number, info: number): Item | undefined {
    const { source, at } = this;
    if (info === 20 || info === 21) return new Node("bool", info === 21, source, start, at, 1);
    if (info === 22) return new Node("null", null, source, start, at, 1);
    if (info === 23) return new Node("undefined", undefined, source, start, at, 1);
    if (info < 20) return new Node("simple", info, source, start, at, 1);
    if (info === 24) {
      if (source[start + 1] < 32) return this.stop("malformed", start, "A simple value below 32 takes only one byte.");
      return new Node("simple", source[start + 1], source, start, at, 2);
    }
    const data = view(source.subarray(start + 1, at));
    const value = info === 25 ? data.getFloat16(0) : info === 26 ? data.getFloat32(0) : data.getFloat64(0);
    if (info > 25 && fitsNarrower(value, data)) this.flaw("not-shortest", start, at - start);
    return new Node("float", value, source, start, at, at - start);
  }

  #reserved(info: number): undefined {
    return this.stop("malformed", this.at, `Additional information ${info} is reserved.`);
  }

  #overrun(start: number, declared: number | bigint, unit: string): undefined {
    return declared > this.limits.bytes
      ? this.stop("limit", start, `An item declares ${declared} ${unit}; the limit is ${this.limits.bytes}.`)
      : this.stop(
        "truncated",
        start,
        `An item declares ${declared} ${unit}, but only ${this.end - this.at} bytes follow.`,
      );
  }
}

/** RFC 8949, 4.1: a NaN fits a narrower form when the bits of its payload that would be cut off are zero. */
function fitsNarrower(value: number, data: DataView): boolean {
  const single = data.byteLength === 4;
  if (Number.isNaN(value)) return (single ? data.getUint32(0) & 0x1fff : data.getUint32(4) & 0x1fffffff) === 0;
  return (single ? Math.f16round(value) : Math.fround(value)) === value;
}
