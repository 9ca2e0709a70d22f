import { concatAll } from "../common/bytes.ts";
import { encodeCbor, Float, Tagged, type Value } from "../common/cbor/mod.ts";
import { InputError } from "../common/errors.ts";
import type { Element, Tag } from "../weave-tlv/element.ts";
import { type CborTags, DEFAULT_TAGS } from "./tags.ts";

/** The CBOR form of an element. One that has a tag becomes two items in a row. */
export function tlvToCbor(element: Element, tags: CborTags = DEFAULT_TAGS): Uint8Array {
  return concatAll(itemsOf(element, tags).map((item) => encodeCbor(item)));
}

/** TLV, untranslated, in a byte string under tag W. */
export function embedTlv(tlv: Uint8Array, { embedded }: CborTags): Uint8Array {
  if (embedded === undefined) throw new InputError("Tag W has no usual number; give one, as in --cbor-tags W=1010.");
  return encodeCbor(new Tagged(embedded, tlv));
}

function itemsOf(element: Element, tags: CborTags): Value[] {
  const value = valueOf(element, tags);
  return element.tag ? [keyOf(element.tag, tags), value] : [value];
}

function keyOf(tag: Tag, tags: CborTags): Value {
  return new Tagged(tags[tag.form], tag.form === "qualified" ? [tag.vendor, tag.profile, tag.number] : tag.number);
}

function valueOf(element: Element, tags: CborTags): Value {
  switch (element.type) {
    case "float":
      return new Float(element.value, element.width === 4 ? 4 : 8);
    case "structure":
      return new Map(element.value.map((member) => {
        if (!member.tag) throw new InputError("A member of a structure needs a tag.");
        return [keyOf(member.tag, tags), valueOf(member, tags)];
      }));
    case "array":
      return element.value.flatMap((member) => itemsOf(member, tags));
    case "list":
      return new Tagged(tags.list, element.value.flatMap((member) => itemsOf(member, tags)));
    default:
      return element.value;
  }
}
