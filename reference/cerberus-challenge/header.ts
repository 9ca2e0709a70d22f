/** The Cerberus message inside MCTP (Table 4): type, vendor, flags, command and payload. */
import { concat } from "../common/bytes.ts";
import { VENDOR_PCI_TYPE } from "../mctp/control.ts";
import { type CommandName, commandOf, ERROR_COMMAND, ERROR_LAYOUT, type RequestOf } from "./messages.ts";

export const VENDOR = { id: 0x1414, commandSet: 4 } as const;
export const Flag = { rq: 0x80, crypt: 0x20, reserved: 0x5f } as const;
export const MAX_MESSAGE = 4096;
/** The bytes before the command, which stay in clear. */
export const PREFIX_BYTES = 4;
/** The bytes before the payload. */
export const MESSAGE_HEADER = PREFIX_BYTES + 1;
/** Milliseconds within which a response to a standard command begins. */
export const STANDARD_TIMEOUT = 100;

/** The addresses and ids that most devices and hosts have. */
export const DEFAULT_PLACES = { address: 0x41, eid: 0x0b, hostAddress: 0x10, hostEid: 0x0a } as const;

/** A command and its payload, in clear. */
export interface Content {
  code: number;
  payload: Uint8Array;
}

export function prefix(flags: number): Uint8Array {
  return Uint8Array.of(VENDOR_PCI_TYPE, VENDOR.id >> 8, VENDOR.id & 0xff, flags);
}

export function encodeMessage({ code, payload }: Content, flags: number = 0): Uint8Array {
  return concat(prefix(flags), [code], payload);
}

export function isCerberus(body: Uint8Array): boolean {
  return body.length >= MESSAGE_HEADER && prefix(0).subarray(0, 3).every((byte, index) => body[index] === byte);
}

export function isEncrypted(body: Uint8Array): boolean {
  return (body[3] & Flag.crypt) !== 0;
}

/** Of a message in clear. */
export function contentOf(body: Uint8Array): Content {
  return { code: body[PREFIX_BYTES], payload: body.subarray(MESSAGE_HEADER) };
}

export function request<N extends CommandName>(name: N, fields: RequestOf<N>): Content {
  return { code: commandOf(name).code, payload: commandOf(name).request.encode(fields as never) };
}

export function errorContent(code: number, data: number = 0): Content {
  return { code: ERROR_COMMAND, payload: ERROR_LAYOUT.encode({ code, data }) };
}

/** Text in a field of fixed width, padded with zeros. */
export function padded(text: string, width: number): Uint8Array {
  const bytes = new Uint8Array(width);
  new TextEncoder().encodeInto(text, bytes);
  return bytes;
}

/** The text before the first zero. */
export function textOf(bytes: Uint8Array): string {
  return new TextDecoder("latin1").decode(bytes).split("\0")[0];
}
