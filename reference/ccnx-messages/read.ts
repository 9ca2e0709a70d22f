/** Reads a packet, and judges all of it but the validation's output. */
import { Der, ifWellFormed } from "../common/x509/der.ts";
import { parseCertificate } from "../common/x509/certificate.ts";
import type { Judge } from "../common/placed_rules.ts";
import { FieldReader, type Placed } from "./fields.ts";
import * as numbers from "./numbers.ts";
import { FIXED_HEADER, HEADER, type Packet } from "./messages.ts";
import type { Id } from "./requirements.ts";
import { isHashOf, readHash } from "./tlv.ts";
import { carriesTwoKeys, isSignature, namesOtherKey, type Validation } from "./validation.ts";

const { TOP_LEVEL, PAYLOAD_TYPE } = numbers;
const OUTPUT_BYTES: Partial<Record<numbers.Algorithm, number>> = { "crc32c": 4, "hmac-sha256": 32, "vmac-128": 16 };

/** Undefined unless the lengths all agree and there is a message, without which no field can be trusted. */
export function readPacket(bytes: Uint8Array, rules: Judge<Id>, edition: numbers.Edition): Packet | undefined {
  const packet = readFixedHeader(bytes, rules);
  if (!packet) return undefined;
  const reader = new FieldReader(rules);
  const region = (path: string, start: number, end?: number): Placed => (
    { type: 0, value: bytes.subarray(start, end), offset: start - 4, path }
  );
  readHeaders(region("headers", FIXED_HEADER, bytes[7]), packet, reader);
  const body = region("packet", bytes[7]);
  const parts = reader.inside(body);
  const [message, algorithm, output] = parts;
  if (message) {
    const wanted = packet.type === "object" ? TOP_LEVEL.object : TOP_LEVEL.interest;
    if (reader.check("ccnx-messages/3.2/message-type", message.type !== wanted, message)) return undefined;
    readMessage({ ...message, path: packet.type }, packet, reader, edition);
  }
  if (!reader.nested) return undefined;
  const validated = algorithm?.type === TOP_LEVEL.validationAlgorithm && output?.type === TOP_LEVEL.validationPayload;
  const types = `The types after the headers are [${parts.map(({ type }) => type).slice(0, 8)}].`;
  reader.check("ccnx-messages/3.1/order", parts.length !== (validated ? 3 : 1), { ...body, offset: bytes[7] }, types);
  if (validated) packet.validation = readValidation(algorithm, output, packet, reader, edition);
  return message && reader.nested ? packet : undefined;
}

function readFixedHeader(bytes: Uint8Array, rules: Judge<Id>): Packet | undefined {
  const check = (id: Id, condition: boolean, offset: number, message: string): boolean =>
    rules.broken(id, condition, { offset, message }) || condition;
  if (check("ccnx-messages/3.2/fixed-header", bytes.length < FIXED_HEADER, 0, `It has ${bytes.length} bytes.`)) return;
  const { version, type: number, length, hopLimit, code, flags, headerLength } = HEADER.decode(bytes)!;
  const type = numbers.PACKET_TYPES[number];
  if (check("ccnx-messages/3.2/version", version !== 1, 0, `The version is ${version}.`)) return;
  if (check("ccnx-messages/4.1/packet-type", !type, 1, `The packet type is ${number}.`)) return;
  if (type === "interest") check("ccnx-messages/3.2.1/reserved", code !== 0, 5, `Reserved is ${code}.`);
  const flagRules = { interest: "3.2.1/flags", object: "3.2.2/flags", return: "3.2.3.2/flags" } as const;
  check(`ccnx-messages/${flagRules[type]}`, flags !== 0, 6, `Flags is 0x${flags.toString(16)}.`);
  if (type === "return") {
    check("ccnx-messages/3.2.3.3/not-zero", code === 0, 5, "The return code is 0.");
    check("ccnx-messages/4.2/return-code", code > numbers.RETURN.malformedInterest, 5, `The return code is ${code}.`);
  }
  const wrong = [
    check(
      "ccnx-messages/3.2/packet-length",
      length !== bytes.length,
      2,
      `It says ${length}, of ${bytes.length} bytes.`,
    ),
    check(
      "ccnx-messages/3.2/header-length",
      headerLength < FIXED_HEADER || headerLength > length,
      7,
      `It is ${headerLength}.`,
    ),
  ];
  if (wrong.includes(true)) return;
  return {
    type,
    bytes,
    hopLimit,
    returnCode: type === "return" ? code : undefined,
    body: bytes.subarray(headerLength),
  };
}

function readHeaders(headers: Placed, packet: Packet, reader: FieldReader): void {
  for (const one of reader.known(headers, numbers.HOP_BY_HOP)) {
    if (one.field === "lifetime") {
      reader.check("ccnx-messages/3.4.1/integer", one.value.length === 0, one);
      packet.lifetime = reader.integer(one);
    } else if (one.field === "cacheTime") packet.cacheTime = reader.time(one, "ccnx-messages/3.4.2/width");
    else {
      reader.check("ccnx-messages/3.4.3/one", packet.messageHash !== undefined, one);
      packet.messageHash = reader.hash(one);
      reader.check("ccnx-messages/3.4.3/value", isHashOf(one.value, packet.body) === false, one);
    }
  }
}

