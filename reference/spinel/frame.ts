/** Frames (section 2): building them, and reading them in an edition's layouts. */
import { concat } from "../common/bytes.ts";
import { type CommandName, commandName, COMMANDS } from "./commands.ts";
import type { Edition } from "./editions.ts";
import { nameIn, Status } from "./numbers.ts";
import { type Flaw, pack, packInteger, parseSignature, unpack, type Unpacked, type Value } from "./packing.ts";
import { isList, itemSignature, type Property, propertyId, type PropertyName } from "./properties.ts";

export const SPINEL_FLAG = 0b10;

export interface Header {
  flag: number;
  nli: number;
  tid: number;
}

/** A frame without its header byte. */
export type Body = Uint8Array;

export interface Frame extends Header {
  bytes: Uint8Array;
  /** Absent where the frame ends before it. */
  commandId?: number;
  /** Absent for a command that the draft lacks. */
  command?: CommandName;
  propertyId?: number;
  /** Absent for a property that Assay does not know. */
  property?: Property;
  /** The bytes after the command id and any property id. */
  payload: Uint8Array;
  /** The payload, decoded, with offsets into `bytes`. Absent where its layout is unknown. */
  content?: Unpacked;
  values: Value[];
  /** Of the command and property ids. */
  idFlaws: Flaw[];
  /** The value of a LAST_STATUS. */
  status?: number;
}

/** One property in a multi command or a dataset. */
export interface Entry {
  id: number;
  value: Uint8Array;
  /** Of the value. */
  offset: number;
}

const PROPERTY_COMMANDS = new Set<string>(["GET", "SET", "INSERT", "REMOVE", "IS", "INSERTED", "REMOVED"]);

export function withHeader(body: ArrayLike<number>, { flag = SPINEL_FLAG, nli = 0, tid = 0 }: Partial<Header>): Body {
  return concat([flag << 6 | nli << 4 | tid], body);
}

/** A command with its arguments, in the layout of the command table. */
export function command(name: CommandName, ...values: Value[]): Body {
  return concat(packInteger(COMMANDS[name].id), pack(COMMANDS[name].signature, values));
}

/** A property command whose value is given as bytes. */
export function about(name: CommandName, property: PropertyName | number, value: ArrayLike<number> = []): Body {
  return concat(packInteger(COMMANDS[name].id), packInteger(propertyId(property)), value);
}

/** A property command whose value is packed in the edition's layout. */
export function carrying(edition: Edition, name: CommandName, property: PropertyName, values: readonly Value[]): Body {
  return about(name, property, pack(signatureFor(name, edition.properties.get(propertyId(property))!), values));
}

export function statusIs(status: number): Body {
  return about("IS", "LAST_STATUS", packInteger(status));
}

/** The layout of a property's value in one of the property commands. */
export function signatureFor(name: CommandName, property: Property): string {
  const whole = COMMANDS[name].from === "host" ? property.written ?? property.signature : property.signature;
  if (name === "GET") return "";
  if (name === "SET" || name === "IS" || !isList(property)) return whole;
  const item = itemSignature(whole);
  if (name === "INSERT") return item;
  // The fields that name an item are enough to remove it (B.11), and to say which one came or went.
  const letters = parseSignature(item).map(({ letter }) => letter);
  return letters.toSpliced(property.key ?? 1, 0, "?").join("");
}

/** Reads any bytes but none; what cannot be read is absent from the result. */
export function decodeFrame(bytes: Uint8Array, edition: Edition): Frame {
  const id = unpack("i", bytes, 1);
  const frame: Frame = {
    flag: bytes[0] >> 6,
    nli: bytes[0] >> 4 & 3,
    tid: bytes[0] & 15,
    bytes,
    commandId: id.values[0] as number | undefined,
    command: commandName(id.values[0] as number),
    payload: bytes.subarray(id.end),
    values: [],
    idFlaws: id.flaws,
  };
  if (!frame.command) return frame;
  if (PROPERTY_COMMANDS.has(frame.command)) {
    const { values, flaws, end } = unpack("i", bytes, id.end);
    frame.idFlaws.push(...flaws);
    frame.payload = bytes.subarray(end);
    frame.propertyId = values[0] as number | undefined;
    frame.property = edition.properties.get(values[0] as number);
    if (frame.property) frame.content = unpack(signatureFor(frame.command, frame.property), bytes, end);
  } else frame.content = unpack(COMMANDS[frame.command].signature, bytes, id.end);
  frame.values = frame.content?.values ?? [];
  if (frame.command === "IS" && frame.propertyId === 0) frame.status = frame.values[0] as number | undefined;
  return frame;
}

/** The entries of a decoded `A(t(iD))`. */
export function entriesOf(content: Unpacked | undefined): Entry[] {
  return (content?.units[0]?.members ?? []).flatMap(({ members: [id, value] = [] }) =>
    value ? [{ id: id.value as number, value: value.value as Uint8Array, offset: value.offset }] : []
  );
}

/** Whether the frame is a LAST_STATUS that reports a failure. */
export function isRefusal({ status }: Frame): boolean {
  return status !== undefined && status !== 0;
}

export function statusName(status: number): string {
  return nameIn(Status, status);
}
