/** Messages described for a person. */
import type { Message } from "../../transports/link.ts";
import type { Field } from "../common/verifier.ts";
import { decode } from "../gp-ofl/asn1.ts";
import { readMessage } from "./judge.ts";
import { imagesIn, Int4Message, nameOf, statusOf } from "./messages.ts";
import { formatOf } from "./wire.ts";

/** One line about a message, for a transcript. */
export function describe({ bytes, http }: Message): string {
  const message = http && bytes.length > 0 ? readMessage(bytes) : undefined;
  if (!message) return `${bytes.length} bytes${http?.status ? `, HTTP ${http.status}` : ""}`;
  const [status, images] = [statusOf(message), imagesIn(message).length];
  return [
    nameOf(message),
    formatOf(bytes),
    status !== undefined && `status ${status}`,
    images > 0 && `${images} images`,
  ].filter(Boolean).join(", ");
}

/** With `placed`, each field of a DER message has its offset. */
export function print(bytes: Uint8Array, name: string, placed: boolean): Field {
  const message = formatOf(bytes) === "json" && readMessage(bytes);
  const { field } = decode(Int4Message, message ? Int4Message.encode(message) : bytes, undefined, name);
  const unplaced = ({ name, value, children }: Field): Field => ({ name, value, children: children?.map(unplaced) });
  return placed && !message ? field : unplaced(field);
}
