/** The messages of the Common profile, and the few of other profiles that a bare node needs. */
import { view } from "../common/bytes.ts";
import { Layout, rest, u16, u32, u64 } from "../common/layout.ts";
import { Rules } from "../common/rules.ts";
import { readTlv } from "../weave-tlv/read.ts";
import { requirements as tlvRequirements } from "../weave-tlv/requirements.ts";
import type { Content } from "./messages.ts";

/** Each as its profile and message type. */
const MESSAGES = {
  "Status Report": [0, 1],
  "Null": [0, 2],
  "Delivery Delayed": [0, 3],
  "Flow Throttle": [0, 4],
  "Echo Request": [1, 1],
  "Echo Response": [1, 2],
  "Key Error": [4, 101],
  "Identify Request": [0x0e, 1],
  "Identify Response": [0x0e, 2],
} as const;

const PACKED_STATUS = new Layout({ profile: u32, code: u16, more: rest() }, "little");
export const FLOW_THROTTLE = new Layout({ pause: u32 }, "little");
export const DELIVERY_DELAYED = new Layout({ pause: u32, node: u64 }, "little");

export type MessageName = keyof typeof MESSAGES;

export function content(name: MessageName, payload: Uint8Array = new Uint8Array(0)): Content {
  return { profile: MESSAGES[name][0], type: MESSAGES[name][1], payload };
}

export function nameOf(given: Content | undefined): MessageName | undefined {
  const names = Object.keys(MESSAGES) as MessageName[];
  return names.find((name) => MESSAGES[name][0] === given?.profile && MESSAGES[name][1] === given.type);
}

/** In the packed form, which is the one in use. */
export function statusReport(profile: number, code: number, more: Uint8Array = new Uint8Array(0)): Content {
  return content("Status Report", PACKED_STATUS.encode({ profile, code, more }));
}

export function flowThrottle(milliseconds: number): Content {
  return content("Flow Throttle", FLOW_THROTTLE.encode({ pause: milliseconds }));
}

export function deliveryDelayed(milliseconds: number, node: bigint): Content {
  return content("Delivery Delayed", DELIVERY_DELAYED.encode({ pause: milliseconds, node }));
}

/** The text describes a TLV structure and gives no tags for it. Devices send six packed bytes and optional TLV. */
export type StatusFormat = "tlv" | "packed";

export function readStatus(payload: Uint8Array): { format: StatusFormat; profile: number; code: number } | undefined {
  const rules = new Rules(tlvRequirements);
  const { element } = readTlv(payload, rules);
  if (!rules.failed && element?.type === "structure" && !element.tag && element.value.length === 2) {
    const [profile, code] = element.value.map(({ value }) => typeof value === "bigint" ? Number(value) : -1);
    const [low, high] = [Math.min(profile, code), Math.max(profile, code)];
    if (low >= 0 && low < 2 ** 16 && high < 2 ** 32) return { format: "tlv", profile, code };
  }
  const packed = PACKED_STATUS.decode(payload);
  return packed && { format: "packed", profile: packed.profile, code: packed.code };
}

/** A Key Error, or a Status Report of anything but the Common profile's success. */
export function isRefusal(given: Content | undefined): boolean {
  const status = nameOf(given) === "Status Report" ? readStatus(given!.payload) : undefined;
  return status ? status.profile !== 0 || status.code !== 0 : nameOf(given) === "Key Error";
}

/** The IPv6 packet of a tunnel body, before which OpenWeave puts a version byte of 1. Undefined where there is none. */
export function tunnelledPacket(body: Uint8Array): Uint8Array | undefined {
  const packet = body[0] === 1 ? body.subarray(1) : body;
  const whole = packet.length >= 40 && packet[0] >> 4 === 6 && view(packet).getUint16(4) === packet.length - 40;
  return whole ? packet : undefined;
}
