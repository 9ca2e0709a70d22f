import { hex } from "../common/bytes.ts";
import type { Received } from "./codec.ts";
import { type Exchange, nodeName } from "./messages.ts";
import { DELIVERY_DELAYED, FLOW_THROTTLE, nameOf, readStatus } from "./profiles.ts";

export type Description = Record<string, string | number | boolean | undefined>;

/** A message's fields by name. What was encrypted is given only by its length, unless `reveal` is set. */
export function describe(message: Received, reveal: boolean = false): Description {
  const { prologue: { version, id, encryption, keyIndex }, source, destination, exchange, packet, closed } = message;
  const shown = (bytes: Uint8Array): string => encryption && !reveal ? `(${bytes.length} bytes)` : hex(bytes);
  return {
    message: exchange ? nameOf(exchange) ?? "application" : packet ? "tunnel" : `unread (${closed ?? "malformed"})`,
    version,
    id,
    source: source === undefined ? undefined : nodeName(source),
    destination: destination === undefined ? undefined : nodeName(destination),
    keyIndex: keyIndex === undefined ? undefined : `0x${keyIndex.toString(16)}`,
    ...exchange && {
      exchange: exchange.id,
      initiator: exchange.initiator,
      reliable: exchange.reliable,
      ack: exchange.ack,
      profile: `0x${exchange.profile.toString(16)}`,
      type: exchange.type,
      ...commonFields(exchange),
      payload: shown(exchange.payload),
    },
    packet: packet && shown(packet),
  };
}

function commonFields(exchange: Exchange): Description {
  const name = nameOf(exchange);
  if (name === "Flow Throttle") return FLOW_THROTTLE.decodeExactly(exchange.payload) ?? {};
  const delay = name === "Delivery Delayed" && DELIVERY_DELAYED.decodeExactly(exchange.payload);
  if (delay) return { pause: delay.pause, delayedNode: nodeName(delay.node) };
  const status = name === "Status Report" ? readStatus(exchange.payload) : undefined;
  return status ? { statusProfile: status.profile, statusCode: status.code } : {};
}

export function summary(message: Received | undefined): string {
  if (!message) return "too short for a prologue";
  const { message: name, payload: _, packet: __, ...rest } = describe(message);
  const stated = Object.entries(rest).filter(([, value]) => value !== undefined && value !== false);
  return [name, ...stated.map(([field, value]) => value === true ? field : `${field}=${value}`)].join(" ");
}
