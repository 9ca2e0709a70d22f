import { type Item, type Label, labelOf, lookUp, nounFor } from "../cbor/item.ts";
import { type Encoding, judgeReading, type Reporter } from "../cbor/judge.ts";
import { excerpt } from "../cbor/print.ts";
import { readCbor, readEmbedded } from "../cbor/read.ts";
import type { CborId } from "../cbor/requirements.ts";
import { algorithmById } from "./algorithms.ts";
import { type CoseMessage, type CoseType, header, HEADERS, type Layer, purposeOf, TAGS, typeOfTag } from "./message.ts";
import type { CoseId } from "./requirements.ts";

export interface ReadOptions<Id extends string> {
  /** The type that the context calls for. When absent it comes from the tag, or else from the shape and algorithm. */
  type?: CoseType;
  /** What the protocol asks of the encoding. It holds inside the protected headers too. */
  encoding?: Encoding<Id>;
  /** Labels beyond COSE's own that the caller acts on, and that `crit` may therefore list. */
  understood?: readonly Label[];
  path?: string;
}

/** Signatures or recipients in one message. Each may cost a public-key operation for every key. */
const MAX_LAYERS = 64;

const NOTHING = new Uint8Array(0);
const MEMBERS: Record<CoseType, number> = { Sign1: 4, Sign: 4, Mac0: 4, Mac: 5, Encrypt0: 3, Encrypt: 4 };
const UNDERSTOOD: readonly unknown[] = [1, 2, 3, 4, 5, 6, 32, 33];

/**
 * Reads a message and reports what is wrong with its structure and headers. It is returned whenever its cryptography
 * could be checked, so that a verifier can go on; an endpoint passes `strict`, or looks at `rules.failed`.
 */
export function readCose<Id extends string = never>(
  input: Uint8Array | Item,
  rules: Reporter<NoInfer<Id> | CoseId | CborId>,
  options: ReadOptions<Id> & { /** Gives no message where a must is broken. */ strict?: boolean } = {},
): CoseMessage | undefined {
  const reader = new MessageReader(rules, options);
  const item = input instanceof Uint8Array
    ? judgeReading(readCbor(input, options.encoding?.limits), reader, options.encoding, options.path)
    : input;
  const message = item && reader.message(item);
  return options.strict && reader.failed ? undefined : message;
}

/** The message, or undefined where a must is broken, with nothing reported. */
export function parseCose(input: Uint8Array | Item, type?: CoseType): CoseMessage | undefined {
  return readCose(input, { broken: (_, condition) => condition }, { type, strict: true });
}

/** What an untagged array looks like. Sign1 and Mac0, and Sign and Encrypt, differ only by their algorithms. */
export function guessType(item: Item): CoseType | undefined {
  if (item.type !== "array") return undefined;
  const [first, second, , fourth] = item.value;
  if (first?.type !== "bytes" || second?.type !== "map") return undefined;
  if (item.value.length !== 4) {
    return item.value.length === 3 ? "Encrypt0" : item.value.length === 5 ? "Mac" : undefined;
  }
  const alg = lookUp(readEmbedded(first).item, HEADERS.alg) ?? lookUp(second, HEADERS.alg);
  const kind = algorithmById(alg && labelOf(alg))?.kind;
  if (fourth.type === "array") return kind === "cipher" ? "Encrypt" : "Sign";
  return kind === "mac" ? "Mac0" : "Sign1";
}

class MessageReader implements Reporter<string> {
  failed = false;

  constructor(readonly rules: Reporter<string>, readonly options: ReadOptions<string>) {}

  broken(...[id, condition, explanation]: Parameters<Reporter<string>["broken"]>): boolean {
    const broken = this.rules.broken(id, condition, explanation);
    if (broken && id !== "cose/3/one-bucket" && id !== "cose/3.1/alg-protected") this.failed = true;
    return broken;
  }

