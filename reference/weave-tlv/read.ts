/** The reader, which is also the validator: it reports every broken rule, and reads on where it can. */
import { fromUtf8, view } from "../common/bytes.ts";
import type { Rules } from "../common/rules.ts";
import {
  compareTags,
  type Container,
  type ContainerType,
  type Element,
  END_OF_CONTAINER,
  identityOf,
  ORDER_UNKNOWN,
  type Tag,
  tagName,
  TYPE_CODES,
  type Width,
} from "./element.ts";
import type { Id } from "./requirements.ts";

/** The format allows any depth and count, so passing these limits is no fault: the rest goes unchecked. */
export const MAX_DEPTH = 256;
const MAX_ELEMENTS = 1_000_000;

export interface ReadOptions {
  /** The profile that implicit tags belong to, with the vendor in the high half. */
  implicitProfile?: number;
  /** Whether structures have to be in canonical order. */
  canonical?: boolean;
}

export interface Reading {
  /** As much as could be read. */
  element?: Element;
  /** Why some of the input could not be judged. */
  unchecked: string[];
}

type Reporter = Pick<Rules<Id>, "broken">;

const TAG_BYTES = [0, 1, 2, 4, 2, 4, 6, 8];
const CONTAINERS: readonly ContainerType[] = ["structure", "array", "list"];
const WIDTH_RULES = {
  common: "weave-tlv/common-profile-form/width",
  implicit: "weave-tlv/implicit-form/width",
  qualified: "weave-tlv/fully-qualified-form/width",
} as const;

export function readTlv(bytes: Uint8Array, rules: Reporter, options: ReadOptions = {}): Reading {
  const reader = new Reader(bytes, rules, options);
  return { element: reader.whole(), unchecked: reader.unchecked };
}

class Reader {
  readonly unchecked: string[] = [];
  #at = 0;
  #count = 0;
  #stopped = false;
  readonly #view: DataView;
  /** The containers that are open, outermost first. */
  readonly #open: Container[] = [];

  constructor(private readonly bytes: Uint8Array, private readonly rules: Reporter, private options: ReadOptions) {
    this.#view = view(bytes);
  }

