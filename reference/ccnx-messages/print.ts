import { hex } from "../common/bytes.ts";
import { sha256 } from "../common/crypto/hash.ts";
import type { Field, Json } from "../common/verifier.ts";
import { formatName } from "./name.ts";
import * as numbers from "./numbers.ts";
import { FIXED_HEADER, type Link, type Packet } from "./messages.ts";
import { readHash, splitTlvs, type Tlv } from "./tlv.ts";

const { nameIn } = numbers;

function hashText(field: Uint8Array | undefined): string | undefined {
  const hash = field && readHash(field);
  return hash ? `${hash.name ?? hash.type}:${hex(hash.value)}` : field && hex(field);
}

function linkJson({ name, keyIdRestriction, hashRestriction }: Link): Record<string, Json | undefined> {
  return {
    name: name && formatName(name),
    keyIdRestriction: hashText(keyIdRestriction),
    hashRestriction: hashText(hashRestriction),
  };
}

export function jsonOf(packet: Packet): Record<string, Json | undefined> {
  const { type, hopLimit, returnCode, lifetime, cacheTime, payloadType, expiry, payload, validation } = packet;
  return {
    type,
    ...linkJson(packet),
    ...type === "object" ? { objectHash: hex(sha256(packet.body)) } : { hopLimit, returnCode },
    lifetime,
    cacheTime,
    messageHash: hashText(packet.messageHash),
    payloadType,
    expiry,
    payload: payload && hex(payload),
    links: packet.links?.map(linkJson),
    validation: validation && {
      algorithm: validation.algorithm ?? validation.type,
      keyId: hashText(validation.keyId),
      keyLink: validation.keyLink && linkJson(validation.keyLink),
      signatureTime: validation.signatureTime,
    },
  };
}

export function summary(packet: Packet | undefined): string {
  if (!packet) return "malformed packet";
  const { type, name, hopLimit, returnCode = 0, keyIdRestriction, hashRestriction, payload, validation } = packet;
  return [
    type,
    name ? formatName(name) : "(no name)",
    type !== "object" && `hopLimit=${hopLimit}`,
    type === "return" && (nameIn(numbers.RETURN, returnCode) ?? `code=${returnCode}`),
    keyIdRestriction && "keyIdRestriction",
    hashRestriction && "hashRestriction",
    payload && `payload=${payload.length} bytes`,
    validation?.algorithm,
  ].filter(Boolean).join(" ");
}

type Table = Partial<Record<string, number>>;

const TIMES = ["cacheTime", "expiry", "signatureTime"];

/** For `inspect`: every TLV that can be found, even in a packet that is malformed. */
export function fieldsOf(bytes: Uint8Array, base: number, edition: numbers.Edition): Field[] {
  const algorithms = numbers.ALGORITHMS[edition];
  const contents = (table: Table, name: string): Table | undefined => {
    if (table === algorithms) return numbers.DEPENDENT;
    if (name === "interest" || name === "object" || name === "keyLink") return numbers.MESSAGE;
    return name === "validationAlgorithm" ? algorithms : undefined;
  };
  const walk = (region: Uint8Array, offset: number, table: Table, depth: number): Field[] => {
    const { tlvs, overrun } = splitTlvs(region, offset);
    const fields = tlvs.map((tlv): Field => {
      const name = nameIn({ ...table, pad: numbers.PAD, organisation: numbers.ORGANISATION }, tlv.type);
      const inner = name && name !== "pad" && name !== "organisation" && depth < 4 ? contents(table, name) : undefined;
      const content = inner
        ? { children: walk(tlv.value, tlv.offset + 4, inner, depth + 1) }
        : { value: leaf(name, tlv) };
      return { name: name ?? `type ${tlv.type}`, offset: tlv.offset, length: tlv.value.length + 4, ...content };
    });
    return overrun === undefined ? fields : [...fields, { name: "error", value: "A TLV overruns.", offset: overrun }];
  };
  if (bytes.length < FIXED_HEADER) {
    return [{ name: "error", value: "It is shorter than a fixed header.", offset: base }];
  }
  const type = numbers.PACKET_TYPES[bytes[1]];
  const fixed: [string, number, number, string | number][] = [
    ["version", 0, 1, bytes[0]],
    ["packetType", 1, 1, type ?? bytes[1]],
    ["packetLength", 2, 2, bytes[2] << 8 | bytes[3]],
    [type === "object" ? "reserved" : "hopLimit", 4, 1, bytes[4]],
    [
      type === "return" ? "returnCode" : "reserved",
      5,
      1,
      type === "return" && nameIn(numbers.RETURN, bytes[5]) || bytes[5],
    ],
    ["flags", 6, 1, bytes[6]],
    ["headerLength", 7, 1, bytes[7]],
  ];
  const end = Math.max(bytes[7], FIXED_HEADER);
  return [
    ...fixed.map(([name, at, length, value]) => ({ name, offset: base + at, length, value: String(value) })),
    ...walk(bytes.subarray(FIXED_HEADER, end), base + FIXED_HEADER, numbers.HOP_BY_HOP, 0),
    ...walk(bytes.subarray(end), base + end, numbers.TOP_LEVEL, 0),
  ];
}

function leaf(name: string = "", { value }: Tlv): string {
  if (name === "name") return formatName(splitTlvs(value).tlvs);
  if (/Restriction|Hash|keyId/.test(name)) return hashText(value)!;
  const number = value.reduce((sum, byte) => sum * 256 + byte, 0);
  if (TIMES.includes(name)) return new Date(number).toJSON() ?? hex(value);
  if (name === "payloadType") return nameIn(numbers.PAYLOAD_TYPE, number) ?? String(number);
  return name === "lifetime" ? `${number} ms` : hex(value);
}
