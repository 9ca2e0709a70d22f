/** Reads the CBOR form back, and judges it on the way. */
import { combine, type IdOf } from "../common/catalogue.ts";
import { type Item, nounFor, readSequence } from "../common/cbor/mod.ts";
import { InputError } from "../common/errors.ts";
import { Rules } from "../common/rules.ts";
import { insistOnValid } from "../common/verifier.ts";
import { type Element, type Tag, tagName } from "../weave-tlv/element.ts";
import { MAX_DEPTH, type Reading, type ReadOptions, readTlv } from "../weave-tlv/read.ts";
import { requirements as tlvRequirements } from "../weave-tlv/requirements.ts";
import { writeTlv } from "../weave-tlv/write.ts";
import { requirements } from "./requirements.ts";
import { type CborTags, DEFAULT_TAGS } from "./tags.ts";

/** A translation has to stand for valid TLV, so both documents bind it. */
export const bothCatalogues = combine(requirements, tlvRequirements);
type AnyId = IdOf<typeof bothCatalogues>;

/** A list is two levels of CBOR. */
const LIMITS = { depth: 2 * MAX_DEPTH + 2 };
const TAG_FORMS = ["context", "common", "implicit", "qualified"] as const;

/** The element that the CBOR stands for. Throws an `InputError` that names the first broken must. */
export function cborToTlv(bytes: Uint8Array, tags: CborTags = DEFAULT_TAGS, options?: ReadOptions): Element {
  const rules = new Rules(bothCatalogues);
  const { element, unchecked } = readTranslation(bytes, rules, tags, options);
  insistOnValid(rules, "CBOR for Weave TLV");
  if (unchecked.length > 0) throw new InputError(unchecked[0]);
  return element!;
}

export function readTranslation(
  bytes: Uint8Array,
  rules: Rules<AnyId>,
  tags: CborTags,
  options?: ReadOptions,
): Reading {
  const items: Item[] = [];
  // A third item is wrong whatever it is.
  for (const { item, error, flaws } of readSequence(bytes, LIMITS).take(3)) {
    if (error?.kind === "limit") return { unchecked: [error.message] };
    if (!item) {
      rules.broken("weave-tlv-cddl/overview/well-formed", true, { message: error?.message, offset: error?.offset });
      return { unchecked: [] };
    }
    for (const { kind, offset } of flaws) {
      rules.broken("weave-tlv-cddl/overview/well-formed", kind === "utf8", { message: "This is not UTF-8.", offset });
    }
    items.push(item);
  }
  const [first] = items;
  if (items.length === 1 && first.type === "tag" && first.tag === tags.embedded) {
    return readEmbedded(first.value, rules, options);
  }
  const elements = new Translation(rules, tags).members(items, "", "weave-tlv-cddl/overview/one-element");
  rules.broken("weave-tlv-cddl/overview/one-element", elements.length > 1 || items.length === 0, {
    offset: elements[1]?.offset,
  });
  if (elements.length === 0) return { unchecked: [] };
  // The rules of TLV are judged on the TLV that it stands for, whose offsets mean nothing in the CBOR.
  const before = rules.findings.length;
  const { unchecked } = readTlv(writeTlv(elements[0]), rules, options);
  rules.findings.slice(before).forEach((finding) => finding.offset = undefined);
  return { element: elements[0], unchecked };
}

function readEmbedded(content: Item, rules: Rules<AnyId>, options?: ReadOptions): Reading {
  const reading = content.type === "bytes" ? readTlv(content.value, rules, options) : undefined;
  rules.broken("weave-tlv-cddl/embedding/tlv", !reading || rules.failed, { offset: content.offset });
  return reading ?? { unchecked: [] };
}

/** What breaks a rule is reported and left out, so that all that remains can be written as TLV. */
class Translation {
  constructor(private readonly rules: Rules<AnyId>, private readonly tags: CborTags) {}

