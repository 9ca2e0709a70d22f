import type { Catalogue } from "../catalogue.ts";
import type { Format, Item, Label } from "../cbor/item.ts";
import type { Value } from "../cbor/value.ts";
import * as arrays from "./arrays.ts";
import * as maps from "./maps.ts";
import type { Member, MemberOptions, Members } from "./maps.ts";
import * as scalars from "./scalars.ts";
import { type Infer, type Received, Schema } from "./schema.ts";
import { isRecord, type Part, type Shape } from "./shape.ts";
import * as wrappers from "./wrappers.ts";

type Flat<T> = { [K in keyof T]: T[K] };
type Parts<Id extends string> = Record<string, Part<Id>>;
type MapValue<M extends Members> = Flat<
  & { [K in keyof M as M[K]["required"] extends true ? K : never]: Infer<M[K]["schema"]> }
  & { [K in keyof M as M[K]["required"] extends true ? never : K]?: Infer<M[K]["schema"]> }
>;
type ArrayValue<R, O> = Flat<{ [K in keyof R]: Infer<R[K]> } & { [K in keyof O]?: Infer<O[K]> }>;
type UnionValue<P> = { [K in keyof P]: { kind: K; value: Infer<P[K]> } }[keyof P];

/**
 * The builder of schemas whose rules come from one catalogue. An id that it lacks is a type error.
 *
 * A fault is reported under the nearest rule: the constraint's, the schema's, or that of the schema around it. Faults
 * of the encoding go under CBOR's own ids, so combine `cborRequirements` into the catalogue, or name your own with
 * `.encoding({ valid })`.
 *
 * ```ts
 * import { deepEqual, equal } from "node:assert/strict";
 * import { catalogue, combine, must } from "../catalogue.ts";
 * import { cborRequirements } from "../cbor/mod.ts";
 * import { Rules } from "../rules.ts";
 * import type { Infer } from "./mod.ts";
 *
 * const requirements = combine(
 *   cborRequirements,
 *   catalogue("demo", {
 *     "1/hello": must(["device"], "A greeting is a map with a nonce and a mode."),
 *     "2/nonce": must(["device"], "The nonce has 2 to 64 bytes."),
 *   }),
 * );
 * const s = schemas(requirements);
 *
 * const Hello = s.map({
 *   nonce: s.required(10, s.bytes().size({ min: 2, max: 64 }).rule("demo/2/nonce")),
 *   mode: s.required(2, s.enumeration({ normal: 0, debug: 1 })),
 *   version: s.optional(3, s.array({ name: s.text() }, { scheme: s.int() })),
 *   key: s.optional(4, s.bytes().secret()),
 * }).rule("demo/1/hello");
 *
 * const hello: Infer<typeof Hello> = { nonce: Uint8Array.of(1, 2), mode: "debug", key: Uint8Array.of(9) };
 * const bytes = Hello.encode(hello);
 * deepEqual(Hello.decode(bytes, new Rules(requirements)), hello);
 * equal(Hello.annotate(bytes).text, "{nonce: h'0102', mode: debug, key: (secret)}");
 * equal(new TextDecoder().decode(Hello.encode(hello, "json")), '{"nonce":"AQI","mode":"debug","key":"CQ"}');
 *
 * for (const variant of Hello.variants(hello)) {
 *   const rules = new Rules(requirements);
 *   equal(Hello.decode(variant.bytes, rules), undefined);
 *   equal(rules.findings[0].requirement, variant.requirement);
 * }
 * ```
 */
export function schemas<Id extends string>(_catalogue?: Catalogue<Id>): Builder<Id> {
  return new Builder();
}

export class Builder<Id extends string> {
  /** An integer below 2^53 in size. Where all 64 bits are legal, use `int64`. */
  int(): Schema<number, Id> {
    return new Schema(scalars.integer(true, false));
  }

  uint(): Schema<number, Id> {
    return new Schema(scalars.integer(false, false));
  }

  /** Any integer: a number where that is exact, and otherwise a big integer. */
  int64(): Schema<number | bigint, Id> {
    return new Schema(scalars.integer(true, true));
  }

  uint64(): Schema<number | bigint, Id> {
    return new Schema(scalars.integer(false, true));
  }

  /** An integer or a float. */
  number(): Schema<number, Id> {
    return new Schema(scalars.number);
  }

  float(): Schema<number, Id> {
    return new Schema(scalars.float);
  }

  bool(): Schema<boolean, Id> {
    return new Schema(scalars.bool);
  }

  text(): Schema<string, Id> {
    return new Schema(scalars.text);
  }

  /** A byte string, which JSON carries as text of the given kind. */
  bytes(json: scalars.JsonBytes = "base64url"): Schema<Uint8Array, Id> {
    return new Schema(scalars.bytes(json));
  }

  /** Exactly one of these values. */
  literal<const T extends scalars.Literal>(...values: T[]): Schema<T, Id> {
    return new Schema(scalars.literal(values));
  }

  /** Codes that decode to their names. JSON has the names, unless `numeric`. With `open`, other codes pass as they are. */
  enumeration<Name extends string, Open extends boolean = false>(
    codes: Record<Name, Label>,
    options: { numeric?: boolean; open?: Open } = {},
  ): Schema<Open extends true ? Name | Label : Name, Id> {
    return this.#of(scalars.enumeration(codes, options.numeric ?? false, options.open ?? false));
  }

  /** An integer or text, as the keys of maps are. */
  label(): Schema<Label, Id> {
    return this.choice(this.int64(), this.text());
  }

