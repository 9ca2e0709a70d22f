/** DiceTcbInfo, of the DICE Attestation Architecture. */
import { fromUtf8, hex, utf8 } from "../common/bytes.ts";
import { Der, der, ifWellFormed } from "../common/x509/mod.ts";

const FIELDS = "vendor model version svn layer index fwids flags vendorInfo type flagsMask integrityRegisters".split(
  " ",
);
const FWIDS = 6;
const SHA256_OID = "2.16.840.1.101.3.4.2.1";

export interface TcbInfo {
  svn?: number;
  layer?: number;
  /** What the sealing derivation takes. */
  withoutFwids: Uint8Array;
  text: string;
}

function fieldText(field: Der, number: number): string {
  if (number <= 2) return JSON.stringify(fromUtf8(field.octets(0x80 + number)) ?? "(not UTF-8)");
  if (number <= 5) return `${field.integer(0x80 + number)}`;
  if (number !== FWIDS) return hex(field.content);
  return field.children(0xa0 + FWIDS).map((fwid) => {
    const parts = fwid.fields();
    return `${parts.next().oid()}:${hex(parts.next().octets())}`;
  }).join("+");
}

/** Undefined unless it is a sequence of context-tagged fields in rising order. Later fields than Assay knows are kept. */
export function readTcbInfo(bytes: Uint8Array): TcbInfo | undefined {
  return ifWellFormed(() => {
    const fields = Der.read(bytes).children();
    const numbers = fields.map(({ tag }) => tag & 0x1f);
    if (fields.some(({ tag }, at) => tag >> 6 !== 2 || numbers[at] <= (numbers[at - 1] ?? -1))) return undefined;
    const texts = new Map(
      fields.map((field, at) => [FIELDS[numbers[at]] ?? `[${numbers[at]}]`, fieldText(field, numbers[at])]),
    );
    const [svn, layer] = ["svn", "layer"].map((name) => texts.has(name) ? Number(texts.get(name)) : undefined);
    const withoutFwids = der.sequence(...fields.filter((_, at) => numbers[at] !== FWIDS).map((field) => field.bytes));
    return { svn, layer, withoutFwids, text: [...texts].map((entry) => entry.join(" ")).join(", ") };
  });
}

export function writeTcbInfo(info: { model: string; svn: number; layer: number; fwid: Uint8Array }): Uint8Array {
  return der.sequence(
    der.element(0x81, utf8(info.model)),
    der.integer(info.svn, 0x83),
    der.integer(info.layer, 0x84),
    der.element(0xa0 + FWIDS, der.sequence(der.oid(SHA256_OID), der.octets(info.fwid))),
  );
}
