/** Generated valid elements, for property tests here and against peers. */
import * as fc from "fast-check";
import { type Element, identityOf, type Tag } from "./element.ts";

const number = fc.oneof(fc.nat(0xffff), fc.nat(2 ** 31 - 1), fc.constantFrom(0xffff, 0x10000, 0xffffffff));

export const anyTag: fc.Arbitrary<Tag> = fc.oneof(
  fc.nat(255).map((number): Tag => ({ form: "context", number })),
  fc.tuple(fc.constantFrom("common" as const, "implicit" as const), number).map(([form, number]) => ({ form, number })),
  fc.tuple(fc.nat(0xffff), fc.nat(0xffff), number)
    .map(([vendor, profile, number]): Tag => ({ form: "qualified", vendor, profile, number })),
);

const primitive: fc.Arbitrary<Element> = fc.oneof(
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map((value): Element => ({ type: "int", value })),
  fc.integer({ min: -70000, max: 70000 }).map((value): Element => ({ type: "int", value: BigInt(value) })),
  fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }).map((value): Element => ({ type: "uint", value })),
  fc.nat(300).map((value): Element => ({ type: "uint", value: BigInt(value) })),
  fc.float({ noNaN: true }).map((value): Element => ({ type: "float", value, width: 4 })),
  fc.double({ noNaN: true }).map((value): Element => ({ type: "float", value, width: 8 })),
  fc.boolean().map((value): Element => ({ type: "bool", value })),
  fc.constant<Element>({ type: "null", value: null }),
  fc.string({ unit: "grapheme" }).map((value): Element => ({ type: "text", value })),
  fc.uint8Array({ maxLength: 300, size: "max" }).map((value): Element => ({ type: "bytes", value })),
);

export function anyElement(tags: fc.Arbitrary<Tag> = anyTag, depth: number = 3): fc.Arbitrary<Element> {
  if (depth === 0) return primitive;
  const inner = anyElement(tags, depth - 1);
  const tagged = fc.tuple(inner, tags).map(([element, tag]): Element => ({ ...element, tag }));
  return fc.oneof(
    primitive,
    fc.array(inner, { maxLength: 4 }).map((value): Element => ({ type: "array", value })),
    fc.array(fc.oneof(inner, tagged), { maxLength: 4 }).map((value): Element => ({ type: "list", value })),
    fc.uniqueArray(tagged, { maxLength: 4, selector: ({ tag }) => identityOf(tag!) })
      .map((value): Element => ({ type: "structure", value })),
  );
}

/** An element without its places and widths. With `signless`, a non-negative integer is unsigned, as CBOR leaves it. */
export function essence({ type, tag, value }: Element, signless: boolean = false): unknown {
  return {
    type: signless && typeof value === "bigint" && value >= 0n ? "uint" : type,
    tag: tag && { ...tag },
    value: Array.isArray(value) ? value.map((member) => essence(member, signless)) : value,
  };
}
