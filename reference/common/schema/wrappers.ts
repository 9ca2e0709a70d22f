import { fromUtf8 } from "../bytes.ts";
import type { Format, Item } from "../cbor/item.ts";
import { judgeReading } from "../cbor/judge.ts";
import { readCbor, readEmbedded } from "../cbor/read.ts";
import type { Limits, Reading } from "../cbor/reading.ts";
import { Raw, Tagged, type Value } from "../cbor/value.ts";
import { Check } from "./check.ts";
import { readJson } from "./json.ts";
import * as scalars from "./scalars.ts";
import { type Received, type Schema, serialize } from "./schema.ts";
import { alternatives, type Change, isRecord, lift, type Output, type Part, type Shape } from "./shape.ts";
import type { View } from "./view.ts";

/** Strings opened inside one another. The reader's own limit on depth starts afresh in each. */
const MAX_EMBEDDING = 16;

/** A shape that does all that a schema does, for others to override in part. */
export function delegate<T>(target: () => Schema<T>): Shape<T> {
  return {
    expects: (format) => target().shape.expects(format),
    fits: (item) => target().shape.fits(item),
    read: (item, check, rule) => target().read(item, check, rule),
    holds: (value) => target().shape.holds(value),
    write: (value, output) => target().write(value, output),
    view: (item, embedding) => target().view(item, embedding),
    changes: (value, output, rule) => inside(target(), value, output, rule),
    parts: () => [target()],
  };
}

/** A schema's changes without its wrong type, where the schema around it has given one for the same rule. */
function inside<T>(schema: Schema<T>, value: T, output: Output, rule: string): Change[] {
  const repeats = (change: Change): boolean =>
    change.path === "" && change.rule === rule && /in its place$|same value$|^no tag$/.test(change.what);
  return [...schema.changes(value, output, rule)].filter((change) => !repeats(change));
}

/** JSON has no tags, so there the content stands alone. */
export function tag<T>(number: number, schema: Schema<T>, optional: boolean): Shape<T> {
  const tagged = (item: Item): item is Item<"tag"> => item.type === "tag" && item.tag === number;
  const wrap = (value: Value, { format }: Output): Value => format === "cbor" ? new Tagged(number, value) : value;
  return {
    ...delegate(() => schema),
    expects: (format) => format === "cbor" ? `tag ${number}` : schema.shape.expects(format),
    fits: (item) => tagged(item) || ((optional || item.format === "json") && schema.shape.fits(item)),
    read: (item, check, rule) => schema.read(tagged(item) ? item.value : item, check, rule),
    write: (value, output) => wrap(schema.write(value, output), output),
    view: (item, embedding) =>
      tagged(item) ? { item, content: schema.view(item.value, embedding) } : schema.view(item, embedding),
    *changes(value, output, rule): Generator<Change> {
      yield { rule, path: "", what: "another tag", value: new Tagged(number + 1, schema.write(value, output)) };
      yield* lift(schema.changes(value, output, rule), "", (content) => wrap(content, output));
    },
  };
}

/** Items whose content has been read on trial, so that every later look meets the same items and their choices. */
const opened = new WeakMap<Item, Reading>();

/** A byte string (base64url in JSON), or with `inText` a text string, that holds an encoded item. */
export function embedded<T>(schema: Schema<T>, format: Format, inText: boolean): Shape<T> {
  const holder = inText ? scalars.text : scalars.bytes("base64url");
  const inner = (output: Output): Output => ({ format, order: schema.traits.encoding?.order ?? output.order });
  const wrap = (bytes: Uint8Array, output: Output): Value =>
    inText ? fromUtf8(bytes) : (holder as Shape<Uint8Array>).write(bytes, output);

  function open(item: Item, content: Uint8Array | string, limits?: Partial<Limits>): Reading {
    if (format === "json") return readJson(content, limits);
    return item.type === "bytes" ? readEmbedded(item, limits) : readCbor(content as Uint8Array, limits);
  }

  return {
    ...delegate(() => schema),
    expects: holder.expects,
    fits: holder.fits,
    read(item, check, rule): T | undefined {
      const content = holder.read(item, check, rule);
      if (content === undefined) return undefined;
      if (check.embedding >= MAX_EMBEDDING) {
        return check.fail(rule, item, `Strings are wrapped in one another deeper than the limit of ${MAX_EMBEDDING}.`);
      }
      const outer = check.encoding;
      const encoding = check.encoding = schema.traits.encoding ?? outer;
      const reading = (check.onTrial && opened.get(item)) || open(item, content, encoding.limits);
      if (check.onTrial) opened.set(item, reading);
      // Content that is no valid item breaks the rule that called for one, unless the encoding names another.
      const root = judgeReading(reading, check, encoding.valid ? encoding : { ...encoding, valid: rule }, check.path);
      check.embedding++;
      const value = root && schema.read(root, check, rule);
      check.embedding--;
      check.encoding = outer;
      return value;
    },
    write: (value, output) => wrap(serialize(schema.write(value, inner(output)), inner(output)), output),
    view(item, embedding): View {
      const content = holder.read(item, Check.trial(), "");
      const reading = content === undefined || embedding >= MAX_EMBEDDING ? undefined : open(item, content);
      if (!reading?.item || reading.flaws.some(({ kind }) => kind === "trailing")) {
        return { item, secret: schema.hasSecrets };
      }
      return { item, content: schema.view(reading.item, embedding + 1) };
    },
    *changes(value, output, rule): Generator<Change> {
      const changes = schema.changes(value, inner(output), rule);
      yield* lift(changes, "", (content) => wrap(serialize(content, inner(output)), output));
    },
  };
}

