import { type Item, labelOf } from "../cbor/item.ts";
import { fieldOf, jsonOf, nameOf, objectOf } from "../cbor/print.ts";
import type { Field, Json } from "../verifier.ts";
import { algorithmById } from "./algorithms.ts";
import { type CoseMessage, HEADERS, type Layer, purposeOf } from "./message.ts";

const HEADER_NAMES = new Map<unknown, string>(Object.entries(HEADERS).map(([name, label]) => [label, name]));

/** For `inspect`. A protocol passes the field that explains its payload. */
export function coseField(message: CoseMessage, payload?: Field): Field {
  const { type, item, seal, layers, tagged } = message;
  const children = layerFields(message, contentName(message));
  if (payload) children[2] = payload;
  if (seal) children.push(fieldOf(seal, type === "Sign1" ? "signature" : "tag"));
  for (const [index, layer] of layers.entries()) {
    const [name, content] = type === "Sign" ? ["signatures", "signature"] : ["recipients", "key"];
    const { offset, length } = layer.array;
    children.push({ name: `${name}[${index}]`, offset, length, children: layerFields(layer, content) });
  }
  const { offset, length } = item;
  return { name: `COSE_${type}`, value: tagged ? `tag ${item.tag}` : "untagged", offset, length, children };
}

/** For `decoded`: the type and the headers, without the content. */
export function coseJson(message: CoseMessage): { [key: string]: Json | undefined } {
  const layers = message.layers.length > 0 ? message.layers.map(headersJson) : undefined;
  return {
    type: message.type,
    ...headersJson(message),
    ...(layers && { [message.type === "Sign" ? "signatures" : "recipients"]: layers }),
  };
}

export function contentName({ type }: CoseMessage): string {
  return purposeOf(type) === "cipher" ? "ciphertext" : "payload";
}

function layerFields(layer: Layer, content: string): Field[] {
  const bucket = (name: string, { offset, length }: Item, map?: Item<"map">): Field => ({
    name,
    offset,
    length,
    children: map?.value.map(({ key, value }) => {
      const field = fieldOf(value, HEADER_NAMES.get(labelOf(key)) ?? nameOf(key));
      const known = algorithmName(key, value);
      return known ? { ...field, value: `${field.value} (${known})` } : field;
    }),
  });
  const [first, second, third] = layer.array.value;
  return [
    bucket("protected", first, layer.protected),
    bucket("unprotected", second, layer.unprotected),
    fieldOf(third, content),
  ];
}

function headersJson(layer: Layer): Record<string, Json> {
  const bucket = (map?: Item<"map">): Json =>
    objectOf((map?.value ?? []).map(({ key, value }) => [
      HEADER_NAMES.get(labelOf(key)) ?? nameOf(key),
      algorithmName(key, value) ?? jsonOf(value),
    ]));
  return { protected: bucket(layer.protected), unprotected: bucket(layer.unprotected) };
}

function algorithmName(key: Item, value: Item): string | undefined {
  return labelOf(key) === HEADERS.alg ? algorithmById(labelOf(value))?.name : undefined;
}
