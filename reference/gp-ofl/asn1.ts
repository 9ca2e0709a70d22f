/** ASN.1 types. One declaration gives the DER encoder, the decoder and the printer, and a shape for other codings. */
import { concatAll, fromUtf8, hex, utf8 } from "../common/bytes.ts";
import type { Field } from "../common/verifier.ts";
import { attempt, Der, DerError, type Lenience, Tag, tagName } from "../common/x509/der.ts";
import * as der from "../common/x509/der_writer.ts";

type Members = Record<string, Type<unknown>>;

export type Shape =
  | { kind: "sequence" | "choice"; members: Members }
  | { kind: "list"; item: Type<unknown>; name?: string; min: number; max: number }
  | { kind: "octets" | "integer"; min: number; max: number }
  | { kind: "oid" | "other" };

export interface Type<T> {
  tags: readonly number[];
  shape: Shape;
  optional?: boolean;
  /** The DEFAULT, which DER leaves out. */
  fallback?: T;
  /** `tag` replaces its own. */
  encode(value: T, tag?: number): Uint8Array;
  /** The element's tag has been checked. It fills `field` in as it goes, and throws a `DerError`. */
  read(element: Der, field: Field, notDer: Lenience): T;
}

export type ValueOf<X> = X extends Type<infer T> ? T : never;
type OptionalNames<M> = { [K in keyof M]: M[K] extends { optional: true } ? K : never }[keyof M];
type SequenceValue<M> =
  & { [K in Exclude<keyof M, OptionalNames<M>>]: ValueOf<M[K]> }
  & { [K in OptionalNames<M>]?: ValueOf<M[K]> };

export interface Decoded<T> {
  value?: T;
  error?: DerError;
  /** As much as could be read. */
  field: Field;
}

export function decode<T>(type: Type<T>, bytes: Uint8Array, notDer: Lenience = () => {}, name = ""): Decoded<T> {
  const field: Field = { name };
  const value = attempt(() => readAs(type, Der.read(bytes, notDer), field, notDer));
  return value instanceof DerError ? { error: value, field } : { value, field };
}

function readAs<T>(type: Type<T>, element: Der, field: Field, notDer: Lenience): T {
  if (!type.tags.includes(element.tag)) {
    throw element.error(
      `${field.name || "It"} has ${tagName(element.tag)}, not ${type.tags.map(tagName).join(" or ")}.`,
    );
  }
  field.offset ??= element.offset;
  field.length ??= element.length;
  return type.read(element, field, notDer);
}

function child(parent: Field, name: string): Field {
  const field = { name };
  (parent.children ??= []).push(field);
  return field;
}

function primitive<T>(
  tag: number,
  shape: Shape,
  content: (value: T) => Uint8Array,
  read: (element: Der) => T,
): Type<T> {
  return {
    tags: [tag],
    shape,
    encode: (value, as = tag) => der.element(as, content(value)),
    read(element, field): T {
      const value = read(element);
      field.value = !(value instanceof Uint8Array)
        ? String(value)
        : value.length > 48
        ? `${value.length} bytes`
        : hex(value);
      return value;
    },
  };
}

function within(element: Der, number: number, min: number, max: number, what: string): number {
  if (number < min || number > max) throw element.error(`${what} is ${number}, outside ${min} to ${max}.`);
  return number;
}

const contentOf = (encoded: Uint8Array): Uint8Array => Der.read(encoded).content;
const OTHER: Shape = { kind: "other" };

export function octets(min: number = 0, max: number = min || Infinity): Type<Uint8Array> {
  return primitive(Tag.octetString, { kind: "octets", min, max }, (value) => value, (element) => {
    within(element, element.content.length, min, max, "A string's size");
    return element.content;
  });
}

export function integer(
  min: number = 0,
  max: number = Number.MAX_SAFE_INTEGER,
  tag: number = Tag.integer,
): Type<number> {
  return primitive(
    tag,
    { kind: "integer", min, max },
    (value) => contentOf(der.integer(value)),
    (element) => within(element, Number(element.integer(element.tag)), min, max, "A number"),
  );
}

export const enumerated = (last: number): Type<number> => integer(0, last, Tag.enumerated);
export const boolean: Type<boolean> = primitive(
  Tag.boolean,
  OTHER,
  (value) => Uint8Array.of(value ? 0xff : 0),
  (element) => element.boolean(),
);
export const bits: Type<Uint8Array> = primitive(
  Tag.bitString,
  OTHER,
  (value) => contentOf(der.bits(value)),
  (element) => element.bits(),
);
export const oid: Type<string> = primitive(
  Tag.oid,
  { kind: "oid" },
  (value) => contentOf(der.oid(value)),
  (element) => element.oid(element.tag),
);
export const ia5: Type<string> = primitive(Tag.ia5String, OTHER, utf8, (element) => element.text());

/** DATE-TIME, taken as UTC, in milliseconds. */
export const dateTime: Type<number> = primitive(
  0x1f21,
  OTHER,
  (value) => contentOf(der.generalizedTime(value)).subarray(0, -1),
  (element) =>
    Der.read(der.text(`${fromUtf8(element.content)}Z`, Tag.generalizedTime), undefined, element.offset).time(),
);

