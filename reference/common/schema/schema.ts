import { encodeCbor } from "../cbor/encode.ts";
import { type Format, type Item, nounFor } from "../cbor/item.ts";
import { type Encoding, judgeReading } from "../cbor/judge.ts";
import { fieldsOf } from "../cbor/print.ts";
import { readCbor } from "../cbor/read.ts";
import type { Reading } from "../cbor/reading.ts";
import { Float, Tagged, type Value } from "../cbor/value.ts";
import type { Annotation } from "../transcript.ts";
import type { Field, Json } from "../verifier.ts";
import { Check, type Checker } from "./check.ts";
import {
  type Constraint,
  patternConstraint,
  rangeConstraint,
  type Size,
  sizeConstraint,
  type Sized,
} from "./constraints.ts";
import { encodeJson, readJson } from "./json.ts";
import type { Change, Output, Part, Shape } from "./shape.ts";
import { secretsOf, toField, toJson, toText, type View } from "./view.ts";

/** The type of the values that a schema decodes and encodes. */
export type Infer<S> = S extends { readonly shape: Shape<infer T> } ? T : never;

/** Bytes, or an item that has been read already. */
export type Input = Uint8Array | Item;

export interface ReadOptions {
  /** What the bytes are; CBOR when absent. An item knows its own format. */
  format?: Format;
  /** Where the input stands in something larger, for the paths of findings. */
  path?: string;
}

/** When a must is broken, the value of a map or array keeps the members that are wholly sound. */
export type Examined<T> = { ok: true; value: T; item: Item } | { ok: false; value?: Partial<T>; item?: Item };

/** A value, and the item that it was read from. */
export interface Received<T> {
  value: T;
  /** Exactly as received, head included: what a hash or a signature covers. Encoding writes these, not `value`. */
  bytes: Uint8Array;
  item: Item;
}

/** An encoding that breaks a rule, made from a valid value. */
export interface Variant<Id extends string> {
  requirement: Id;
  /** The path and the damage, such as "nonce: 7 bytes long". */
  title: string;
  bytes: Uint8Array;
  /** Other rules that the same damage breaks. */
  also: Id[];
}

interface Traits<T> {
  rule?: string;
  constraints?: readonly Constraint<T>[];
  encoding?: Encoding<string>;
  secret?: boolean;
  note?(value: T): string | undefined;
}

/** Values of which at least one has the wrong type for any schema that refuses something. */
const MISFITS: [string, Value][] = [["text", "wrong"], ["an integer", 7], ["a boolean", true], ["an array", []]];

/** A structure with its rules. Schemas are immutable: each refinement gives a new one. See `schemas` for examples. */
export class Schema<T, Id extends string = string> {
  readonly traits: Traits<T>;

  constructor(readonly shape: Shape<T>, { rule, constraints, encoding, secret, note }: Traits<T> = {}) {
    this.traits = { rule, constraints, encoding, secret, note };
  }

  /** Names the rule that a fault here breaks. It holds for everything inside that names none of its own. */
  rule(id: Id): Schema<T, Id> {
    return this.#with({ rule: id });
  }

  /** Limits the bytes of a string (of text, in UTF-8), or the members of a list or dictionary. */
  size<S extends Sized>(this: Schema<S, Id>, size: Size, id?: Id): Schema<S, Id> {
    return this.#constrain(sizeConstraint(size, id) as Constraint<S>);
  }

  /** Limits a number; both ends are included. */
  range<N extends number | bigint>(
    this: Schema<N, Id>,
    min: number | bigint,
    max: number | bigint,
    id?: Id,
  ): Schema<N, Id> {
    return this.#constrain(rangeConstraint(min, max, id) as Constraint<N>);
  }

  /** Requires text to match a pattern, which `expected` puts in words. */
  matches(this: Schema<string, Id>, pattern: RegExp, expected: string, id?: Id): Schema<string, Id> {
    return this.#constrain(patternConstraint(pattern, expected, id));
  }