export function received<T>(schema: Schema<T>): Shape<Received<T>> {
  return {
    ...delegate(() => schema),
    read(item, check, rule): Received<T> | undefined {
      const value = schema.read(item, check, rule);
      return value === undefined ? undefined : { value, bytes: item.encoded, item };
    },
    holds: (value) => isRecord(value) && value.bytes instanceof Uint8Array && schema.shape.holds(value.value),
    write: ({ bytes }) => new Raw(bytes),
    changes: ({ value }, output, rule) => inside(schema, value, output, rule),
  };
}

export function convert<T, U>(schema: Schema<T>, decode: (value: T) => U, encode: (value: U) => T): Shape<U> {
  return {
    ...delegate(() => schema),
    read(item, check, rule): U | undefined {
      const failures = check.failures;
      const value = schema.read(item, check, rule);
      return value === undefined || check.failures > failures ? undefined : decode(value);
    },
    holds(value): boolean {
      // `encode` is written for values of its own type, and this one may belong to another alternative.
      try {
        return schema.shape.holds(encode(value as U));
      } catch {
        return false;
      }
    },
    write: (value, output) => schema.write(encode(value), output),
    changes: (value, output, rule) => inside(schema, encode(value), output, rule),
  };
}

export function byFormat<T>(schemas: Record<Format, Schema<T>>): Shape<T> {
  return {
    expects: (format) => schemas[format].shape.expects(format),
    fits: (item) => schemas[item.format].shape.fits(item),
    read: (item, check, rule) => schemas[item.format].read(item, check, rule),
    holds: (value) => schemas.cbor.shape.holds(value) || schemas.json.shape.holds(value),
    write: (value, output) => schemas[output.format].write(value, output),
    view: (item, embedding) => schemas[item.format].view(item, embedding),
    changes: (value, output, rule) => inside(schemas[output.format], value, output, rule),
    parts: () => Object.values(schemas),
  };
}

export function choice(options: readonly Part[]): Shape<unknown> {
  // Remembered, since trying alternatives inside alternatives would otherwise take exponential time.
  const chosen = new WeakMap<Item, Part>();

  /** Of the alternatives of the right type, the first that is sound, or else the nearest miss. */
  function forItem(item: Item, embedding: number): Part {
    const fitting = options.filter(({ shape }) => shape.fits(item));
    if (fitting.length === 1) return fitting[0];
    let best = chosen.get(item);
    if (best) return best;
    let least = Infinity;
    for (const option of fitting) {
      const trial = Check.trial();
      trial.embedding = embedding;
      option.read(item, trial, "");
      const distance = trial.mismatches * 1e6 + trial.failures;
      if (distance < least) [best, least] = [option, distance];
      if (least === 0) break;
    }
    chosen.set(item, best!);
    return best!;
  }

  function forValue(value: unknown): Part {
    const option = options.find(({ shape }) => shape.holds(value));
    if (!option) throw new TypeError("The value is none of the choice's alternatives.");
    return option;
  }

  return {
    expects: (format) => alternatives(options.map(({ shape }) => shape.expects(format))),
    fits: (item) => options.some(({ shape }) => shape.fits(item)),
    read: (item, check, rule) => forItem(item, check.embedding).read(item, check, rule),
    holds: (value) => options.some(({ shape }) => shape.holds(value)),
    write: (value, output) => forValue(value).write(value, output),
    view: (item, embedding) => forItem(item, embedding).view(item, embedding),
    changes: (value, output, rule) => inside(forValue(value), value, output, rule),
    parts: () => options,
  };
}
