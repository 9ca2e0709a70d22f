/** Whole messages to and from bytes. Reading judges all that one message can show. */
import { concat } from "../common/bytes.ts";
import { InputError } from "../common/errors.ts";
import type { Judge } from "../common/placed_rules.ts";
import { type Ends, keyFor, type MessageKey, seal, unseal } from "./encryption.ts";
import {
  ANY_NODE,
  type Exchange,
  type Prologue,
  readExchange,
  readPrologue,
  UNSPECIFIED_NODE,
  writeExchange,
  writePrologue,
} from "./messages.ts";
import { nameOf, readStatus, type StatusFormat, tunnelledPacket } from "./profiles.ts";
import type { Id } from "./requirements.ts";

const PRACTICAL_SIZE = 1452;

export interface Message {
  prologue: Prologue;
  /** The body of a general message. */
  exchange?: Exchange;
  /** The body of a tunnel message. */
  packet?: Uint8Array;
}

export interface Received extends Message, Partial<Ends> {
  bytes: Uint8Array;
  /** The body as it came, encrypted or not. */
  body: Uint8Array;
  /** Why the body was not read. */
  closed?: "unknown format" | "no key" | "no node ids" | "wrong code";
}

/** What the link and the key service add to a message's bytes. The node ids stand in for those left out. */
export interface Circumstances extends Partial<Ends> {
  keys?: readonly MessageKey[];
  /** Whether the sender is on a reliable transport; neither rule about that is judged when absent. */
  reliableTransport?: boolean;
  /** Either form is taken when absent. */
  statusFormat?: StatusFormat;
}

export function writeMessage({ prologue, exchange, packet }: Message, given: Circumstances = {}): Uint8Array {
  const plaintext = exchange ? writeExchange(exchange) : packet ?? new Uint8Array(0);
  if (prologue.encryption !== 1) return concat(writePrologue(prologue), plaintext);
  const { source = given.source, destination = given.destination, keyIndex } = prologue;
  const key = keyFor(given.keys ?? [], keyIndex);
  if (!key || source === undefined || destination === undefined) {
    throw new InputError(`Encrypting needs both node ids, and the key with the index ${keyIndex}.`);
  }
  return concat(writePrologue(prologue), seal(prologue, { source, destination }, key, plaintext));
}

/** Undefined where not even the prologue is whole. */
export function readMessage(bytes: Uint8Array, rules: Judge<Id>, given: Circumstances = {}): Received | undefined {
  const read = readPrologue(bytes);
  rules.broken("weave-message-layer/prologue/complete", !read, { offset: 0 });
  if (!read) return undefined;
  const { prologue, body } = read;
  const { source = given.source, destination = given.destination } = prologue;
  const message: Received = { prologue, body, bytes, source, destination };
  rules.broken("weave-message-layer/size/practical", bytes.length > PRACTICAL_SIZE, `It has ${bytes.length} bytes.`);
  if (!judgePrologue(prologue, rules)) return { ...message, closed: "unknown format" };

  let plaintext: Uint8Array | undefined = body;
  const place = { offset: bytes.length - body.length };
  if (prologue.encryption) {
    const key = keyFor(given.keys ?? [], prologue.keyIndex);
    if (!key) return { ...message, closed: "no key" };
    if (source === undefined || destination === undefined) return { ...message, closed: "no node ids" };
    plaintext = unseal(prologue, { source, destination }, key, body);
    rules.broken("weave-message-layer/type-1/sent", !plaintext, { ...place, message: "The integrity code is wrong." });
    if (!plaintext) return { ...message, closed: "wrong code" };
  }
  if (prologue.tunnel) {
    const packet = tunnelledPacket(plaintext);
    rules.broken("weave-message-layer/tunnel/ipv6", !packet, place);
    return { ...message, packet };
  }
  const exchange = readExchange(plaintext);
  rules.broken("weave-message-layer/exchange/complete", !exchange, place);
  // Another node's message may have started out on a different transport.
  const forwarded = source !== (given.source ?? source);
  if (exchange) judgeExchange(exchange, place, rules, forwarded ? { ...given, reliableTransport: undefined } : given);
  return { ...message, exchange };
}

/** Whether the body is of a form that can be read. */
function judgePrologue(prologue: Prologue, rules: Judge<Id>): boolean {
  const { version, encryption, reserved, tunnel, source, destination } = prologue;
  const unknown = version !== 1 && version !== 2;
  rules.broken("weave-message-layer/prologue/version", unknown, { message: `The version is ${version}.`, offset: 1 });
  if (unknown) return false;
  rules.broken("weave-message-layer/prologue/reserved", reserved !== 0, { offset: 0 });
  rules.broken("weave-message-layer/prologue/tunnel-version", tunnel === true && version === 1, { offset: 1 });
  rules.broken("weave-message-layer/prologue/source-not-any", source === ANY_NODE, { offset: 6 });
  rules.broken("weave-message-layer/prologue/unspecified", [source, destination].includes(UNSPECIFIED_NODE), {
    offset: 6,
  });
  if (tunnel) rules.broken("weave-message-layer/tunnel/destination", destination === ANY_NODE);
  rules.broken("weave-message-layer/encryption/type", encryption > 1, { message: `It is ${encryption}.`, offset: 0 });
  return encryption <= 1;
}

function judgeExchange(exchange: Exchange, place: { offset: number }, rules: Judge<Id>, given: Circumstances): void {
  const { reserved, reliable = false, payload } = exchange;
  const check = (id: Id, condition: boolean): boolean => rules.broken(id, condition, place);
  check("weave-message-layer/exchange/reserved-sent", reserved !== undefined);
  if (given.reliableTransport) check("weave-message-layer/reliable/not-on-streams", reliable);
  switch (nameOf(exchange)) {
    case "Null":
      check("weave-message-layer/exchange/null-empty", payload.length > 0);
      break;
    case "Status Report": {
      const format = readStatus(payload)?.format;
      check("weave-message-layer/status/body", !format || format !== (given.statusFormat ?? format));
      if (given.reliableTransport === false) check("weave-message-layer/status/reliable", !reliable);
      break;
    }
    case "Delivery Delayed":
      check("weave-message-layer/delayed/body", payload.length !== 12);
      check("weave-message-layer/delayed/unreliable", reliable);
      break;
    case "Flow Throttle":
      check("weave-message-layer/throttle/body", payload.length !== 4);
      check("weave-message-layer/throttle/unreliable", reliable);
  }
}