  /**
   * Adds any other condition, which is tested once all inside the value is sound. `spoil` turns a valid value into one
   * that fails it, for `variants`.
   */
  where(
    id: Id,
    test: (value: T) => boolean,
    message: string | ((value: T) => string),
    spoil?: (value: T) => T,
  ): Schema<T, Id> {
    const say = (value: T): string => typeof message === "string" ? message : message(value);
    return this.#constrain({
      rule: id,
      test,
      report: (value, item, check) => check.fail(id, item, say(value)),
      spoil: (value) => (spoil ? [spoil(value)] : []).map((spoilt) => [say(spoilt), spoilt]),
    });
  }

  /** What is asked of the bytes when this schema decodes them, and of all that they embed. It also orders the output. */
  encoding(encoding: Encoding<Id>): Schema<T, Id> {
    return this.#with({ encoding });
  }

  /** Keeps the value out of everything that is printed. */
  secret(): Schema<T, Id> {
    return this.#with({ secret: true });
  }

  /** Words to print beside the value, such as the name of a code. */
  note(note: (value: T) => string | undefined): Schema<T, Id> {
    return this.#with({ note });
  }

  /**
   * The value, or undefined when a must is broken; every finding goes to `rules`. Where a waiver lets through a member
   * that is missing or of the wrong type, the value lacks that member.
   */
  decode(input: Input, rules: Checker<Id>, options?: ReadOptions): T | undefined {
    const examined = this.examine(input, rules, options);
    return examined.ok ? examined.value : undefined;
  }

  /** As `decode`, for a verifier that goes on with whatever is sound. */
  examine(input: Input, rules: Checker<Id>, options?: ReadOptions): Examined<T> {
    const check = new Check(rules, this.traits.encoding ?? {}, options?.path);
    const item = input instanceof Uint8Array
      ? judgeReading(this.#read(input, options?.format), check, check.encoding, check.root)
      : input;
    const value = item && this.read(item, check, this.#rootRule);
    return item && value !== undefined && check.failures === 0 ? { ok: true, value, item } : { ok: false, value, item };
  }

  /** The value where no rule of any level is broken, with nothing reported: for detection, and for one's own bytes. */
  parse(input: Input, format?: Format): T | undefined {
    return (this.traits.rule ? this as Schema<T> : this.#with({ rule: "parse" })).decode(input, Check.trial().rules, {
      format,
    });
  }

  /** Constraints are not checked here, so that a test can send what breaks them. */
  encode(value: T, format: Format = "cbor"): Uint8Array {
    const output = this.#output(format);
    return serialize(this.write(value, output), output);
  }

  /** The value as data for `encodeCbor`, to be altered or put inside something else first. */
  toValue(value: T, format: Format = "cbor"): Value {
    return this.write(value, this.#output(format));
  }

  /** Encodes a value for a `received` member, so that its bytes can be hashed or signed before the whole is written. */
  prepare(value: T, format: Format = "cbor"): Received<T> {
    const bytes = this.encode(value, format);
    return { value, bytes, item: this.#read(bytes, format).item! };
  }

  /** For `inspect`: named fields, as far as the input follows the schema, and plain CBOR where it does not. */
  fields(input: Input, name: string, format?: Format): Field[] {
    return fieldsOf(this.#read(input, format), (item) => toField(this.view(item, 0), name));
  }

  /** For `decoded`: the same as JSON, with byte strings in hex and secrets masked. */
  json(input: Input, format?: Format): Json {
    const { item, partial = item } = this.#read(input, format);
    return partial ? toJson(this.view(partial, 0)) : null;
  }

  /** For transcripts: one line, and the spans of the secrets. What cannot be read is all secret if any of it may be. */
  annotate(input: Input, format?: Format): Annotation {
    const { item, partial = item, error, flaws } = this.#read(input, format);
    const view = partial && this.view(partial, 0);
    const text = [view && toText(view), error && `(${error.message})`].filter(Boolean).join(" ");
    const unread = error || flaws.some(({ kind }) => kind === "trailing");
    if (unread && this.hasSecrets) return { text, secrets: [{ offset: 0, length: input.length }] };
    return { text, secrets: view ? secretsOf(view) : [] };
  }

  /**
   * From a valid value, encodings that each break one of the schema's rules: a member left out, a wrong type, a size or
   * number just past its limit. Each is confirmed to break its rule. The more optional members the value has, the more
   * rules are reached.
   */
  variants(value: T, format: Format = "cbor"): Variant<Id>[] {
    const output = this.#output(format);
    const brokenBy = (bytes: Uint8Array): Set<string> => {
      const seen = new Set<string>();
      this.examine(bytes, Check.trial(seen).rules, { format });
      return seen;
    };
    const before = brokenBy(this.encode(value, format));
    return [...this.changes(value, output, this.#rootRule)].flatMap(({ rule, path, what, value }) => {
      const bytes = serialize(value, output);
      const broken = brokenBy(bytes).difference(before);
      if (!broken.delete(rule)) return [];
      const title = path ? `${path.replace(/^\./, "")}: ${what}` : what;
      return [{ requirement: rule as Id, title, bytes, also: [...broken] as Id[] }];
    });
  }

  /** Every rule that the schema names, apart from those of its encoding. */
  get requirements(): Id[] {
    const ids = [...this.#reachable()].flatMap(({ shape, traits }) => [
      traits.rule,
      ...traits.constraints?.map(({ rule }) => rule) ?? [],
      ...shape.rules ?? [],
    ]);
    return [...new Set(ids)].filter((id) => id !== undefined) as Id[];
  }

  // What follows is how schemas work on one another.

  get hasSecrets(): boolean {
    return this.#reachable().values().some(({ traits }) => traits.secret);
  }

  read(item: Item, check: Check, inherited: string): T | undefined {
    const { shape, traits: { rule: own, constraints, secret } } = this;
    const rule = own ?? inherited;
    if (!shape.fits(item)) return check.expected(rule, item, shape.expects(item.format), nounFor(item));
    if (own !== undefined) check.rules.broken(own, false);
    if (secret) check.secrecy++;
    const failures = check.failures;
    const value = shape.read(item, check, rule);
    if (constraints && value !== undefined && check.failures === failures) {
      for (const constraint of constraints) {
        if (!constraint.test(value)) constraint.report(value, item, check, constraint.rule ?? rule);
        else if (constraint.rule !== undefined) check.rules.broken(constraint.rule, false);
      }
    }
    if (secret) check.secrecy--;
    return value;
  }

  write(value: T, output: Output): Value {
    return this.shape.write(value, output);
  }

  view(item: Item, embedding: number): View {
    const { shape, traits } = this;
    if (traits.secret) return { item, secret: true };
    if (!shape.fits(item)) return { item, secret: this.hasSecrets };
    const view = shape.view?.(item, embedding) ?? { item };
    const value = traits.note && this.parse(item);
    return value === undefined ? view : { ...view, note: traits.note?.(value) };
  }

  /** Without a value, as for an optional member that is absent, only the wrong types. */
  *changes(value: T | undefined, output: Output, inherited: string): Generator<Change> {
    const rule = this.traits.rule ?? inherited;
    const fits = (candidate: Value): boolean =>
      this.shape.fits(this.#read(serialize(candidate, output), output.format).item!);
    const misfit = MISFITS.find(([, candidate]) => !fits(candidate));
    if (misfit) yield { rule, path: "", what: `${misfit[0]} in its place`, value: misfit[1] };
    if (value === undefined) return;

    const written = this.write(value, output);
    // These are the confusions that lenient decoders let through.
    if (typeof written === "number" && !fits(new Float(written))) {
      yield { rule, path: "", what: "a float of the same value", value: new Float(written) };
    }
    if (written instanceof Tagged) yield { rule, path: "", what: "no tag", value: written.value };
    for (const constraint of this.traits.constraints ?? []) {
      for (const [what, spoilt] of constraint.spoil(value)) {
        yield { rule: constraint.rule ?? rule, path: "", what, value: this.write(spoilt, output) };
      }
    }
    yield* this.shape.changes?.(value, output, rule) ?? [];
  }

  get #rootRule(): string {
    if (this.traits.rule === undefined) {
      throw new Error("A schema that is used on its own needs a rule: add .rule(id).");
    }
    return this.traits.rule;
  }

  #with(traits: Traits<T>): Schema<T, Id> {
    return new Schema(this.shape, { ...this.traits, ...traits });
  }

  #constrain(constraint: Constraint<T>): Schema<T, Id> {
    return this.#with({ constraints: [...this.traits.constraints ?? [], constraint] });
  }

  #read(input: Input, format: Format = "cbor"): Reading {
    if (!(input instanceof Uint8Array)) return { item: input, flaws: [] };
    return (format === "cbor" ? readCbor : readJson)(input, this.traits.encoding?.limits);
  }

  #output(format: Format): Output {
    const { sorted, order } = this.traits.encoding ?? {};
    return { format, order: order ?? (sorted ? "bytewise" : undefined) };
  }

  #reachable(): Set<Part> {
    const all = new Set<Part>([this]);
    for (const schema of all) for (const part of schema.shape.parts?.() ?? []) all.add(part);
    return all;
  }
}

export function serialize(value: Value, { format, order }: Output): Uint8Array {
  return format === "cbor" ? encodeCbor(value, order) : encodeJson(value);
}
