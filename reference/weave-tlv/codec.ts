/** Reading and writing for programs, which want valid TLV or an error. */
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import { insistOnValid } from "../common/verifier.ts";
import type { Element } from "./element.ts";
import { type ReadOptions, readTlv } from "./read.ts";
import { requirements } from "./requirements.ts";
import { writeTlv } from "./write.ts";

/** The one element in the bytes. Throws an `InputError` that names the first broken must. */
export function decodeTlv(bytes: Uint8Array, options?: ReadOptions): Element {
  const rules = new Rules(requirements);
  const { element, unchecked } = readTlv(bytes, rules, options);
  insistOnValid(rules, "Weave TLV");
  if (unchecked.length > 0) throw new InputError(unchecked[0]);
  return element!;
}

/**
 * Throws an `InputError` where the element cannot be valid TLV.
 *
 * ```ts
 * import { equal } from "node:assert/strict";
 * const answer = { type: "uint", value: 42n, tag: { form: "context", number: 1 } } as const;
 * equal(encodeTlv({ type: "structure", value: [answer] }).toHex(), "1524012a18");
 * ```
 */
export function encodeTlv(element: Element, options?: ReadOptions): Uint8Array {
  const bytes = writeTlv(element);
  decodeTlv(bytes, options);
  return bytes;
}