/** A SEQUENCE of another module, kept as its bytes. */
export function foreign(show: (bytes: Uint8Array) => string = hex): Type<Uint8Array> {
  return {
    tags: [Tag.sequence],
    shape: OTHER,
    encode: (value) => value,
    read: (element, field) => (field.value = show(element.bytes), element.bytes),
  };
}

/** Keeps the bytes as they came, which is what a signature covers. */
export function withBytes<T>(type: Type<T>): Type<T & { bytes?: Uint8Array }> {
  return {
    ...type as Type<T & object>,
    encode: (value) => value.bytes ?? type.encode(value),
    read: (element, field, notDer) => ({ ...type.read(element, field, notDer), bytes: element.bytes }),
  };
}

export const optional = <T>(type: Type<T>): Type<T> & { optional: true } => ({ ...type, optional: true });
export const withDefault = <T>(type: Type<T>, fallback: T): Type<T> & { optional: true } =>
  optional({ ...type, fallback });

const CLASSES = { application: 0x40, context: 0x80, private: 0xc0 };
export type TagClass = keyof typeof CLASSES;

export function explicit<T>(tagClass: TagClass, number: number, type: Type<T>): Type<T> {
  const tag = CLASSES[tagClass] | 0x20 | number;
  return {
    ...type,
    tags: [tag],
    encode: (value, as = tag) => der.element(as, type.encode(value)),
    read: (element, field, notDer) => readAs(type, element.inner(), field, notDer),
  };
}

export function implicit<T>(tagClass: TagClass, number: number, type: Type<T>): Type<T> {
  const tag = CLASSES[tagClass] | type.tags[0] & 0x20 | number;
  return { ...type, tags: [tag], encode: (value, as = tag) => type.encode(value, as) };
}

/** Numbers the members in order, as AUTOMATIC TAGS does. */
export function automatic<M extends Members>(members: M): M {
  const tagged = Object.entries(members)
    .map(([name, type], index) => [name, (type.shape.kind === "choice" ? explicit : implicit)("context", index, type)]);
  return Object.fromEntries(tagged);
}

/** Both modules are extensible, so members after the known ones are passed over. */
export function sequence<M extends Members>(members: M): Type<SequenceValue<M>> {
  const entries = Object.entries(members);
  return {
    tags: [Tag.sequence],
    shape: { kind: "sequence", members },
    encode: (value: Record<string, unknown>, tag = Tag.sequence) =>
      der.element(
        tag,
        ...entries.map(([name, type]) => ![undefined, type.fallback].includes(value[name]) && type.encode(value[name])),
      ),
    read(element, field, notDer): SequenceValue<M> {
      const elements = element.children(element.tag);
      const value: Record<string, unknown> = {};
      let at = 0;
      for (const [index, [name, type]] of entries.entries()) {
        // The binder's optional block has the tag of the one after it, so it is there only if both are.
        const doubtful = type.optional && entries[index + 1]?.[1].tags[0] === type.tags[0];
        if (type.optional && !type.tags.includes(elements[doubtful ? at + 1 : at]?.tag)) continue;
        if (at >= elements.length) throw element.error(`${name} is missing.`);
        value[name] = readAs(type, elements[at++], child(field, name), notDer);
        if (value[name] === type.fallback) notDer(`${name} is written out with its default.`, elements[at - 1].offset);
      }
      return value as SequenceValue<M>;
    },
  };
}

/** Its value has one member. */
export function choice<M extends Members>(members: M): Type<{ [K in keyof M]?: ValueOf<M[K]> }> {
  const entries = Object.entries(members);
  return {
    tags: entries.flatMap(([, type]) => type.tags),
    shape: { kind: "choice", members },
    encode(value): Uint8Array {
      const [name, type] = entries.find(([name]) => value[name] !== undefined)!;
      return type.encode(value[name]);
    },
    read(element, field, notDer): never {
      const [name, type] = entries.find(([, type]) => type.tags.includes(element.tag))!;
      return { [name]: readAs(type, element, child(field, name), notDer) } as never;
    },
  };
}

/** `name` is that of the items' type, where another coding needs it. */
export function sequenceOf<T>(item: Type<T>, about: { name?: string; min?: number; max?: number } = {}): Type<T[]> {
  const { name, min = 0, max = 65535 } = about;
  return {
    tags: [Tag.sequence],
    shape: { kind: "list", item, name, min, max },
    encode: (values, tag = Tag.sequence) => der.element(tag, concatAll(values.map((value) => item.encode(value)))),
    read(element, field, notDer): T[] {
      const elements = element.children(element.tag);
      within(element, elements.length, min, max, "A list's length");
      return elements.map((each, index) => readAs(item, each, child(field, `[${index}]`), notDer));
    },
  };
}

export function setOf<T>(item: Type<T>, max: number): Type<T[]> {
  const list = sequenceOf(item, { max });
  return {
    ...list,
    tags: [Tag.set],
    encode: (values, tag = Tag.set) =>
      der.element(tag, contentOf(der.set(...values.map((value) => item.encode(value))))),
    read(element, field, notDer): T[] {
      const values = list.read(element, field, notDer);
      const order = element.children(element.tag).map(({ bytes }) => hex(bytes));
      if (order.some((text, index) => index > 0 && order[index - 1] > text)) {
        notDer("A SET OF is not sorted.", element.offset);
      }
      return values;
    },
  };
}