  message(item: Item): CoseMessage | undefined {
    const { type: wanted, path = "" } = this.options;
    const array = item.type === "tag" ? item.value : item;
    const type = wanted ?? typeOfTag(item) ?? guessType(array);
    if (item.type === "tag" && (!type || item.tag !== TAGS[type])) {
      const message = `Tag ${item.tag} is not that of ${type ? `COSE_${type}, ${TAGS[type]}` : "a COSE message"}.`;
      this.#fail("cose/2/tag", item, path, message);
    } else this.rules.broken("cose/2/tag", false);
    if (!type) return this.#fail("cose/2/structure", array, path, `This is ${nounFor(array)}, and no COSE message.`);

    const layer = this.#layer(array, path, `COSE_${type}`, MEMBERS[type], type !== "Sign");
    if (!layer) return undefined;
    const members = layer.array.value;
    let seal: Item<"bytes"> | undefined;
    if (type === "Sign1" || purposeOf(type) === "mac") {
      if (members[3].type !== "bytes") return this.#misfit(members[3], path, "signature or tag", "a byte string");
      seal = members[3];
    }
    const layers = type === "Sign" || type === "Mac" || type === "Encrypt" ? this.#layers(layer, type) : [];
    if (!layers) return undefined;
    this.rules.broken("cose/2/structure", false);
    const { protectedBytes, unprotected, content } = layer;
    const tagged = item !== array;
    return {
      array: layer.array,
      path,
      protectedBytes,
      protected: layer.protected,
      unprotected,
      content,
      type,
      tagged,
      item,
      seal,
      layers,
    };
  }

