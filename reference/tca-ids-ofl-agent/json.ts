/** 3.3: the JSON form of the messages, derived from their ASN.1 types. */
import { fromHex, hex } from "../common/bytes.ts";
import { unlessRefused } from "../common/crypto/cipher.ts";
import type { Json } from "../common/verifier.ts";
import type { Type } from "../gp-ofl/asn1.ts";

const PREFIX = "i4:";
/** The coding of fields of fixed size, which the text does not state. Either is read. */
export type FixedCoding = "hex" | "base64";

export class JsonError extends Error {}

export function toJson({ shape }: Type<unknown>, value: unknown, fixed: FixedCoding): Json {
  switch (shape.kind) {
    case "sequence":
    case "choice": {
      const given = Object.entries(value as object).filter(([name, member]) =>
        member !== undefined && name in shape.members
      );
      return Object.fromEntries(
        given.map(([name, member]) => [PREFIX + name, toJson(shape.members[name], member, fixed)]),
      );
    }
    case "list": {
      const items = (value as unknown[]).map((item) => toJson(shape.item, item, fixed));
      return shape.name ? { [PREFIX + shape.name]: items } : items;
    }
    case "octets":
      return shape.min === shape.max && fixed === "hex" ? hex(value as Uint8Array) : (value as Uint8Array).toBase64();
    default:
      return value as Json;
  }
}

/** The text prints keys both with the prefix and without. */
function member(json: unknown, name: string): unknown {
  const object = json as Record<string, unknown> | null | undefined;
  return object?.[PREFIX + name] ?? object?.[name];
}

/** Throws a `JsonError`. */
export function fromJson({ shape }: Type<unknown>, json: unknown, path: string): unknown {
  const demand = (holds: boolean, what: string): void => {
    if (!holds) throw new JsonError(`${path || "The message"} is not ${what}.`);
  };
  switch (shape.kind) {
    case "sequence":
    case "choice": {
      demand(typeof json === "object" && json !== null && !Array.isArray(json), "an object");
      const members = Object.entries(shape.members)
        .filter(([name, { optional }]) => member(json, name) !== undefined || (shape.kind === "sequence" && !optional));
      // The one choice below the top is printed with both alternatives, and its schema allows that. The image wins.
      if (shape.kind === "choice" && path) members.splice(1);
      demand(shape.kind === "sequence" || members.length === 1, "exactly one of its alternatives");
      return Object.fromEntries(
        members.map(([name, type]) => [name, fromJson(type, member(json, name), path ? `${path}.${name}` : name)]),
      );
    }
    case "list": {
      const items = Array.isArray(json) || !shape.name || !json ? json : member(json, shape.name) ?? [];
      demand(
        Array.isArray(items) && items.length >= shape.min && items.length <= shape.max,
        `a list of ${shape.min} to ${shape.max}`,
      );
      return (items as unknown[]).map((item, index) => fromJson(shape.item, item, `${path}[${index}]`));
    }
    case "octets": {
      demand(typeof json === "string", "a string");
      const text = json as string;
      const readings = [
        shape.min === shape.max && unlessRefused(() => fromHex(text)),
        unlessRefused(() => Uint8Array.fromBase64(text)),
      ];
      const bytes = readings.find((bytes) => bytes && bytes.length >= shape.min && bytes.length <= shape.max);
      demand(
        !!bytes,
        shape.min === shape.max ? `${shape.min} bytes, in hexadecimal or base64` : "base64 of an allowed size",
      );
      return bytes;
    }
    case "integer":
      if (json === "v1" && path.endsWith(".aVersion")) return 0;
      demand(
        Number.isInteger(json) && Number(json) >= shape.min && Number(json) <= shape.max,
        `a number from ${shape.min} to ${shape.max}`,
      );
      return json;
    default:
      demand(typeof json === "string" && json.length < 256 && /^[0-2](\.\d+)+$/.test(json), "an object identifier");
      return json;
  }
}
