/** GET, SET, INSERT and REMOVE (4.3 to 4.6, 5.2), over the stored values and the features' behaviours. */
import { equal } from "../../common/bytes.ts";
import { about, type Body, carrying, type Frame, signatureFor, statusIs } from "../frame.ts";
import { Status } from "../numbers.ts";
import { type FlawKind, pack, parseSignature, type Unpacked, type Value } from "../packing.ts";
import { onRcp } from "../profiles.ts";
import { isList, isStream, itemSignature, type Property } from "../properties.ts";
import type { Id } from "../requirements.ts";
import { type Device, type Feature, Refusal, refuseIf, type Values } from "./device.ts";

/** Keeps every list within one frame. */
const MAX_ITEMS = 32;

const RULE_OF_FLAW: Partial<Record<FlawKind, Id>> = {
  short: "spinel/3.1/short-value",
  boolean: "spinel/3.1/illegal-boolean",
  unterminated: "spinel/3.1/unterminated-string",
  overlong: "spinel/3.2/overlong",
  "blob-overrun": "spinel/3.3/blob-overrun",
  "struct-overrun": "spinel/3.4/struct-overrun",
};

export class PropertyServer {
  constructor(readonly device: Device, readonly behaviours: NonNullable<Feature["properties"]>) {}

  get(id: number): Body {
    const property = this.#find(id);
    const { name, access } = property;
    if (isStream(property) || access === "w") throw new Refusal(this.device.edition.wrongMethod);
    const values = this.behaviours[name]?.get?.() ?? this.device.values(name);
    if (!values) throw new Refusal(Status.PROP_NOT_FOUND);
    return carrying(this.device.edition, "IS", name, values);
  }

  set({ propertyId, content }: Frame): Body {
    const property = this.#writable(propertyId!);
    const { name, range } = property;
    const { device } = this;
    refuseIf(property.noSet === true, device.edition.wrongMethod);
    if (!this.wellFormed(content!)) return statusIs(Status.OK);
    let { values } = content!;
    const first = values[0] as number;
    refuseIf(range !== undefined && (first < range[0] || first > range[1]), Status.INVALID_ARGUMENT);
    if (isList(property)) {
      const items = (values[0] as Values).map((item) => this.#admit(property, fieldsOf(item)));
      refuseIf(items.length > MAX_ITEMS, Status.NOMEM);
      values = [items];
    }
    const reply = (this.behaviours[name]?.set ?? ((all: Values) => device.store(name, ...all)))(values);
    return reply ?? (property.access === "w" ? statusIs(Status.OK) : this.get(property.id));
  }

  insert({ propertyId, content, payload }: Frame): Body {
    const property = this.#list(propertyId!);
    if (!this.wellFormed(content!)) return statusIs(Status.OK);
    const item = this.#admit(property, content!.values);
    const items = this.device.read<Values>(property.name);
    const index = indexOfItem(property, items, content!.values);
    refuseIf(index < 0 && items.length >= MAX_ITEMS, Status.NOMEM);
    this.device.store(property.name, index < 0 ? [...items, item] : items.with(index, item));
    return about("INSERTED", property.id, payload);
  }

  remove({ propertyId, content, payload }: Frame): Body {
    const property = this.#list(propertyId!);
    const { device } = this;
    if (!this.wellFormed(content!)) return statusIs(Status.OK);
    this.behaviours[property.name]?.release?.();
    const items = device.read<Values>(property.name);
    const index = indexOfItem(property, items, content!.values);
    if (index >= 0) device.store(property.name, items.toSpliced(index, 1));
    else refuseIf(device.env.rules.broken("spinel/6/item-not-found", true), Status.ITEM_NOT_FOUND);
    return about("REMOVED", property.id, payload);
  }

  /** Refuses what is malformed. False means that a waived rule let through something that cannot be used. */
  wellFormed({ flaws, whole }: Pick<Unpacked, "flaws" | "whole">): boolean {
    for (const { kind } of flaws) {
      refuseIf(kind === "not-utf8", Status.INVALID_ARGUMENT);
      const rule = RULE_OF_FLAW[kind];
      refuseIf(rule !== undefined && this.device.env.rules.broken(rule, true), Status.PARSE_ERROR);
    }
    return whole;
  }

  #find(id: number): Property {
    const { edition, hardware, env: { rules } } = this.device;
    const property = edition.properties.get(id);
    if (!property || (hardware.rcp && !onRcp(property))) throw new Refusal(Status.PROP_NOT_FOUND);
    const served = property.section !== undefined ||
      (edition.extended && /^(RCP_.*VERSION|MAC_RX_ON|THREAD_ACTIVE_DATASET$)/.test(property.name));
    const unlisted = property.cap !== undefined && !this.device.has(property.cap);
    refuseIf(!served || rules.broken("spinel/5.5.6/unlisted", unlisted), Status.PROP_NOT_FOUND);
    return property;
  }

  #writable(id: number): Property {
    const property = this.#find(id);
    const { edition, env: { rules } } = this.device;
    refuseIf(property.access === "out", edition.wrongMethod);
    refuseIf(rules.broken("spinel/5.1/read-only", property.access === "r"), edition.wrongMethod);
    return property;
  }

  #list(id: number): Property {
    const property = this.#writable(id);
    refuseIf(!isList(property) || property.nested === true, this.device.edition.wrongMethod);
    return property;
  }

  #admit(property: Property, fields: Values): Value {
    const admitted = this.behaviours[property.name]?.admit?.(fields) ?? fields;
    return parseSignature(itemSignature(property.signature)).length > 1 ? admitted : admitted[0];
  }
}

function fieldsOf(item: Value): Values {
  return Array.isArray(item) ? item : [item];
}

/** Items are told apart by their leading fields alone. */
function indexOfItem(property: Property, items: Values, fields: Values): number {
  const key = (all: Values): Uint8Array => pack(signatureFor("REMOVE", property), all.slice(0, property.key ?? 1));
  return items.findIndex((item) => equal(key(fieldsOf(item)), key(fields)));
}
