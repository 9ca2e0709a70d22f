import type { Field, Json } from "../common/verifier.ts";

/** A decoding as nested objects and lists. */
export function fieldJson({ value, children }: Field): Json {
  if (!children) return value ?? null;
  if (children[0].name === "[0]") return children.map(fieldJson);
  return Object.fromEntries(children.map((child) => [child.name, fieldJson(child)]));
}
