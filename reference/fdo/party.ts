/** What clients and servers share: their surroundings, and the one path on which a message goes out. */
import { itemOf, Tagged } from "../common/cbor/mod.ts";
import type { Environment } from "../common/endpoint.ts";
import type { Rules } from "../common/rules.ts";
import { type Body, isEncrypted, type Message, type MessageType, schemaOf } from "./messages.ts";
import type { Refusal } from "./refusals.ts";
import type { FdoId } from "./requirements.ts";
import { type Run, senderOf } from "./run.ts";
import type { Envelope } from "./wire.ts";

/**
 * Changes to what a party sends, at each of its three stages. Signatures and encryption keep a wrapper round the link
 * from making a wrong but well-protected message, so tests and faults pass these instead.
 */
export interface Alterations {
  /** The party goes on as if it had meant the altered message. */
  body?: { [T in MessageType]?: (body: Body<T>, run: Run) => Body<T> };
  plain?(bytes: Uint8Array, message: Message, run: Run): Uint8Array;
  envelope?(envelope: Envelope, run: Run, plain: Uint8Array): Envelope;
}

export interface FdoEnvironment extends Omit<Environment<FdoId>, "rules"> {
  rules: Pick<Rules<FdoId>, "broken" | "levelOf" | "waived">;
  alter?: Alterations;
}

/** Records, encodes and encrypts one's own message. */
export function seal(
  intended: Message,
  run: Run,
  token: string | undefined,
  { alter, random }: FdoEnvironment,
): Envelope {
  const { type } = intended;
  const change = alter?.body?.[type] as ((body: unknown, run: Run) => unknown) | undefined;
  const message = change ? { type, body: change(intended.body, run) } as Message : intended;
  const encoded = schemaOf(type).encode(message.body);
  const plain = alter?.plain?.(encoded, message, run) ?? encoded;
  run.record(message, plain);
  const envelope = { type, token, body: isEncrypted(type) ? run.tunnel!.seal(plain, senderOf(type), random) : plain };
  return alter?.envelope?.(envelope, run, plain) ?? envelope;
}

export function errorFor(
  { code, message }: Refusal,
  previous: number | undefined,
  { clock, random }: FdoEnvironment,
): Message<255> {
  const time = itemOf(new Tagged(1, Math.floor(clock.now() / 1000)));
  const correlation = random.int(0, 2 ** 32 - 1);
  return { type: 255, body: { code, previous: Math.min(previous ?? 0, 255), text: message, time, correlation } };
}