  /** Anything, as the item that was received. `itemOf` makes one to encode. */
  item(): Schema<Item, Id> {
    return new Schema(scalars.anyItem);
  }

  /** Anything, as plain data. */
  any(): Schema<Value, Id> {
    return new Schema(scalars.anyValue);
  }

  /**
   * A map with known labels, as an object; its members come from `required`, `optional` and `others`. Unknown entries
   * are ignored, unless `closed` is true or names the rule that they break.
   */
  map<M extends Members<Id>>(members: M, options: { closed?: Id | boolean } = {}): Schema<MapValue<M>, Id> {
    return this.#of(maps.map(members, options.closed ?? false));
  }

  required<T>(label: Label, schema: Schema<T, Id>, options?: MemberOptions<Id>): Member<T, Id, true> {
    return { label, schema, required: true, ...options };
  }

  optional<T>(label: Label, schema: Schema<T, Id>, options?: MemberOptions<Id>): Member<T, Id, false> {
    return { label, schema, required: false, ...options };
  }

  /** The member that keeps a map's unknown entries, and through which extra ones are sent. Give it a `dictionary`. */
  others<K = Value, V = Value>(entries?: Schema<Map<K, V>, Id>): Member<Map<K, V>, Id, false> {
    return { schema: entries ?? this.#of(maps.dictionary(this.any(), this.any())), required: false };
  }

  /** A map with any keys of one kind, as a `Map`. */
  dictionary<K, V>(keys: Schema<K, Id>, values: Schema<V, Id>): Schema<Map<K, V>, Id> {
    return this.#of(maps.dictionary(keys, values));
  }

  /** An array whose members have names by position, as an object. `tail` may end early; `open` ignores further members. */
  array<R extends Parts<Id>, O extends Parts<Id> = Record<never, never>>(
    members: R,
    tail?: O,
    options: { open?: boolean } = {},
  ): Schema<ArrayValue<R, O>, Id> {
    return this.#of(arrays.array(members, tail ?? {}, options.open ?? false));
  }

  /** An array of any number of one thing. For CDDL's `+`, add `.size({ min: 1 })`. */
  list<T>(member: Schema<T, Id>): Schema<T[], Id> {
    return this.#of(arrays.list(member));
  }

  /**
   * One of several. An item is judged as the alternative that it is nearest to: by type, then by literals, then by the
   * number of faults. A value is encoded as the first alternative that it could be; where that is unclear, use `union`.
   */
  choice<P extends Part<Id>[]>(...options: P): Schema<Infer<P[number]>, Id> {
    return this.#of(wrappers.choice(options));
  }

  /** A choice whose value says which alternative it is: `{ kind, value }`. */
  union<P extends Parts<Id>>(options: P): Schema<UnionValue<P>, Id> {
    return this.#of(wrappers.choice(
      Object.entries(options).map(([kind, schema]) =>
        this.#of({
          ...wrappers.convert(schema, (value) => ({ kind, value }), ({ value }) => value),
          holds: (value) => isRecord(value) && value.kind === kind,
        })
      ),
    ));
  }

  nullable<T>(schema: Schema<T, Id>): Schema<T | null, Id> {
    return this.#around(schema, wrappers.choice([this.literal(null), schema]) as Shape<T | null>);
  }

  /** A tagged item, as its content. With `optional` the tag is written but not demanded. */
  tag<T>(number: number, content: Schema<T, Id>, options: { optional?: boolean } = {}): Schema<T, Id> {
    return this.#around(content, wrappers.tag(number, content, options.optional ?? false));
  }

  /** CDDL's `bstr .cbor`: a byte string that holds an encoded item, as that item. In JSON the string is base64url. */
  embedded<T>(content: Schema<T, Id>, format: Format = "cbor"): Schema<T, Id> {
    return new Schema(wrappers.embedded(content, format, false));
  }

  /** A text string that holds JSON. */
  jsonText<T>(content: Schema<T, Id>): Schema<T, Id> {
    return new Schema(wrappers.embedded(content, "json", true));
  }

  /**
   * A value together with its bytes as received, for hashes and signatures; `schema.prepare` makes one to send.
   * `embedded(received(X))` gives a byte string's content, and `received(embedded(X))` gives it with its head.
   */
  received<T>(schema: Schema<T, Id>): Schema<Received<T>, Id> {
    return this.#around(schema, wrappers.received(schema));
  }

  /** The same bytes as a value of another type. `decode` sees only sound values. */
  convert<T, U>(schema: Schema<T, Id>, decode: (value: T) => U, encode: (value: U) => T): Schema<U, Id> {
    return this.#around(schema, wrappers.convert(schema, decode, encode));
  }

  /** A structure that differs between the two formats. */
  byFormat<C, J>(cbor: Schema<C, Id>, json: Schema<J, Id>): Schema<C | J, Id> {
    return this.#of(wrappers.byFormat<unknown>({ cbor, json }));
  }

  /** A schema that is declared later, for structures that hold themselves. */
  lazy<T>(get: () => Schema<T, Id>): Schema<T, Id> {
    let schema: Schema<T, Id> | undefined;
    return new Schema(wrappers.delegate(() => schema ??= get()));
  }

  /** The shapes of containers work on unknown members; the signatures above say what those are. */
  #of<T>(shape: Shape<unknown>): Schema<T, Id> {
    return new Schema(shape as Shape<T>);
  }

  /** A wrapper has the rule and the encoding of what it wraps. */
  #around<T>({ traits: { rule, encoding } }: Part<Id>, shape: Shape<T>): Schema<T, Id> {
    return new Schema(shape, { rule, encoding });
  }
}
