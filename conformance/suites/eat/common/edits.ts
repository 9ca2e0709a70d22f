/** A schema's broken variants, as changes that can be made to any claims set of that schema. */
import { equal } from "../../../../reference/common/bytes.ts";
import { type Format, labelOf, lookUp, readCbor, type Value } from "../../../../reference/common/cbor/mod.ts";
import type { Members } from "../../../../reference/common/schema/maps.ts";
import { readJson, type Schema, schemas } from "../../../../reference/common/schema/mod.ts";

export type ClaimMap = Map<Value, Value>;

export interface Edit<Id extends string = string> {
  requirement: Id;
  /** Such as "nonce: 31 bytes long". */
  title: string;
  also: Id[];
  apply(claims: ClaimMap): Value;
}

export function editsOf<T, Id extends string>(schema: Schema<T, Id>, value: T, format: Format = "cbor"): Edit<Id>[] {
  const read = format === "cbor" ? readCbor : readJson;
  const before = read(schema.encode(value, format)).item;
  return schema.variants(value, format).map(({ bytes, ...rest }) => ({
    ...rest,
    apply(claims): Value {
      const after = read(bytes).item!;
      if (before?.type !== "map" || after.type !== "map") return after;
      const changed = new Map(claims);
      for (const { key } of before.value) if (!lookUp(after, labelOf(key)!)) changed.delete(labelOf(key));
      for (const { key, value } of after.value) {
        const old = lookUp(before, labelOf(key)!);
        if (!old || !equal(old.encoded, value.encoded)) changed.set(labelOf(key), value);
      }
      return changed;
    },
  }));
}

/** For a set of many independent claims, where taking them one at a time is far quicker. */
export function editsOfEach(members: Members, values: object, format: Format = "cbor"): Edit[] {
  return Object.entries(values).flatMap(([name, value]) => {
    if (value === undefined || !members[name]) return [];
    const alone = schemas<string>().map({ [name]: members[name] }).rule("whole");
    return editsOf(alone, { [name]: value }, format).filter(({ requirement }) => requirement !== "whole");
  });
}

export function slug(title: string): string {
  return title.replace(/-(?=\d)/g, "minus ").toLowerCase().replace(/[^a-z\d]+/g, "-").replace(/^-|-$/g, "");
}
