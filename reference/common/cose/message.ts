import { type Item, type Label, labelOf, lookUp } from "../cbor/item.ts";

export const TAGS = { Sign1: 18, Sign: 98, Mac0: 17, Mac: 97, Encrypt0: 16, Encrypt: 96 } as const;
export type CoseType = keyof typeof TAGS;

export const HEADERS = {
  alg: 1,
  crit: 2,
  contentType: 3,
  kid: 4,
  iv: 5,
  partialIv: 6,
  x5bag: 32,
  x5chain: 33,
  x5t: 34,
} as const;

/** What a message, a signature and a recipient have in common. Every part is as it was received. */
export interface Layer {
  /** The array. */
  array: Item<"array">;
  path: string;
  /** What enters the cryptographic input: the content of the byte string, and nothing for an empty map. */
  protectedBytes: Uint8Array;
  /** Absent where the byte string is empty. */
  protected?: Item<"map">;
  unprotected: Item<"map">;
  /** The third member: a payload, a ciphertext, a signer's signature or a wrapped key. Absent where it is null. */
  content?: Item<"bytes">;
}

export interface CoseMessage extends Layer {
  type: CoseType;
  tagged: boolean;
  /** The whole message, with its tag. */
  item: Item;
  /** The signature of a Sign1, or the tag of a Mac0 or Mac. */
  seal?: Item<"bytes">;
  /** The signatures of a Sign, or the recipients of a Mac or Encrypt. */
  layers: Layer[];
}

const TYPES = new Map<unknown, CoseType>(Object.entries(TAGS).map(([type, tag]) => [tag, type as CoseType]));

/** The type that an item's tag announces. */
export function typeOfTag(item: Item): CoseType | undefined {
  return item.type === "tag" ? TYPES.get(item.tag) : undefined;
}

export function purposeOf(type: CoseType): "signature" | "mac" | "cipher" {
  return type[0] === "S" ? "signature" : type[0] === "M" ? "mac" : "cipher";
}

/** A header's value. The protected one wins. */
export function header(layer: Layer, label: Label): Item | undefined {
  return lookUp(layer.protected, label) ?? lookUp(layer.unprotected, label);
}

export function bytesHeader(layer: Layer, label: Label): Uint8Array | undefined {
  const item = header(layer, label);
  return item?.type === "bytes" ? item.value : undefined;
}

export function algOf(layer: Layer): Label | undefined {
  const item = header(layer, HEADERS.alg);
  return item && labelOf(item);
}

/** The DER certificates of x5chain (the leaf first) or of x5bag. */
export function certificatesOf(layer: Layer, label: Label = HEADERS.x5chain): Uint8Array[] {
  const item = header(layer, label);
  const members = item?.type === "array" ? item.value : item ? [item] : [];
  return members.flatMap((member) => member.type === "bytes" ? [member.value] : []);
}
