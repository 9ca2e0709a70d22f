/** A message of either dialect, described for a person. */
import { fieldsOf } from "../../common/cbor/mod.ts";
import { readJson } from "../../common/schema/mod.ts";
import type { Annotation } from "../../common/transcript.ts";
import type { Field, Json } from "../../common/verifier.ts";
import { nameOf, open, type Opened, type Plain, toObject } from "./envelope.ts";
import { parseChain } from "./judge.ts";
import type { Dialect } from "./model.ts";
import { Checks } from "./rules.ts";

export type Seen = Opened | Plain | undefined;

/** A message in one line, with nothing that was encrypted. */
export function annotate(dialect: Dialect, bytes: Uint8Array): Annotation {
  const message = open(bytes, new Checks(dialect));
  if (!message) return { text: bytes.length > 0 ? "no OTrP message" : "empty" };
  if ("name" in message) return { text: `${message.name} ${JSON.stringify(message.body)}`.slice(0, 300) };
  const { version, rid, tid, status, reason } = message.head;
  return { text: `${nameOf(dialect, message)} ${JSON.stringify({ version, rid, tid, status, reason })}` };
}

export function decodedOf(message: Seen): Json {
  if (!message || "name" in message) return message ? { [message.name]: message.body } : null;
  return { ...toObject(message.jws.payload), content: message.plaintext && toObject(message.plaintext) };
}

export function fieldsOfMessage(dialect: Dialect, bytes: Uint8Array, message: Seen): Field[] {
  if (!message || "name" in message) return fieldsOf(readJson(bytes));
  const named = (name: string, part: Uint8Array): Field => ({
    name,
    children: withoutPlaces(fieldsOf(readJson(part))[0]).children,
  });
  return [{
    name: nameOf(dialect, message),
    children: [
      { name: "protected", value: JSON.stringify(message.jws.signatures[0].protected) },
      ...parseChain(message.chain).map(({ subject }) => ({ name: "certificate", value: subject.text })),
      named("payload", message.jws.payload),
      ...message.plaintext ? [named("decrypted content", message.plaintext)] : [],
    ],
  }];
}

/** Offsets inside a decoded part say nothing about the file. */
function withoutPlaces({ name, value, children }: Field): Field {
  return { name, value, children: children?.map(withoutPlaces) };
}
