import { concatAll, equal, utf8 } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import { isExperimental, MESSAGE, SEGMENT } from "./numbers.ts";
import { tlv } from "./tlv.ts";

export interface Segment {
  type: number;
  value: Uint8Array;
}

export type Name = readonly Segment[];

/** Reads `ccnx:/foo/bar`. A segment may begin with NAME=, IPID=, APP:n= or its type number and =, and may use %XX. */
export function parseName(uri: string): Name {
  const path = /^(?:ccnx:)?\/(.*?)\/?$/s.exec(uri)?.[1];
  if (path === undefined) throw new InputError(`A CCNx name begins with ccnx:/, and ${JSON.stringify(uri)} does not.`);
  return path === "" ? [] : path.split("/").map((segment) => {
    const [, label = "NAME", text] = /^(?:(NAME|IPID|APP:\d+|\d+)=)?(.*)$/is.exec(segment)!;
    const pieces = text.split(/%([\da-f]{2})/i).map((piece, i) => i % 2 ? [parseInt(piece, 16)] : utf8(piece));
    return { type: typeOf(label.toUpperCase()), value: concatAll(pieces) };
  });
}

function typeOf(label: string): number {
  if (label === "NAME" || label === "IPID") return label === "NAME" ? SEGMENT.name : SEGMENT.payloadId;
  const application = label.startsWith("APP:");
  const type = application ? SEGMENT.application + Number(label.slice(4)) : Number(label);
  if (type > (application ? 0x1fff : 0xffff)) throw new InputError(`No name segment has the type ${label}.`);
  return type;
}

export function formatName(name: Name): string {
  return `ccnx:/${name.map(formatSegment).join("/")}`;
}

function formatSegment({ type, value }: Segment): string {
  const text = Array.from(value, (byte) => {
    const character = String.fromCharCode(byte);
    return /[\w.~-]/.test(character) ? character : `%${byte.toString(16).toUpperCase().padStart(2, "0")}`;
  }).join("");
  if (type === SEGMENT.name) return text || "NAME=";
  return `${type === SEGMENT.payloadId ? "IPID" : isExperimental(type) ? `APP:${type & 0xfff}` : type}=${text}`;
}

export function writeName(name: Name): Uint8Array {
  return tlv(MESSAGE.name, concatAll(name.map(({ type, value }) => tlv(type, value))));
}

export function startsWith(name: Name, prefix: Name): boolean {
  return prefix.every(({ type, value }, i) => name[i]?.type === type && equal(name[i].value, value));
}

export function sameName(a: Name | undefined, b: Name | undefined): boolean {
  return a !== undefined && a.length === b?.length && startsWith(a, b);
}