function readMessage(message: Placed, packet: Packet, reader: FieldReader, edition: numbers.Edition): void {
  const object = packet.type === "object";
  const fields = reader.known(message, numbers.MESSAGE);
  for (const one of fields) {
    const { field, value } = one;
    if (reader.check("ccnx-messages/3.6/once", packet[field] !== undefined, one)) continue;
    reader.check("ccnx-messages/3.6/payload-last", packet.payload !== undefined, one);
    const misplaced = object ? field.endsWith("Restriction") : field === "payloadType" || field === "expiry";
    reader.check("ccnx-messages/3.6.2/by-type", misplaced, one);
    if (field === "name") {
      packet.name = reader.name(one);
      reader.check("ccnx-messages/3.6/name-first", one.offset !== message.offset + 4, one);
      reader.check("ccnx-messages/3.6.1/first-segment", packet.name[0]?.value.length === 0, one);
    } else if (field === "payload") {
      packet.payload = value;
      reader.check("ccnx-messages/3.6.3/omit-empty", value.length === 0, one);
    } else if (field === "payloadType") {
      packet.payloadType = reader.integer(one);
      reader.check("ccnx-messages/3.6.2.2.1/integer", edition === "rfc8609" ? value.length !== 1 : !value.length, one);
      reader.check("ccnx-messages/4.7/payload-type", packet.payloadType > PAYLOAD_TYPE.link, one);
    } else if (field === "expiry") packet.expiry = reader.time(one, "ccnx-messages/3.6.2.2.2/width");
    else if (field === "keyIdRestriction") packet.keyIdRestriction = reader.hash(one);
    else {
      packet.hashRestriction = reader.hash(one, undefined, "ccnx-messages/3.6.2.1.2/length");
      const { type = numbers.HASH.sha256, allowed = false } = readHash(value) ?? {};
      reader.check("ccnx-messages/3.6.2.1.2/sha-256", type !== numbers.HASH.sha256, one);
      const unsupported = packet.returnCode === numbers.RETURN.unsupportedHashRestriction;
      reader.check("ccnx-messages/3.3.3/sha-256", unsupported && type === numbers.HASH.sha256 && allowed, one);
    }
  }
  if (!reader.nested) return;
  reader.check(object ? "ccnx-messages/3.6/named-object" : "ccnx-messages/3.6/name-first", !packet.name, message);
  const payload = fields.find(({ field }) => field === "payload") ?? { ...message, value: new Uint8Array(0) };
  if (packet.payloadType === PAYLOAD_TYPE.key) {
    const isKey = isSpki(payload) || edition === "rfc8609" && parseCertificate(payload.value);
    reader.check("ccnx-messages/3.6.2.2.1/key", !isKey, payload);
  }
  if (packet.payloadType !== PAYLOAD_TYPE.link) return;
  // A payload is opaque to a forwarder, so what is wrong inside it leaves the packet itself readable.
  const { length } = packet.links = new FieldReader(reader.rules).links(payload);
  reader.check("ccnx-messages/3.6.2.2.1/link", length === 0 || length > 1 && edition === "draft-03", payload);
}

/** By its outline alone, so that a key of an algorithm that Assay lacks is not blamed. */
function isSpki({ value }: Placed): boolean {
  return ifWellFormed(() => Der.read(value).children().map(({ tag }) => tag).join()) === "48,3";
}

function readValidation(
  container: Placed,
  output: Placed,
  packet: Packet,
  reader: FieldReader,
  edition: numbers.Edition,
): Validation | undefined {
  const inner = reader.inside({ ...container, path: "validation" }).filter(({ type }) => type !== numbers.PAD);
  if (reader.check("ccnx-messages/3.6.4.1/one-type", inner.length !== 1, container)) return undefined;
  const [head] = inner;
  const { type } = head;
  const algorithm = numbers.nameIn(numbers.ALGORITHMS[edition], type);
  const covered = packet.bytes.subarray(packet.bytes[7], output.offset);
  const validation: Validation = { type, algorithm, covered, output: output.value };
  const unassigned = !algorithm && !numbers.isPrivate(type);
  reader.check("ccnx-messages/4.8/algorithm", unassigned, head, `The edition ${edition} has no type ${type}.`);
  if (!algorithm) return validation;

  const data = reader.known(head, numbers.DEPENDENT);
  for (const one of data) {
    const { field, value } = one;
    if (field === "keyId") validation.keyId = reader.hash(one, "ccnx-messages/3.6.4.1.4.1/format");
    else if (field === "signatureTime") validation[field] = reader.time(one, "ccnx-messages/3.6.4.1.4.5/width");
    else if (field === "keyLink") {
      const links = reader.links(one);
      reader.check("ccnx-messages/3.3.4/link", links.length !== 1, one);
      validation.keyLink = links[0];
    } else {
      validation[field] = value;
      if (field === "publicKey") reader.check("ccnx-messages/3.6.4.1.4.2/der", !isSpki(one), one);
      else reader.check("ccnx-messages/3.6.4.1.4.3/der", !parseCertificate(value), one);
    }
  }
  if (edition === "rfc8609") {
    reader.check("rfc8569/8.4/key-id", namesOtherKey(validation), head);
    reader.check("rfc8569/8.4/same-key", carriesTwoKeys(validation), head);
  }
  const needless = data.some(({ field }) => field !== "signatureTime" || edition === "draft-03");
  if (algorithm === "crc32c") reader.check("ccnx-messages/3.6.4.1.1/no-data", needless, head);
  else reader.check(`ccnx-messages/3.6.4.1.${isSignature(algorithm) ? 3 : 2}/key-id`, !validation.keyId, head);
  const { length } = output.value;
  const why = `It has ${length} bytes, which ${algorithm} does not give.`;
  reader.check("ccnx-messages/3.6.4.2/length", length !== (OUTPUT_BYTES[algorithm] ?? (length || 1)), output, why);
  return validation;
}
