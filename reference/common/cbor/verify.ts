import { type Catalogue, catalogue, combine, type IdOf, must } from "../catalogue.ts";
import { InputError } from "../errors.ts";
import { Rules } from "../rules.ts";
import { conclude, type Field, type Verification, type Verifier } from "../verifier.ts";
import { childrenOf, type Item, nounFor } from "./item.ts";
import { type Encoding, firstUnsorted, judgeReading } from "./judge.ts";
import { diagnostic, fieldOf, fieldsOf, jsonOf, pathTo } from "./print.ts";
import { readCbor, readSequence } from "./read.ts";
import type { Reading } from "./reading.ts";
import { cborRequirements } from "./requirements.ts";

const EDITION = "rfc8949";
const ENCODER = ["encoder"];

/** CBOR's catalogue with the rules that only the `cbor` kind judges. */
export const cborKindRequirements: Catalogue<
  IdOf<typeof cborRequirements> | `cbor/${"5.3.2/tag-content" | "4.1/shortest" | "4.2.1/definite" | "4.2.1/sorted"}`
> = combine(
  cborRequirements,
  catalogue("cbor", {
    "5.3.2/tag-content": must(ENCODER, "A tag that RFC 8949 defines holds an item of the type that it is defined on."),
    "4.1/shortest": must(
      ENCODER,
      "Where preferred serialization is asked for, heads and floats are at their shortest.",
    ),
    "4.2.1/definite": must(ENCODER, "Where a deterministic encoding is asked for, every length is definite."),
    "4.2.1/sorted": must(ENCODER, "Where a deterministic encoding is asked for, map keys are in its order."),
  }),
);

type Id = IdOf<typeof cborKindRequirements>;

const DETERMINISTIC: Encoding<Id> = {
  shortest: "cbor/4.1/shortest",
  definite: "cbor/4.2.1/definite",
  sorted: "cbor/4.2.1/sorted",
};

/** The values of the `encoding` option. */
export const ENCODINGS: ReadonlyMap<string, Encoding<Id>> = new Map<string, Encoding<Id>>([
  ["any", {}],
  ["preferred", { shortest: "cbor/4.1/shortest" }],
  ["deterministic", DETERMINISTIC],
  ["length-first", { ...DETERMINISTIC, order: "length-first" }],
]);

/** Judges any CBOR. Its own options are `encoding`, and `sequence` for several items in a row. */
export const cborVerifier: Verifier = {
  kind: "cbor",
  catalogue: cborKindRequirements,
  editions: [EDITION],

  verify({ bytes }, { extra, keys, signature }): Verification {
    const encoding = ENCODINGS.get(String(extra?.encoding ?? "any"));
    if (!encoding) throw new InputError(`The encoding must be one of ${[...ENCODINGS.keys()].join(", ")}.`);
    const rules = new Rules(cborKindRequirements);
    const readings = extra?.sequence ? [...readSequence(bytes)] : [readCbor(bytes)];
    const items = readings.flatMap((reading, index) => {
      const path = extra?.sequence ? `[${index}]` : "";
      const item = judgeReading(reading, rules, encoding, path);
      if (item) checkTags(item, item, rules, path);
      return item ? [item] : [];
    });
    const decoded = extra?.sequence ? items.map(jsonOf) : items.length > 0 ? jsonOf(items[0]) : null;
    // What its user takes for a signed token must not pass for being well-formed.
    const unchecked = keys?.length && signature !== false
      ? ["A key was given, and plain CBOR has no signature. If this is of another kind, name it with --as."]
      : [];
    return conclude(rules, {
      kind: "cbor",
      edition: EDITION,
      aspects: { encoding: strictness(readings) },
      decoded,
      unchecked,
    });
  },

  inspect({ bytes }, { extra }): Field[] {
    if (!extra?.sequence) return fieldsOf(readCbor(bytes));
    return [...readSequence(bytes)].flatMap((reading, index) =>
      fieldsOf(reading, (item) => fieldOf(item, `[${index}]`))
    );
  },

  convert({ bytes }, format): Uint8Array {
    const lines = [...readSequence(bytes)].map(({ item, error }) => {
      if (!item) throw new InputError(`The CBOR cannot be read at offset ${error?.offset}. ${error?.message}`);
      return `${format === "json" ? JSON.stringify(jsonOf(item)) : diagnostic(item)}\n`;
    });
    return new TextEncoder().encode(lines.join(""));
  },
};

/** The strictest encoding that all the items keep. */
function strictness(readings: Reading[]): string {
  if (readings.some(({ item }) => !item)) return "not well-formed";
  const flaws = new Set(readings.flatMap(({ flaws }) => flaws.map(({ kind }) => kind)));
  if (flaws.has("duplicate-key") || flaws.has("utf8") || flaws.has("trailing")) return "not valid";
  if (flaws.has("not-shortest")) return "valid";
  if (flaws.has("indefinite")) return "preferred, with indefinite lengths";
  if (readings.every(({ item }) => !firstUnsorted(item!, "bytewise"))) return "deterministic";
  return readings.every(({ item }) => !firstUnsorted(item!, "length-first")) ? "length-first" : "preferred";
}

const DATE_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;

/** RFC 8949, 3.4. */
function suitsTag({ tag, value: content }: Item<"tag">): boolean {
  if (tag === 0) return content.type === "text" && DATE_TIME.test(content.value);
  if (tag === 1) return content.type === "int" || content.type === "float";
  if (tag === 2 || tag === 3 || tag === 24) return content.type === "bytes";
  if (tag === 32 || tag === 33 || tag === 34 || tag === 36) return content.type === "text";
  if (tag !== 4 && tag !== 5) return true;
  if (content.type !== "array" || content.value.length !== 2) return false;
  const [exponent, mantissa] = content.value;
  return exponent.type === "int" && (mantissa.type === "int" || mantissa.tag === 2 || mantissa.tag === 3);
}

function checkTags(item: Item, root: Item, rules: Rules<Id>, path: string): void {
  if (item.type === "tag") {
    rules.broken("cbor/5.3.2/tag-content", !suitsTag(item), () => ({
      message: `Tag ${item.tag} is not defined on this content (${nounFor(item.value)}).`,
      path: path + pathTo(root, item.offset),
      offset: item.offset,
    }));
  }
  for (const child of childrenOf(item)) checkTags(child, root, rules, path);
}