  /** Items in a row, in which a translated tag belongs to the value after it. `dangling` is broken where none follows. */
  members(items: readonly Item[], path: string, dangling: AnyId): Element[] {
    const elements: Element[] = [];
    for (let i = 0; i < items.length; i++) {
      const key = this.#formOf(items[i]) && items[i];
      if (key && (i + 1 === items.length || this.#formOf(items[i + 1]))) {
        this.#report(dangling, key, path, "No value follows this tag.");
        continue;
      }
      const element = key ? this.#tagged(key, items[++i], path) : this.#value(items[i], path && `${path}[${i}]`);
      if (element) elements.push(element);
    }
    return elements;
  }

  #formOf(item: Item): Tag["form"] | undefined {
    return item.type === "tag" ? TAG_FORMS.find((form) => this.tags[form] === item.tag) : undefined;
  }

  #tagged(key: Item, value: Item, path: string): Element | undefined {
    const tag = this.#tag(key, path);
    const element = this.#value(value, `${path}${path && "."}${tag ? tagName(tag) : "?"}`);
    return tag && element && { ...element, tag, offset: key.offset, length: key.length + value.length };
  }

  #tag(key: Item, path: string): Tag | undefined {
    const form = this.#formOf(key);
    if (!form || key.type !== "tag") {
      return this.#report("weave-tlv-cddl/container-types/structure", key, path, `A key is ${nounFor(key)}.`);
    }
    const widths = form === "qualified" ? [2, 2, 4] : [form === "context" ? 1 : 4];
    const parts = form !== "qualified" ? [key.value] : key.value.type === "array" ? key.value.value : [];
    const numbers = parts.map((part) => part.type === "int" ? Number(part.value) : -1);
    if (numbers.length !== widths.length || numbers.some((number, i) => number < 0 || number >= 256 ** widths[i])) {
      return this.#report(`weave-tlv-cddl/tag-categories/${form}`, key, path);
    }
    const [vendor, profile, number] = numbers;
    return form === "qualified" ? { form, vendor, profile, number } : { form, number: numbers[0] };
  }

  #value(item: Item, path: string): Element | undefined {
    const element = this.#content(item, path);
    return element && { ...element, offset: item.offset, length: item.length };
  }

  #content(item: Item, path: string): Element | undefined {
    switch (item.type) {
      case "int":
        if (item.value < -(2n ** 63n)) return this.#report("weave-tlv-cddl/primitive-types/integer-range", item, path);
        return { type: item.value < 0 ? "int" : "uint", value: BigInt(item.value) };
      case "float":
        if (item.length === 3) this.#report("weave-tlv-cddl/primitive-types/float-width", item, path);
        return { type: "float", value: item.value, width: item.length === 9 ? 8 : 4 };
      case "text":
      case "bytes":
        if (item.indefinite) this.#report("weave-tlv-cddl/primitive-types/definite-strings", item, path);
        return item.type === "text" ? { type: "text", value: item.value } : { type: "bytes", value: item.value };
      case "bool":
        return { type: "bool", value: item.value };
      case "null":
        return { type: "null", value: null };
      case "map":
        return {
          type: "structure",
          value: item.value.flatMap(({ key, value }) => this.#tagged(key, value, path) ?? []),
        };
      case "array":
        return { type: "array", value: item.value.flatMap((one, i) => this.#arrayMember(one, `${path}[${i}]`) ?? []) };
      case "tag":
        return this.#list(item, path);
      default:
        return this.#report("weave-tlv-cddl/primitive-types/listed", item, path, `This is ${nounFor(item)}.`);
    }
  }

  #arrayMember(item: Item, path: string): Element | undefined {
    if (this.#formOf(item)) return this.#report("weave-tlv-cddl/container-types/array", item, path);
    return this.#value(item, path);
  }

  #list(item: Item<"tag">, path: string): Element | undefined {
    if (item.tag !== this.tags.list) {
      return this.#report("weave-tlv-cddl/tag-categories/untagged-values", item, path, `A value has tag ${item.tag}.`);
    }
    if (item.value.type !== "array") return this.#report("weave-tlv-cddl/container-types/list", item, path);
    return { type: "list", value: this.members(item.value.value, path, "weave-tlv-cddl/container-types/list") };
  }

  #report(id: AnyId, { offset, length }: Item, path: string, message?: string): undefined {
    this.rules.broken(id, true, { message, offset, length, path: path || undefined });
  }
}
