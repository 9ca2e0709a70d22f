/** Distinguished names. */
import { equal, hex } from "../bytes.ts";
import { type Der, Tag } from "./der.ts";
import * as der from "./der_writer.ts";

const ATTRIBUTES: Readonly<Record<string, string>> = {
  C: "2.5.4.6",
  ST: "2.5.4.8",
  L: "2.5.4.7",
  O: "2.5.4.10",
  OU: "2.5.4.11",
  CN: "2.5.4.3",
  serialNumber: "2.5.4.5",
  dnQualifier: "2.5.4.46",
  emailAddress: "1.2.840.113549.1.9.1",
};

const STRING_TAGS: readonly number[] = [
  Tag.utf8String,
  Tag.printableString,
  Tag.teletexString,
  Tag.ia5String,
  Tag.bmpString,
];

export interface Name {
  bytes: Uint8Array;
  /** In the order of the bytes. `type` is a short name such as "CN", or else an object identifier. */
  attributes: { type: string; value: string }[];
  /** Such as "O=Acme, CN=Root". */
  text: string;
}

/** A common name alone, attributes by short name or object identifier, or the DER of a name. */
export type NameInput = string | Readonly<Record<string, string>> | Uint8Array;

export function readName(element: Der): Name {
  const attributes = element.children().flatMap((set) => set.children(Tag.set)).map((pair) => {
    const fields = pair.fields();
    const [oid, value] = [fields.next().oid(), fields.next()];
    fields.end();
    return {
      type: Object.keys(ATTRIBUTES).find((name) => ATTRIBUTES[name] === oid) ?? oid,
      value: STRING_TAGS.includes(value.tag) ? value.text() : `#${hex(value.bytes)}`,
    };
  });
  return { bytes: element.bytes, attributes, text: attributes.map(({ type, value }) => `${type}=${value}`).join(", ") };
}

export function writeName(name: NameInput): Uint8Array {
  if (name instanceof Uint8Array) return name;
  const pairs = Object.entries(typeof name === "string" ? { CN: name } : name).map(([type, value]) => {
    const printable = ["C", "serialNumber", "dnQualifier"].includes(type);
    const tag = printable ? Tag.printableString : type === "emailAddress" ? Tag.ia5String : Tag.utf8String;
    return der.set(der.sequence(der.oid(ATTRIBUTES[type] ?? type), der.text(value, tag)));
  });
  return der.sequence(...pairs);
}

export function attributeOf(name: Name, type: string): string | undefined {
  return name.attributes.find((attribute) => attribute.type === type)?.value;
}

/** String type, case and runs of white space make no difference (RFC 5280 7.1). */
export function sameName(a: Name, b: Name): boolean {
  const folded = ({ attributes }: Name): string =>
    JSON.stringify(
      attributes.map(({ type, value }) => [type, value.normalize("NFKC").toLowerCase().trim().replace(/\s+/g, " ")]),
    );
  return equal(a.bytes, b.bytes) || folded(a) === folded(b);
}