  #layers({ array, path }: Layer, type: CoseType): Layer[] | undefined {
    const list = array.value.at(-1)!;
    const name = type === "Sign" ? "signatures" : "recipients";
    if (list.type !== "array" || list.value.length === 0 || list.value.length > MAX_LAYERS) {
      return this.#fail("cose/2/structure", list, path, `The ${name} are not an array of 1 to ${MAX_LAYERS}.`);
    }
    const layers = list.value.map((member, index) => {
      // A recipient may have recipients of its own, which no supported algorithm uses.
      const count = type !== "Sign" && member.type === "array" && member.value[3]?.type === "array" ? 4 : 3;
      const layer = this.#layer(member, join(path, `${name}[${index}]`), `One of the ${name}`, count, true);
      if (!layer || layer.content || type !== "Sign") return layer;
      return this.#misfit(layer.array.value[2], layer.path, "signature", "a byte string");
    });
    return layers.every((layer) => layer !== undefined) ? layers : undefined;
  }

  #layer(array: Item, path: string, name: string, count: number, needsAlg: boolean): Layer | undefined {
    if (array.type !== "array" || array.value.length !== count) {
      const seen = array.type === "array" ? `has ${array.value.length} members` : `is ${nounFor(array)}`;
      return this.#fail("cose/2/structure", array, path, `${name} ${seen}; expected an array of ${count}.`);
    }
    const wrapped = array.value[0], unprotected = array.value[1], content = array.value[2];
    if (wrapped.type !== "bytes") {
      const message = `The protected headers are ${nounFor(wrapped)}, not a byte string.`;
      return this.#fail("cose/3/protected-bucket", wrapped, path, message);
    }
    if (unprotected.type !== "map") return this.#misfit(unprotected, path, "unprotected bucket", "a map");
    if (content.type !== "bytes" && content.type !== "null") {
      return this.#misfit(content, path, "content", "a byte string or null");
    }
    let map: Item<"map"> | undefined;
    if (wrapped.value.length > 0) {
      const held = judgeReading(readEmbedded(wrapped), this, this.options.encoding, join(path, "protected"));
      if (held?.type !== "map") {
        return this.#fail("cose/3/protected-bucket", wrapped, path, "The protected byte string holds no map.");
      }
      map = held;
    }
    this.rules.broken("cose/3/protected-bucket", false);
    const layer: Layer = {
      array,
      path,
      protectedBytes: map?.value.length ? wrapped.value : NOTHING,
      protected: map,
      unprotected,
      content: content.type === "bytes" ? content : undefined,
    };
    this.#headers(layer, needsAlg);
    return layer;
  }

  #headers(layer: Layer, needsAlg: boolean): void {
    const { path, unprotected } = layer;
    const guarded = layer.protected && this.#bucket(layer.protected, layer);
    if (unprotected.value.length > 0) {
      this.#bucket(unprotected, layer);
      for (const { key } of unprotected.value) {
        if (guarded ? guarded.has(labelOf(key)) : layer.protected && lookUp(layer.protected, labelOf(key)!)) {
          this.#fail("cose/3/one-bucket", key, path, `Header ${excerpt(key)} is both protected and unprotected.`);
        }
      }
      const [iv, partial] = [header(layer, HEADERS.iv), header(layer, HEADERS.partialIv)];
      if (iv && partial) this.#fail("cose/3.1/iv", partial, path, "There is both an IV and a partial IV.");
    }
    if (!needsAlg) return;
    const protectedAlg = lookUp(layer.protected, HEADERS.alg);
    const alg = protectedAlg ?? lookUp(unprotected, HEADERS.alg);
    if (!alg) return this.#fail("cose/3.1/alg", layer.array, path, "No header names the algorithm.");
    if (protectedAlg) return;
    // These have no means to authenticate a header.
    const known = algorithmById(labelOf(alg));
    if (path.includes("recipients[") || (known?.kind === "cipher" && !known.authenticated)) return;
    this.#fail("cose/3.1/alg-protected", alg, path, "The algorithm is among the unprotected headers.");
  }

  /** Checks each header. Of a bucket with several it gives the labels, so that long ones are not compared in pairs. */
  #bucket(map: Item<"map">, layer: Layer): Set<unknown> | undefined {
    const seen = map.value.length > 1 ? new Set<unknown>() : undefined;
    for (const { key, value } of map.value) {
      const label = labelOf(key);
      if (label === undefined) this.#fail("cose/3/labels", key, layer.path, `A header label is ${nounFor(key)}.`);
      else if (seen && seen.size === seen.add(label).size) {
        this.#fail("cose/3/unique-labels", key, layer.path, `Header ${excerpt(key)} occurs twice.`);
      } else if (label === HEADERS.crit) this.#critical(value, map, layer);
      else if (!suitsHeader(label, value)) {
        const id = label === HEADERS.alg ? "cose/3.1/alg" : "cose/3.1/header-types";
        this.#fail(id, value, layer.path, `Header ${label} cannot be ${nounFor(value)}.`);
      }
    }
    return seen;
  }

  #critical(crit: Item, bucket: Item<"map">, layer: Layer): void {
    const fail = (item: Item, message: string): undefined => this.#fail("cose/3.1/crit", item, layer.path, message);
    if (bucket !== layer.protected) return fail(crit, "crit is among the unprotected headers.");
    if (crit.type !== "array" || crit.value.length === 0) return fail(crit, "crit is not an array of labels.");
    const present = new Set(bucket.value.map(({ key }) => labelOf(key)));
    for (const member of crit.value) {
      const label = labelOf(member);
      if (label === undefined || !present.has(label)) {
        fail(member, `crit lists ${excerpt(member)}, which is no protected header.`);
      } else if (!UNDERSTOOD.includes(label) && !this.options.understood?.includes(label)) {
        fail(member, `Header ${excerpt(member)} is critical, and not understood.`);
      }
    }
  }

  #misfit(item: Item, path: string, name: string, expected: string): undefined {
    return this.#fail("cose/2/structure", item, path, `The ${name} is ${nounFor(item)}; expected ${expected}.`);
  }

  #fail(id: CoseId, { offset, length }: Item, path: string, message: string): undefined {
    this.broken(id, true, { message, path, offset, length });
    return undefined;
  }
}

function suitsHeader(label: Label, value: Item): boolean {
  switch (label) {
    case HEADERS.alg:
      return value.type === "int" || value.type === "text";
    case HEADERS.contentType:
      return value.type === "text" || (value.type === "int" && value.value >= 0);
    case HEADERS.kid:
    case HEADERS.iv:
    case HEADERS.partialIv:
      return value.type === "bytes";
    case HEADERS.x5bag:
    case HEADERS.x5chain:
      return value.type === "bytes" ||
        (value.type === "array" && value.value.length > 0 && value.value.every(({ type }) => type === "bytes"));
    default:
      return true;
  }
}

export function join(path: string, step: string): string {
  return path ? `${path}.${step}` : step;
}
