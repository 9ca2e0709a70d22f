/** The parts from which both dialects declare their JSON. */
import { fromAnyBase64, fromUtf8 } from "../../common/bytes.ts";
import { unlessRefused } from "../../common/crypto/mod.ts";
import type { Builder } from "../../common/schema/builder.ts";
import { type Member, readJson, type Schema, schemas } from "../../common/schema/mod.ts";
import type { Json } from "../../common/verifier.ts";
import type { Check } from "./rules.ts";

export const s: Builder<Check> = schemas<Check>();

export function base64(bytes: Uint8Array): string {
  return bytes.toBase64();
}

/** Base64 text as it stands, of `size` bytes where that is given. Another alphabet only warns. */
export function base64Text(size?: number): Schema<string, Check> {
  const digits = size === undefined ? "*" : `{${Math.ceil(size * 4 / 3)}}`;
  return s.text()
    .matches(new RegExp(`^[\\w+/-]${digits}={0,2}$`), size === undefined ? "base64" : `the base64 of ${size} bytes`)
    .where("base64", (text) => fromAnyBase64(text)?.toBase64() === text, "The value is not padded base64.");
}

export function binary(size?: number): Schema<Uint8Array, Check> {
  return s.convert(base64Text(size), (text) => fromAnyBase64(text) ?? new Uint8Array(0), base64);
}

/** Any JSON, such as a JOSE object that is judged later. */
export const json: Schema<Json, Check> = s.convert(
  s.item(),
  (item) => unlessRefused(() => JSON.parse(fromUtf8(item.encoded)!)) ?? null,
  (value) => readJson(JSON.stringify(value)).item!,
);

export type Members = Record<string, Member<unknown, Check, boolean> | false>;

/** The member `label`, which is optional where that ends in a question mark. */
export function member<T>(label: string, schema: Schema<T, Check>): Member<unknown, Check, boolean> {
  const any = schema as Schema<unknown, Check>;
  return label.endsWith("?") ? s.optional(label.slice(0, -1), any) : s.required(label, any);
}

/** An object with these members and no others. They are those of `T`, less the ones given as false. */
export function object<T>(members: Members & Partial<Record<keyof T, unknown>>, rule?: Check): Schema<T, Check> {
  const present = Object.entries(members).filter((entry): entry is [string, Member<unknown, Check, boolean>] =>
    !!entry[1]
  );
  const schema = s.map(Object.fromEntries(present), { closed: true }) as unknown as Schema<T, Check>;
  return rule ? schema.rule(rule).encoding({ valid: "json" }) : schema;
}