  whole(): Element | undefined {
    if (this.bytes.length === 0) return this.#stop("weave-tlv/elements/one-top-level", 0, "There is no element.");
    if (this.#atEnd()) return this.#stop("weave-tlv/end-of-container/inside", 0, "No container is open.");
    const element = this.#element();
    if (element?.tag?.form === "context") this.#report("weave-tlv/context-specific-tags/not-outermost", 0);
    if (this.#stopped || this.#at === this.bytes.length) return element;
    if (this.#atEnd()) this.#report("weave-tlv/end-of-container/inside", this.#at, "No container is open.");
    else {
      const extra = this.bytes.length - this.#at;
      this.#report("weave-tlv/elements/one-top-level", this.#at, `${extra} bytes follow the first element.`);
    }
    return element;
  }

  #atEnd(): boolean {
    return (this.bytes[this.#at] & 0x1f) === END_OF_CONTAINER;
  }

  #element(): Element | undefined {
    const offset = this.#at;
    const control = this.bytes[this.#at++];
    const code = control & 0x1f;
    if (++this.#count > MAX_ELEMENTS) return this.#giveUp(`more than ${MAX_ELEMENTS} elements`);
    if (code > END_OF_CONTAINER) {
      return this.#stop("weave-tlv/element-type/reserved", offset, `The element type is 0x${code.toString(16)}.`);
    }
    const width = code >= TYPE_CODES.null || code >> 1 === 4 ? undefined : 1 << (code & 3) as Width;
    if (this.#at + TAG_BYTES[control >> 5] + (width ?? 0) > this.bytes.length) {
      return this.#stop("weave-tlv/element-encoding/complete", offset, "The input ends inside this element.");
    }
    // Every element has the same fields in the same order, which keeps the code that walks them fast.
    const element = { type: "null", value: null, tag: this.#tag(control >> 5), width, offset, length: 0 } as Element;
    if (code > TYPE_CODES.null) this.#container(element as Container, code);
    else if (code < TYPE_CODES.text) this.#scalar(element, code, width ?? 0);
    else if (code < TYPE_CODES.null && !this.#string(element, code, width!)) return undefined;
    element.length = this.#at - offset;
    return element;
  }

  #tag(control: number): Tag | undefined {
    if (control === 0) return undefined;
    if (control === 1) return { form: "context", number: this.bytes[this.#at++] };
    const offset = this.#at;
    const width = control & 1 ? 4 : 2;
    const form = control < 4 ? "common" : control < 6 ? "implicit" : "qualified";
    const tag: Tag = form === "qualified"
      ? { form, vendor: this.#unsigned(2), profile: this.#unsigned(2), number: this.#unsigned(width) }
      : { form, number: this.#unsigned(width) };
    if (width === 4 && tag.number < 0x10000) this.#report(WIDTH_RULES[form], offset, undefined, tag);
    return tag;
  }

  /** Beyond 2^53 it is inexact, which only a length that overruns the input can be. */
  #unsigned(width: number): number {
    let value = 0;
    for (let i = width - 1; i >= 0; i--) value = value * 256 + this.bytes[this.#at + i];
    this.#at += width;
    return value;
  }

  #scalar(element: Element, code: number, width: number): void {
    const at = this.#at;
    if (code >= TYPE_CODES.float) {
      element.type = "float";
      element.value = width === 4 ? this.#view.getFloat32(at, true) : this.#view.getFloat64(at, true);
    } else if (code >= TYPE_CODES.bool) {
      element.type = "bool";
      element.value = code !== TYPE_CODES.bool;
    } else {
      const bits = width === 8 ? this.#view.getBigUint64(at, true) : BigInt(this.#unsigned(width));
      element.type = code < TYPE_CODES.uint ? "int" : "uint";
      element.value = code < TYPE_CODES.uint ? BigInt.asIntN(8 * width, bits) : bits;
    }
    this.#at = at + width;
  }

  #string(element: Element, code: number, width: number): boolean {
    const { offset = 0, tag } = element;
    const length = this.#unsigned(width);
    const left = this.bytes.length - this.#at;
    if (length > left) {
      this.#stop("weave-tlv/length-encoding/bytes", offset, `The length is ${length}, and ${left} bytes are left.`);
      return false;
    }
    const content = this.bytes.subarray(this.#at, this.#at += length);
    element.type = code < TYPE_CODES.bytes ? "text" : "bytes";
    if (element.type === "bytes") {
      element.value = content;
      return true;
    }
    const text = fromUtf8(content);
    if (text === undefined) this.#report("weave-tlv/strings/utf8", offset, undefined, tag);
    if (content[length - 1] === 0) this.#report("weave-tlv/strings/no-terminator", offset, undefined, tag);
    element.value = text ?? new TextDecoder().decode(content);
    return true;
  }

  #container(container: Container, code: number): void {
    container.type = CONTAINERS[code - TYPE_CODES.structure];
    container.value = [];
    if (this.#open.length >= MAX_DEPTH) return this.#giveUp(`containers nested more than ${MAX_DEPTH} deep`);
    const seen = container.type === "structure" ? new Set<number | string>() : undefined;
    this.#open.push(container);
    while (!this.#stopped && this.#at < this.bytes.length && !this.#atEnd()) {
      const member = this.#element();
      if (!member) break;
      if (seen) this.#judgeField(member, container.value.at(-1), seen);
      else if (member.tag && container.type === "array") {
        this.#report("weave-tlv/arrays/anonymous", member.offset!, undefined, member.tag);
      }
      container.value.push(member);
    }
    this.#open.pop();
    if (!this.#stopped) this.#close(container);
  }

  #close({ type, offset = 0 }: Container): void {
    if (this.#at === this.bytes.length) {
      return this.#stop("weave-tlv/containers/closed", offset, `The input ends before this ${type} does.`);
    }
    // Whether tag bytes follow such a control byte cannot be known, so the reading ends.
    if (this.bytes[this.#at] !== END_OF_CONTAINER) return this.#stop("weave-tlv/end-of-container/untagged", this.#at);
    this.#at++;
  }

  #judgeField({ tag, offset = 0 }: Element, previous: Element | undefined, seen: Set<number | string>): void {
    if (!tag) return this.#report("weave-tlv/structures/tagged", offset);
    const { implicitProfile, canonical } = this.options;
    const identity = identityOf(tag, implicitProfile);
    if (seen.has(identity)) this.#report("weave-tlv/structures/unique", offset, "This tag is repeated.", tag);
    seen.add(identity);
    if (!canonical || !previous?.tag) return;
    const order = compareTags(previous.tag, tag, implicitProfile);
    if (order === undefined && !this.unchecked.includes(ORDER_UNKNOWN)) this.unchecked.push(ORDER_UNKNOWN);
    if (order !== undefined && order > 0) {
      this.#report("weave-tlv/canonical-ordering/order", offset, `It belongs before ${tagName(previous.tag)}.`, tag);
    }
  }

  #report(id: Id, offset: number, message?: string, tag?: Tag): void {
    this.rules.broken(id, true, () => {
      const steps = this.#open.map(({ value }, depth) => {
        const inner = depth + 1 < this.#open.length ? this.#open[depth + 1].tag : tag;
        return inner ? `.${tagName(inner)}` : `[${value.length}]`;
      });
      return { message, offset, path: steps.join("").replace(/^\./, "") || undefined };
    });
  }

  #stop(id: Id, offset: number, message?: string): undefined {
    this.#report(id, offset, message);
    this.#stopped = true;
  }

  #giveUp(what: string): undefined {
    this.unchecked.push(`Assay does not read ${what}.`);
    this.#stopped = true;
  }
}
