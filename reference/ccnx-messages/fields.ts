/** Readers of the formats that several containers share. Each judges what it reads. */
import { toBigInt } from "../common/bytes.ts";
import type { Judge } from "../common/placed_rules.ts";
import type { Name } from "./name.ts";
import { isPrivate, MESSAGE, nameIn, ORGANISATION, PAD, SEGMENT } from "./numbers.ts";
import type { Link } from "./messages.ts";
import type { Id } from "./requirements.ts";
import { readHash, splitTlvs, type Tlv } from "./tlv.ts";

/** A TLV with its place in the packet's structure. */
export interface Placed extends Tlv {
  path: string;
}

export class FieldReader {
  /** Whether every container so far was filled exactly. */
  nested = true;

  constructor(readonly rules: Judge<Id>) {}

  check(id: Id, condition: boolean, { offset, path }: Placed, message?: string): boolean {
    this.rules.broken(id, condition, { offset, path, message });
    return condition;
  }

  /** The TLVs in a container, pads too. */
  inside({ value, offset, path }: Placed): Placed[] {
    const { tlvs, overrun } = splitTlvs(value, offset + 4);
    this.nested &&= overrun === undefined;
    const message = "A TLV runs past the end of its container.";
    this.rules.broken("ccnx-messages/3/nesting", overrun !== undefined, { offset: overrun, path, message });
    const placed = tlvs.map((tlv) => ({ ...tlv, path }));
    for (const one of placed) {
      if (one.type === PAD) this.check("ccnx-messages/3.3.1/zeros", one.value.some((byte) => byte !== 0), one);
      if (one.type === ORGANISATION) this.check("ccnx-messages/3.3.2/enterprise", one.value.length < 3, one);
    }
    return placed;
  }

  /** The TLVs of a container that `table` names, in their order. Others are noted. */
  known<Field extends string>(container: Placed, table: Record<Field, number>): (Placed & { field: Field })[] {
    return this.inside(container).flatMap((one) => {
      const field = nameIn(table, one.type);
      const unknown = !field && one.type !== PAD && one.type !== ORGANISATION;
      this.check("ccnx-messages/3/unknown", unknown, one, `Assay does not know the type ${one.type} here.`);
      return field ? [{ ...one, field, path: `${container.path}.${field}` }] : [];
    });
  }

  /** Beyond 2^53 it is inexact, which is long after any time that matters. */
  integer({ value }: Placed): number {
    return Math.min(Number(toBigInt(value)), Number.MAX_SAFE_INTEGER);
  }

  time(tlv: Placed, width: Id): number {
    this.check(width, tlv.value.length !== 8, tlv, `It has ${tlv.value.length} bytes.`);
    return this.integer(tlv);
  }

  hash(tlv: Placed, format: Id = "ccnx-messages/3.3.3/format", length: Id = "ccnx-messages/3.3.3/length"): Uint8Array {
    const hash = readHash(tlv.value);
    this.check(format, !hash, tlv, "The bytes stand bare, with no hash TLV round them.");
    if (!hash) return tlv.value;
    this.check(length, !hash.allowed, tlv, `This ${hash.name} value has ${hash.value.length} bytes.`);
    this.check("ccnx-messages/4.10/hash-type", !hash.name && !isPrivate(hash.type), tlv, `Its type is ${hash.type}.`);
    return tlv.value;
  }

  name(tlv: Placed): Name {
    return this.inside(tlv).map((segment) => {
      const { type, value } = segment;
      this.check("ccnx-messages/3.6.1/no-pad", type === PAD, segment);
      if (type === SEGMENT.payloadId) this.check("ccnx-messages/3.6.1.2/payload-id", !readHash(value), segment);
      return { type, value };
    });
  }

  /** The Links in a container, each of which begins at a Name. */
  links(container: Placed): Link[] {
    const links: Link[] = [];
    let last = Infinity;
    for (const one of this.known(container, MESSAGE)) {
      if (one.field === "name") links.push({ name: this.name(one) });
      else if (one.type > last && (one.field === "keyIdRestriction" || one.field === "hashRestriction")) {
        links.at(-1)![one.field] = this.hash(one);
      } else {
        this.check("ccnx-messages/3.3.4/link", true, one, `A Link has no ${one.field} at this place.`);
        continue;
      }
      last = one.type;
    }
    return links;
  }
}
