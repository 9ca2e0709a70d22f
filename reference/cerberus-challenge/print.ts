/** Packets and messages as text, and the places in them that give a secret away. */
import { hex } from "../common/bytes.ts";
import type { Annotation, Direction } from "../common/transcript.ts";
import type { Field } from "../common/verifier.ts";
import { Assembler } from "../mctp/assembler.ts";
import { type Binding, isIdle, MCTP_COMMAND_CODE } from "../mctp/binding.ts";
import { CONTROL_TYPE, controlName } from "../mctp/control.ts";
import { describePacket } from "../mctp/packet.ts";
import * as commands from "./messages.ts";
import type { Reading } from "../common/layout.ts";
import { Register } from "./legacy.ts";
import { type Content, contentOf, isCerberus, isEncrypted, MAX_MESSAGE, MESSAGE_HEADER } from "./header.ts";

/** The bytes before a packet's payload. On a serial line, escapes can only move it later. */
const PAYLOAD_AT = { smbus: 8, serial: 7 };
const MAX_SHOWN = 48;

const { keyType } = commands.COMMANDS.keyExchange.request.slots;
const SESSION_REQUEST = commands.layout({ keyType, ...commands.SESSION_REQUEST.slots });
const SESSION_RESPONSE = commands.layout({ keyType, ...commands.SESSION_RESPONSE.slots });
const UNKNOWN = commands.layout({});

function readPayload({ code, payload }: Content, isRequest: boolean): Reading<Record<string, unknown>> {
  if (code === commands.ERROR_COMMAND) return commands.ERROR_LAYOUT.read(payload);
  const name = commands.commandName(code);
  if (name === "keyExchange" && payload[0] === commands.KeyType.session) {
    return (isRequest ? SESSION_REQUEST : SESSION_RESPONSE).read(payload);
  }
  return ((name && commands.commandOf(name)[isRequest ? "request" : "response"]) ?? UNKNOWN).read(payload);
}

/** Quantities are shown in decimal, and ids and bit sets in hexadecimal. */
const QUANTITY = /max|timeout|length|offset|size|count$|remaining|debug|attestation|tamper/i;

function show(name: string, value: number | Uint8Array): string {
  if (typeof value === "number") return value < 10 || QUANTITY.test(name) ? String(value) : `0x${value.toString(16)}`;
  const text = value.length <= 256 && /^([ -~]{4,})\0*$/.exec(String.fromCharCode(...value))?.[1];
  return text ? JSON.stringify(text) : hex(value) || "none";
}

/** What was read, without its secrets. Offsets count from `base`. */
export function fieldsOf<T>({ value, places }: Reading<T>, base: number): Field[] {
  return places.map(({ name, offset, length, secret }) => (
    { name, value: secret ? "(secret)" : show(name, value[name] as number | Uint8Array), offset: base + offset, length }
  ));
}

/** A whole message. Offsets count from its first byte. */
function messageField(body: Uint8Array, isRequest: boolean): Field {
  const kind = isRequest ? "request" : "response";
  if (body[0] === CONTROL_TYPE) {
    return { name: `${controlName(body[2])} ${kind}`, value: hex(body.subarray(3)) || undefined };
  }
  if (!isCerberus(body)) return { name: `message of type ${body[0]}`, value: `${body.length} bytes` };
  if (isEncrypted(body)) return { name: `encrypted ${kind}`, value: `${body.length} bytes` };
  const { code, payload } = contentOf(body);
  const reading = readPayload({ code, payload }, isRequest);
  const { value, end, missing } = reading;
  if (code === commands.ERROR_COMMAND && !missing) return { name: commands.describeError(value as never) };
  const left = payload.length - end;
  const rest = left > 0 ? [{ name: "rest", value: `${left} bytes`, offset: MESSAGE_HEADER + end, length: left }] : [];
  return {
    name: `${commands.commandName(code) ?? `command 0x${code.toString(16)}`} ${kind}`,
    children: [...fieldsOf(reading, MESSAGE_HEADER), ...rest],
  };
}

/** Where the first secret lies in a message that begins with these bytes. */
function secretAt(start: Uint8Array, isRequest: boolean): number | undefined {
  if (!isCerberus(start) || isEncrypted(start)) return undefined;
  const place = readPayload(contentOf(start), isRequest).places.find(({ secret, length }) => secret && length);
  return place && MESSAGE_HEADER + place.offset;
}

function inline({ name, value, children = [] }: Field): string {
  const shown = value && value.length > MAX_SHOWN ? `${value.slice(0, MAX_SHOWN)}…` : value;
  return [name, shown].filter(Boolean).join(" ") + (children.length > 0 ? `: ${children.map(inline).join(", ")}` : "");
}

export interface PacketReading extends Required<Annotation> {
  /** The message that this packet ends. */
  message?: Field;
}

/** Whether an SMBus transaction belongs to the register interface. */
export function isLegacy(wire: Uint8Array): boolean {
  return (wire[0] & 1) === 1 || (wire[1] !== MCTP_COMMAND_CODE && Object.values<number>(Register).includes(wire[1]));
}

/** Makes a reader for the packets of one exchange, which it must be given in order. */
export function packetReader(): (dir: Direction, wire: Uint8Array, binding: Binding) => PacketReading {
  const side = (): { assembler: Assembler; secret: boolean } => ({
    assembler: new Assembler(MAX_MESSAGE),
    secret: false,
  });
  const sides = { "to-device": side(), "from-device": side() };
  return (dir, wire, binding) => {
    if (isIdle(wire, binding)) return { text: "flags", secrets: [] };
    if (binding.name === "smbus" && isLegacy(wire)) {
      const name = Object.entries(Register).find(([, code]) => code === wire[1])?.[0];
      const text = wire[0] & 1
        ? `block of ${wire[1]} bytes`
        : `${wire.length === 2 ? "read" : "write"} register ${name}`;
      return { text, secrets: [] };
    }
    const { packet, flaw, checksum } = binding.unwrap(wire);
    const state = sides[dir];
    const from = (offset: number): PacketReading["secrets"] =>
      offset < wire.length ? [{ offset, length: wire.length - offset }] : [];
    if (!packet) {
      return { text: `${wire.length} bytes [${flaw}]`, secrets: from(PAYLOAD_AT[binding.name] + MESSAGE_HEADER) };
    }
    const at = packet.som ? secretAt(packet.payload, packet.owner) : state.secret ? 0 : undefined;
    state.secret = at !== undefined;
    const { message: whole, fault } = state.assembler.add(packet);
    const message = whole && messageField(whole.body, whole.owner);
    const marks = [flaw, checksum !== "good" && `checksum ${checksum}`, fault].filter(Boolean).map((mark) =>
      ` [${mark}]`
    );
    const text = `${message ? inline(message) : `${packet.payload.length} bytes`} (${describePacket(packet)})${
      marks.join("")
    }`;
    return { text, message, secrets: at === undefined ? [] : from(PAYLOAD_AT[binding.name] + at) };
  };
}
