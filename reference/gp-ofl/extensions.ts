/** The extensions of credentials, tokens and certificates: their identifiers, and those that hold one value. */
import type { Extension } from "../common/x509/extensions.ts";
import { boolean, decode, explicit, ia5, octets, type Type } from "./asn1.ts";
import type { Readings } from "./readings.ts";

export const ARC = "1.2.840.114283.10";
export const Oid = { partNumber: `${ARC}.1`, xci: `${ARC}.2`, operation: `${ARC}.2.1` };

interface Declared<T> {
  oid: string;
  /** Written with the tag that `readings` picks, and read with any. */
  make(value: T, readings: Readings): Extension;
  /** Undefined where it is absent or malformed. */
  from(extensions: readonly Extension[]): T | undefined;
}

function declare<T>(
  arc: string,
  critical: boolean,
  type: Type<T>,
  tags: number[],
  reading?: keyof Readings,
): Declared<T> {
  const oid = `${ARC}.${arc}`;
  const tagged = (tag?: number): Type<T> => tag === undefined ? type : explicit("private", tag, type);
  return {
    oid,
    make(value, readings): Extension {
      const bare = readings.extensionValues === "bare" && value instanceof Uint8Array;
      return {
        oid,
        critical,
        value: bare ? value : tagged(reading ? Number(readings[reading]) : tags[0]).encode(value),
      };
    },
    from(extensions): T | undefined {
      const bytes = extensions.find((extension) => extension.oid === oid)?.value;
      if (!bytes) return undefined;
      const forms = (tags.length > 0 ? tags : [undefined]).map((tag) => decode(tagged(tag), bytes).value);
      const { shape } = type;
      const bare = shape.kind === "octets" && bytes.length >= shape.min && bytes.length <= shape.max;
      return forms.find((value) => value !== undefined) ?? (bare ? bytes as T : undefined);
    },
  };
}

const UUID = octets(16);
export const Ext = {
  challenge: declare("4.1", false, octets(4, 16), [11]),
  code: declare("4.2", true, UUID, [10, 12], "codeTag"),
  urn: declare("4.3", false, ia5, []),
  authority: declare("5.1", true, UUID, []),
  isPseudonym: declare("5.2", true, boolean, [21, 14], "pseudonymTag"),
  pseudonym: declare("5.3", false, UUID, [22]),
  sessionFilter: declare("2.2", false, UUID, [18]),
  batchFilter: declare("2.3", false, UUID, [19]),
  groupFilter: declare("2.4", false, UUID, []),
  partFilter: declare("2.5", false, UUID, [20, 17], "partFilterTag"),
};
export const ARP_FILTERS = [Ext.sessionFilter, Ext.batchFilter, Ext.groupFilter, Ext.partFilter];
